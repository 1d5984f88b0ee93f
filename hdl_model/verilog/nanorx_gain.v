// The gain loop: a multiplier in front of the decoder, steered by the total of its own output.
//   scaled = (count * scale + remainder) / 256, where the scale is the top 10 bits of the gain register
//   gain   = gain - (total - target) / 2 ** (SHIFTS[gear] - octave), from a quarter to just under 4
`timescale 1ns / 1ps
`default_nettype none

module nanorx_gain #(
    // nanorx_tracking_receiver describes these.
    parameter integer TYPES        = 1,
    parameter integer COUNTER_BITS = 8,
    parameter integer SERIAL       = 0,
    parameter integer HISTORY_BITS = 3,
    parameter integer TOTAL_BITS   = 7,
    parameter [                TOTAL_BITS-1:0] MEAN       = 1,
    parameter [(TOTAL_BITS<<HISTORY_BITS)-1:0] EXPECTED   = 0,
    parameter [(TOTAL_BITS<<HISTORY_BITS)-1:0] TOLERANCES = 0,
    parameter [         (1<<HISTORY_BITS)-1:0] LEARNS     = 0,
    parameter [                       6*8-1:0] SHIFTS     = 0,
    // Derived; do not set.
    parameter integer INDEX_BITS   = HISTORY_BITS > 0 ? HISTORY_BITS : 1,
    // Each tail register, times its weight and shifted right, adds to the expected total.
    parameter integer TAILS        = 1,
    parameter [TAILS*24-1:0] TAIL_WEIGHTS = 0,
    parameter integer TAIL_SHIFT   = 0,
    parameter integer TAIL_BITS    = 0  // of `history`: TYPES*TAILS*32, or 0 without registers
) (
    input wire clk,
    input wire rst,

    // Levels, between reads.
    input wire start_slot,
    input wire start_totals,

    // For each read: `scale` until `scaled`, which fills `scaled_counts`; later `add`.
    input  wire                          scale,
    input  wire [TYPES*COUNTER_BITS-1:0] counts,
    output wire                          scaled,
    output wire [TYPES*COUNTER_BITS-1:0] scaled_counts,
    input  wire                          add,

    // After a decision: `load`, then `steer` once `shifted`.
    input  wire                  load,
    output wire                  shifted,
    input  wire                  steer,
    input  wire                  decided_type,
    // The latest decisions, and above them the tail registers [type][register] that have taken the last one.
    input  wire [TAIL_BITS+INDEX_BITS-1:0] history,
    input  wire                  listening,
    input  wire [           2:0] gear,
    output wire [           1:0] octave,  // 0 to 3 for scales from 1/4, 1/2, 1 and 2
    output wire                  miss     // until `steer`: the total is too far from the expected one
);
  localparam integer HISTORIES = 1 << HISTORY_BITS;
  localparam integer GAIN_BITS = 16;
  localparam integer SCALE_BITS = 10;
  localparam integer QUOTIENT_BITS = GAIN_BITS + 1;
  localparam integer LOWEST_GAIN_BIT = 12;
  localparam [GAIN_BITS-1:0] LOWEST_GAIN = 1 << LOWEST_GAIN_BIT, UNIT_GAIN = 4 * LOWEST_GAIN;
  localparam [2:0] BLIND_GEARS = 2;  // in these the decisions are not yet trusted

  reg [GAIN_BITS-1:0] gain_register;

  assign octave = gain_register[15] ? 2'd3 : gain_register[14] ? 2'd2 : gain_register[13] ? 2'd1 : 2'd0;

  wire [TYPES-1:0] multiplied;
  wire [TYPES*TOTAL_BITS-1:0] totals;
  wire [TOTAL_BITS:0] minus_expected[0:HISTORIES-1], tolerances[0:HISTORIES-1];
  wire learns[0:HISTORIES-1];

  assign scaled = &multiplied;

  genvar t, h;
  generate
    for (t = 0; t < TYPES; t = t + 1) begin : molecule
      wire [COUNTER_BITS-1:0] whole;
      reg  [  TOTAL_BITS-1:0] total;

      nanorx_scaler #(
          .COUNTER_BITS(COUNTER_BITS), .SERIAL(SERIAL)
      ) scaler (
          .clk(clk), .restart(start_slot), .run(scale),
          .scale(gain_register[GAIN_BITS-1-:SCALE_BITS]), .count(counts[t*COUNTER_BITS+:COUNTER_BITS]),
          .done(multiplied[t]), .whole(whole)
      );

      wire [TOTAL_BITS+COUNTER_BITS-1:0] widened = {{TOTAL_BITS{1'b0}}, whole};
      wire [TOTAL_BITS:0] added = {1'b0, total} + {1'b0, widened[TOTAL_BITS-1:0]};
      wire saturates = added[TOTAL_BITS] || |widened[TOTAL_BITS+:COUNTER_BITS];
      wire [TOTAL_BITS-1:0] next_total;
      wire empties = rst || start_totals || (steer && decided_type == (t == 1));

      nanorx_limiter #(
          .BITS(TOTAL_BITS)
      ) total_limiter (
          .sum(added[TOTAL_BITS-1:0]), .too_low(1'b0), .too_high(saturates), .clear(empties), .limited(next_total)
      );

      always @(posedge clk) begin
        if (empties || add) total <= next_total;
      end

      assign scaled_counts[t*COUNTER_BITS+:COUNTER_BITS] = whole;
      assign totals[t*TOTAL_BITS+:TOTAL_BITS] = total;
    end

    for (h = 0; h < HISTORIES; h = h + 1) begin : of_history
      assign minus_expected[h] = -{1'b0, EXPECTED[h*TOTAL_BITS+:TOTAL_BITS]};
      assign tolerances[h]     = {1'b0, TOLERANCES[h*TOTAL_BITS+:TOTAL_BITS]};
      assign learns[h]         = LEARNS[h];
    end
  endgenerate

  wire [INDEX_BITS-1:0] latest = history[INDEX_BITS-1:0];
  wire [TYPES*TAILS*32-1:0] tails;
  generate
    if (TAIL_BITS > 0) begin : with_tails
      assign tails = history[INDEX_BITS+:TAIL_BITS];
    end else begin : without_tails
      assign tails = 0;
    end
  endgenerate

  function [TOTAL_BITS:0] part_of(input [TAILS*32-1:0] values);
    integer i;
    /* verilator lint_off UNUSED */
    reg [63:0] part;
    /* verilator lint_on UNUSED */
    begin
      part_of = 0;
      for (i = 0; i < TAILS; i = i + 1) begin
        part    = {32'd0, values[i*32+:32]} * {40'd0, TAIL_WEIGHTS[i*24+:24]} >> TAIL_SHIFT;
        part_of = part_of + part[TOTAL_BITS:0];
      end
    end
  endfunction

  // Steering.
  wire [TOTAL_BITS:0] from_tail = part_of(decided_type ? tails[(TYPES-1)*TAILS*32+:TAILS*32] : tails[TAILS*32-1:0]);
  wire blind = gear < BLIND_GEARS;
  wire [TOTAL_BITS-1:0] decided_total =
      decided_type ? totals[(TYPES-1)*TOTAL_BITS+:TOTAL_BITS] : totals[TOTAL_BITS-1:0];
  wire [TOTAL_BITS:0] minus_target = blind ? -{1'b0, MEAN} : minus_expected[latest] - from_tail;
  wire [TOTAL_BITS:0] error = {1'b0, decided_total} + minus_target;

  // An error is a miss if it keeps its sign when it is moved towards 0 by the tolerance.
  wire negative = error[TOTAL_BITS];
  wire [TOTAL_BITS:0] beyond = error + (tolerances[latest] ^ {TOTAL_BITS + 1{!negative}});

  assign miss = !blind && beyond[TOTAL_BITS] == negative;

  wire [QUOTIENT_BITS-1:0] quotient;
  wire too_wide, half;

  nanorx_shifter #(
      .VALUE_BITS(TOTAL_BITS + 1), .QUOTIENT_BITS(QUOTIENT_BITS), .SHIFTS(SHIFTS), .NEGATE(1)
  ) shifter (
      .clk(clk), .load(load), .value(error), .gear(gear), .octave(octave),
      .done(shifted), .quotient(quotient), .too_wide(too_wide), .half(half)
  );

  // quotient + half is the change in the gain.
  wire falls = quotient[QUOTIENT_BITS-1];
  wire [GAIN_BITS+1:0] moved = {2'b0, gain_register} + {falls, quotient} + {{GAIN_BITS + 1{1'b0}}, half};
  wire [GAIN_BITS-1:0] next_gain;

  nanorx_limiter #(
      .BITS(GAIN_BITS), .LOWEST(LOWEST_GAIN), .CLEARED(UNIT_GAIN)
  ) gain_limiter (
      .sum(moved[GAIN_BITS-1:0]),
      .too_low(falls && (too_wide || moved[GAIN_BITS+1] || moved[GAIN_BITS-1:LOWEST_GAIN_BIT] == 0)),
      .too_high(!falls && (too_wide || moved[GAIN_BITS])),
      .clear(rst), .limited(next_gain)
  );

  always @(posedge clk) begin
    if (rst || (steer && listening && (blind || learns[latest]))) gain_register <= next_gain;
  end
endmodule

`default_nettype wire
