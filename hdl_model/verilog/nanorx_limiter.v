// The next value of a loop's register: a sum, held at the ends of the register's range.
`timescale 1ns / 1ps
`default_nettype none

module nanorx_limiter #(
    parameter integer    BITS    = 8,
    parameter [BITS-1:0] LOWEST  = 0,
    parameter [BITS-1:0] HIGHEST = {BITS{1'b1}},
    parameter [BITS-1:0] CLEARED = 0
) (
    input  wire [BITS-1:0] sum,       // its low bits
    input  wire            too_low,
    input  wire            too_high,
    input  wire            clear,     // give CLEARED instead
    output wire [BITS-1:0] limited
);
  // In this form the limits cost an FPGA next to nothing: `low` drives the flip-flops' reset, and `high` the spare
  // input of each of the adder's LUTs. `keep` stops synthesis from copying their logic into every bit.
  (* keep *) wire low, high;

  assign low = clear || too_low;
  assign high = too_high;
  assign limited = low ? (clear ? CLEARED : LOWEST) : high ? HIGHEST : sum;
endmodule

`default_nettype wire
