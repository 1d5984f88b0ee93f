// Tail registers: leaky integrators of each molecule type's decisions, which follow the channel's tail.
//   feedback = sum over registers of value * 2 ** SCALES[register], each rounded down
//   value    = value + STEPS[register][symbol] - (value >> DECAYS[register])     after each decision
//
// A register holds its largest step times 2 ** its decay. From there up it leaks as much as a step adds, so it needs
// no saturation.
`timescale 1ns / 1ps
`default_nettype none

module nanorx_tail #(
    parameter integer TYPES         = 1,  // molecule types, each with a set of registers
    parameter integer LEVELS        = 2,  // symbols
    parameter integer TAILS         = 1,  // registers in a set, 1 to 3
    parameter integer FEEDBACK_BITS = 8,  // up to 64; a negative feedback is two's complement
    // In a list, entry 0 is in the low bits.
    parameter [TAILS*LEVELS*16-1:0] STEPS  = 0,  // [register][symbol]
    parameter [        TAILS*8-1:0] DECAYS = 1,  // [register], 1 to 10
    parameter [        TAILS*8-1:0] SCALES = 0,  // [register], signed
    parameter [          TAILS-1:0] NEGATE = 0,  // [register], 1: its part of the feedback is negative
    parameter [ TYPES*TAILS*32-1:0] STARTS = 0   // [type][register], the values after a reset
) (
    input  wire                      clk,
    input  wire                      rst,
    input  wire                      second_type,  // that of the symbol which is being decided
    output wire [ FEEDBACK_BITS-1:0] feedback,     // of that type
    input  wire [         TYPES-1:0] update,       // one bit for each type
    input  wire [$clog2(LEVELS)-1:0] symbol,
    output wire [TYPES*TAILS*32-1:0] values        // [type][register]
);
  function integer bits_of(input integer number);
    integer s;
    reg [31:0] highest;
    begin
      bits_of = 1;
      for (s = 0; s < LEVELS; s = s + 1) begin
        highest = {16'd0, STEPS[(number*LEVELS+s)*16+:16]} << DECAYS[number*8+:8];
        if ($clog2(highest + 1) > bits_of) bits_of = $clog2(highest + 1);
      end
    end
  endfunction

  wire [TAILS*FEEDBACK_BITS-1:0] terms;

  genvar r, s, t;
  generate
    for (r = 0; r < TAILS; r = r + 1) begin : register
      localparam integer BITS = bits_of(r);
      localparam [7:0] SCALE = SCALES[r*8+:8];

      wire [BITS-1:0] steps[0:LEVELS-1];
      wire [BITS-1:0] present = second_type ? values[((TYPES-1)*TAILS+r)*32+:BITS] : values[r*32+:BITS];
      wire [BITS-1:0] stepped = present - (present >> DECAYS[r*8+:8]) + steps[symbol];
      wire [63:0] widened = {{64 - BITS{1'b0}}, present};
      /* verilator lint_off UNUSED */
      wire [63:0] scaled = SCALE[7] ? widened >> -SCALE : widened << SCALE;
      /* verilator lint_on UNUSED */

      assign terms[r*FEEDBACK_BITS+:FEEDBACK_BITS] = scaled[FEEDBACK_BITS-1:0];

      for (s = 0; s < LEVELS; s = s + 1) begin : of_symbol
        localparam [31:0] STEP = {16'd0, STEPS[(r*LEVELS+s)*16+:16]};
        assign steps[s] = STEP[BITS-1:0];
      end

      for (t = 0; t < TYPES; t = t + 1) begin : molecule
        reg [BITS-1:0] value;

        always @(posedge clk) begin
          if (rst) value <= STARTS[(t*TAILS+r)*32+:BITS];
          else if (update[t]) value <= stepped;
        end

        assign values[(t*TAILS+r)*32+:32] = {{32 - BITS{1'b0}}, value};
      end
    end
  endgenerate

  function [FEEDBACK_BITS-1:0] sum_of(input [TAILS*FEEDBACK_BITS-1:0] parts);
    integer i;
    begin
      sum_of = 0;
      for (i = 0; i < TAILS; i = i + 1)
        if (NEGATE[i]) sum_of = sum_of - parts[i*FEEDBACK_BITS+:FEEDBACK_BITS];
        else sum_of = sum_of + parts[i*FEEDBACK_BITS+:FEEDBACK_BITS];
    end
  endfunction

  assign feedback = sum_of(terms);
endmodule

`default_nettype wire
