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
    parameter integer INDEX_BITS   = HISTORY_BITS > 0 ? HISTORY_BITS : 1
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
    input  wire [INDEX_BITS-1:0] history,
    input  wire                  listening,
    input  wire [           2:0] gear,
    output wire [           1:0] octave,  // 0 to 3 for scales from 1/4, 1/2, 1 and 2
    output wire                  miss     // until `steer`: the total is too far from the expected one
);
  localparam integer HISTORIES = 1 << HISTORY_BITS;
  localparam integer GAIN_BITS = 16;
  localparam integer SCALE_BITS = 10;
  localparam integer REMAINDER_BITS = 8;
  localparam integer PRODUCT_BITS = SCALE_BITS + COUNTER_BITS;
  localparam integer QUOTIENT_BITS = TOTAL_BITS + 17;
  localparam [GAIN_BITS-1:0] LOWEST_GAIN = 16'h1000, UNIT_GAIN = 16'h4000, HIGHEST_GAIN = 16'hffff;
  localparam [REMAINDER_BITS-1:0] HALF = 8'h80;
  localparam [2:0] BLIND_GEARS = 2;  // in these the decisions are not yet trusted

  reg [GAIN_BITS-1:0] gain_register;

  assign octave = gain_register[15] ? 2'd3 : gain_register[14] ? 2'd2 : gain_register[13] ? 2'd1 : 2'd0;

  wire [TYPES-1:0] multiplied;
  wire [TYPES*TOTAL_BITS-1:0] totals;
  wire [TOTAL_BITS-1:0] expected[0:HISTORIES-1], lowest[0:HISTORIES-1], highest[0:HISTORIES-1];
  wire learns[0:HISTORIES-1];

  assign scaled = scale && &multiplied;

  genvar t, h;
  generate
    for (t = 0; t < TYPES; t = t + 1) begin : molecule
      reg [REMAINDER_BITS-1:0] remainder;  // what rounding takes from one read goes to the next
      reg [  COUNTER_BITS-1:0] whole;
      reg [    TOTAL_BITS-1:0] total;

      wire [PRODUCT_BITS-1:0] product;
      wire [PRODUCT_BITS-1:0] exact = product + {{PRODUCT_BITS - REMAINDER_BITS{1'b0}}, remainder};
      wire [  TOTAL_BITS-1:0] added;

      nanorx_multiplier #(
          .COUNTER_BITS(COUNTER_BITS), .WEIGHT_BITS(SCALE_BITS), .SIGNED(0), .SERIAL(SERIAL)
      ) multiplier (
          .clk(clk), .clear(!scale), .run(1'b1),
          .weight(gain_register[GAIN_BITS-1-:SCALE_BITS]), .count(counts[t*COUNTER_BITS+:COUNTER_BITS]),
          .done(multiplied[t]), .product(product)
      );

      /* verilator lint_off PINCONNECTEMPTY */
      nanorx_adder #(
          .SUM_BITS(TOTAL_BITS), .PRODUCT_BITS(COUNTER_BITS), .SIGNED(0), .SATURATE(1)
      ) adder (
          .sum(total), .product(whole), .total(added), .saturated()
      );
      /* verilator lint_on PINCONNECTEMPTY */

      always @(posedge clk) begin
        if (scaled) whole <= |exact[PRODUCT_BITS-1-:2] ? {COUNTER_BITS{1'b1}} : exact[REMAINDER_BITS+:COUNTER_BITS];

        if (rst || start_slot) remainder <= HALF;
        else if (scaled) remainder <= exact[REMAINDER_BITS-1:0];

        if (rst || start_totals || (steer && decided_type == (t == 1))) total <= 0;
        else if (add) total <= added;
      end

      assign scaled_counts[t*COUNTER_BITS+:COUNTER_BITS] = whole;
      assign totals[t*TOTAL_BITS+:TOTAL_BITS] = total;
    end

    for (h = 0; h < HISTORIES; h = h + 1) begin : of_history
      localparam [TOTAL_BITS-1:0] MIDDLE = EXPECTED[h*TOTAL_BITS+:TOTAL_BITS];
      localparam [TOTAL_BITS-1:0] TOLERANCE = TOLERANCES[h*TOTAL_BITS+:TOTAL_BITS];

      assign expected[h] = MIDDLE;
      assign lowest[h]   = $signed({1'b0, MIDDLE}) > $signed({1'b0, TOLERANCE}) ? MIDDLE - TOLERANCE : 0;
      assign highest[h]  = MIDDLE + TOLERANCE;
      assign learns[h]   = LEARNS[h];
    end
  endgenerate

  // Steering.
  wire blind = gear < BLIND_GEARS;
  wire [TOTAL_BITS-1:0] decided_total = decided_type ? totals[(TYPES-1)*TOTAL_BITS+:TOTAL_BITS] : totals[TOTAL_BITS-1:0];
  wire [TOTAL_BITS-1:0] target = blind ? MEAN : expected[history];
  wire [TOTAL_BITS:0] error = {1'b0, decided_total} - {1'b0, target};

  assign miss = !blind && (decided_total < lowest[history] || highest[history] < decided_total);

  wire [QUOTIENT_BITS-1:0] quotient;
  wire half;

  nanorx_shifter #(
      .VALUE_BITS(TOTAL_BITS + 1), .QUOTIENT_BITS(QUOTIENT_BITS), .SHIFTS(SHIFTS)
  ) shifter (
      .clk(clk), .load(load), .value(error), .gear(gear), .octave(octave),
      .done(shifted), .quotient(quotient), .half(half)
  );

  wire [QUOTIENT_BITS-1:0] moved =
      {{QUOTIENT_BITS - GAIN_BITS{1'b0}}, gain_register} - quotient - {{QUOTIENT_BITS - 1{1'b0}}, half};
  wire too_low = moved[QUOTIENT_BITS-1] || moved[QUOTIENT_BITS-2:12] == 0;
  wire too_high = |moved[QUOTIENT_BITS-2:GAIN_BITS];

  always @(posedge clk) begin
    if (rst) gain_register <= UNIT_GAIN;
    else if (steer && listening && (blind || learns[history]))
      gain_register <= too_low ? LOWEST_GAIN : too_high ? HIGHEST_GAIN : moved[GAIN_BITS-1:0];
  end
endmodule

`default_nettype wire
