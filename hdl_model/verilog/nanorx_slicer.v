// zone = how many of the thresholds the sum exceeds.
`timescale 1ns / 1ps
`default_nettype none

module nanorx_slicer #(
    parameter integer ZONES     = 2,   // one more than the thresholds
    parameter integer SUM_BITS  = 14,  // width of the sum and of a threshold
    parameter integer SIGNED    = 0,   // 1: they are two's complement
    // Derived; do not set.
    parameter integer ZONE_BITS = $clog2(ZONES)
) (
    input  wire [          SUM_BITS-1:0] sum,
    input  wire [(ZONES-1)*SUM_BITS-1:0] thresholds,
    output wire [         ZONE_BITS-1:0] zone
);
  localparam integer BOUNDARIES = ZONES - 1;
  localparam [SUM_BITS-1:0] ONE = 1;
  localparam [SUM_BITS-1:0] SIGN = SIGNED != 0 ? ONE << (SUM_BITS - 1) : 0;  // flipped, it puts negative values first

  wire [BOUNDARIES-1:0] exceeded;

  genvar b;
  generate
    for (b = 0; b < BOUNDARIES; b = b + 1) begin : boundary
      wire [SUM_BITS-1:0] threshold = thresholds[b*SUM_BITS+:SUM_BITS];

      // sum - threshold - 1 carries if the sum is larger. Given `<`, Yosys may invert the sum instead, which takes a LUT
      // for each bit; inverting the threshold costs a ROM nothing.
      /* verilator lint_off UNUSED */
      wire [SUM_BITS:0] difference = {1'b0, sum ^ SIGN} + {1'b0, ~(threshold ^ SIGN)};
      /* verilator lint_on UNUSED */

      assign exceeded[b] = difference[SUM_BITS];
    end
  endgenerate

  function [ZONE_BITS-1:0] ones_in(input [BOUNDARIES-1:0] bits);
    integer i;
    begin
      ones_in = 0;
      for (i = 0; i < BOUNDARIES; i = i + 1) ones_in = ones_in + {{ZONE_BITS - 1{1'b0}}, bits[i]};
    end
  endfunction

  assign zone = ones_in(exceeded);
endmodule

`default_nettype wire
