// Two hundred cycles of typical use, dumped to counter.vcd.
`timescale 1ps / 1ps
module counter_bench;
  reg clk = 0, reset = 1, enable = 0, down = 0;
  wire [3:0] count;
  counter dut (clk, reset, enable, down, count);

  initial begin
    $dumpfile("counter.vcd");
    $dumpvars(0, dut);
    repeat (200) begin
      #500 clk = 1;
      #500 clk = 0;
      reset = 0;
      enable = $random % 4 != 0;
      if ($random % 16 == 0) down = !down;
    end
    #500 $finish;
  end
endmodule
