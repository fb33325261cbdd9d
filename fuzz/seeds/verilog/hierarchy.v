`timescale 1ns/1ps
`include "parts.v"
`ifdef WIDTH
(* top *) module top #(parameter N = `WIDTH) (input ck, input [N-1:0] a, b, output [2*N-1:0] y, output q, z);
  wire [0:N-1] n; supply1 one; // comment
  assign y = {{2{a[0]}}, a[1] ? ~b : a ^ 2'b01}, z = &n[0 +: 2] || a == b;
  part u[1:0] (.x(a), .y(n));
  nand #(1, 2) (m, one, n[0], \b.1 );
  inv u2 (.A(b[1]), .Y(\b.1 ));
  store s (ck, m, q);
endmodule
`else /* nothing */
`endif
`define WIDTH 2
module part(x, y); input x; output y; \$_NOT_ g (.A(x), .Y(y)); specify (x => y) = 1; endspecify endmodule
module store(c, d, q); input c, d; output reg q; always @(posedge c) q <= d; endmodule
