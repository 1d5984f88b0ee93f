// total = sum + product, held at the ends of the sum's range if SATURATE is set.
`timescale 1ns / 1ps
`default_nettype none

module nanorx_adder #(
    parameter integer SUM_BITS     = 14,  // width of the sum and the total
    parameter integer PRODUCT_BITS = 12,  // width of the product
    parameter integer SIGNED       = 0,   // 1: all three are two's complement
    parameter integer SATURATE     = 0    // 0 promises that the total fits, and saves the logic
) (
    input  wire [    SUM_BITS-1:0] sum,
    input  wire [PRODUCT_BITS-1:0] product,
    output wire [    SUM_BITS-1:0] total,
    output wire                    saturated
);
  localparam integer WIDE = (SUM_BITS > PRODUCT_BITS ? SUM_BITS : PRODUCT_BITS) + 1;
  localparam [SUM_BITS-1:0] HIGHEST = {SUM_BITS{1'b1}} >> SIGNED;

  wire sum_sign = SIGNED != 0 && sum[SUM_BITS-1];
  wire product_sign = SIGNED != 0 && product[PRODUCT_BITS-1];
  wire [WIDE-1:0] exact = {{WIDE - SUM_BITS{sum_sign}}, sum} + {{WIDE - PRODUCT_BITS{product_sign}}, product};

  // A value fits when the bits above it only repeat its sign.
  wire negative = SIGNED != 0 && exact[WIDE-1];
  wire fits = exact[WIDE-1:SUM_BITS-SIGNED] == {WIDE - SUM_BITS + SIGNED{negative}};

  assign saturated = SATURATE != 0 && !fits;
  assign total = !saturated ? exact[SUM_BITS-1:0] : negative ? ~HIGHEST : HIGHEST;
endmodule

`default_nettype wire
