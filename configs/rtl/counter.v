// A four-bit counter that counts up or down.
module counter (
    input clk,
    input reset,
    input enable,
    input down,
    output reg [3:0] count
);
  always @(posedge clk)
    if (reset) count <= 0;
    else if (enable) count <= down ? count - 1 : count + 1;
endmodule
