// The timing loop: an oscillator that cuts the ticks into segments, and two weighted sums over a slot's molecules.
//   correction = error / 2 ** (SHIFTS[gear] - octave), within a quarter of a slot
//   frequency  = frequency + correction, or 0 in gear 0
//   step       = 4096 + correction + frequency / 2 ** FREQUENCY_BITS
`timescale 1ns / 1ps
`default_nettype none

module nanorx_timing #(
    // nanorx_tracking_receiver describes these.
    parameter integer READS          = 4,
    parameter integer TYPES          = 1,
    parameter integer SEGMENTS       = 4,
    parameter integer TICK_BITS      = 4,
    parameter integer VIEWS          = 1,
    parameter integer SLOT_SUM_BITS  = 15,
    parameter integer FREQUENCY_BITS = 5,
    parameter [VIEWS*TYPES*SEGMENTS*5-1:0] ERROR_ROWS = 0,
    parameter [VIEWS*TYPES*SEGMENTS*5-1:0] LOCK_ROWS  = 0,
    parameter [                   6*8-1:0] SHIFTS     = 0,
    // Derived; do not set.
    parameter integer VIEW_BITS      = VIEWS > 1 ? $clog2(VIEWS) : 1
) (
    input wire clk,
    input wire rst,

    input  wire             tick,
    input  wire             align,
    input  wire             restart,    // with `align`: the step becomes the nominal one
    input  wire [TYPES-1:0] counted,    // a molecule that its counter takes in this cycle
    input  wire             turn,       // the molecule type of the present slot
    output wire             read_ends,  // with this tick
    output wire             slot_ends,

    // After a decision: `load`, then `steer` once `shifted`, then `integrate`, then `finish`.
    input  wire                     load,
    output wire                     shifted,
    input  wire                     steer,
    input  wire                     integrate,
    input  wire                     finish,
    input  wire [    VIEW_BITS-1:0] chosen_view,
    input  wire                     listening,
    input  wire [              2:0] gear,
    input  wire [              1:0] octave,
    output wire [SLOT_SUM_BITS-1:0] slot_lock_sum  // of the slot that ended last
);
  localparam integer WEIGHT_BITS = 5;
  localparam integer STEP_BITS = 12;  // phase is counted in 4096ths of a tick
  localparam integer PHASE_BITS = STEP_BITS + TICK_BITS;
  localparam integer SEGMENT_BITS = $clog2(SEGMENTS);
  localparam integer CORRECTION_BITS = 11;
  localparam integer DRIFT_BITS = 9;  // the whole part of the frequency
  localparam integer FREQUENCY_WORD = DRIFT_BITS + FREQUENCY_BITS;
  localparam [STEP_BITS:0] NOMINAL_STEP = 1 << STEP_BITS;
  localparam [CORRECTION_BITS-1:0] LOWEST_CORRECTION = 1 << (CORRECTION_BITS - 1);
  localparam [FREQUENCY_WORD-1:0] LOWEST_FREQUENCY = 1 << (FREQUENCY_WORD - 1);
  localparam [SEGMENT_BITS-1:0] ONE = 1;
  localparam [SEGMENT_BITS-1:0] LAST_SEGMENT = SEGMENTS[SEGMENT_BITS-1:0] - ONE;

  // The oscillator.
  reg [  PHASE_BITS-1:0] phase;
  reg [SEGMENT_BITS-1:0] segment;
  reg [     STEP_BITS:0] step;

  wire [PHASE_BITS:0] advanced = {1'b0, phase} + {{TICK_BITS{1'b0}}, step};
  wire segment_ends = tick && advanced[PHASE_BITS];
  wire [SEGMENTS-1:0] last_of_read;

  assign read_ends = segment_ends && last_of_read[segment];
  assign slot_ends = segment_ends && segment == LAST_SEGMENT;

  always @(posedge clk) begin
    if (rst || align) begin
      phase   <= 0;
      segment <= 0;
    end else if (tick) begin
      phase <= advanced[PHASE_BITS-1:0];
      if (segment_ends) segment <= segment == LAST_SEGMENT ? 0 : segment + ONE;
    end
  end

  // The sums run one cycle late, so a molecule that comes with a tick meets the segment and the turn that follow it.
  reg [TYPES-1:0] arrived;
  reg ended, restarted;

  always @(posedge clk) begin
    arrived   <= rst ? 0 : counted;
    ended     <= slot_ends;
    restarted <= rst || align || slot_ends;
  end

  // Row 0 is for the molecule type whose turn it is.
  wire [TYPES-1:0] in_row = turn ? arrived << 1 | arrived >> 1 : arrived;
  wire [SLOT_SUM_BITS-1:0] errors[0:VIEWS-1], lock_sums[0:VIEWS-1];

  genvar s, v;
  generate
    for (s = 0; s < SEGMENTS; s = s + 1) begin : of_segment
      assign last_of_read[s] = (s + 1) % (SEGMENTS / READS) == 0;
    end

    // Only the slot's decision tells which view counts, so each has its sums.
    for (v = 0; v < VIEWS; v = v + 1) begin : view
      localparam integer ROWS_BITS = TYPES * SEGMENTS * WEIGHT_BITS;

      wire [SLOT_SUM_BITS-1:0] error_weight, lock_weight;
      reg  [SLOT_SUM_BITS-1:0] error, lock_sum;
      reg  [SLOT_SUM_BITS-1:0] held_error, held_lock_sum;

      nanorx_rows #(
          .TYPES(TYPES), .SEGMENTS(SEGMENTS), .SUM_BITS(SLOT_SUM_BITS), .ROWS(ERROR_ROWS[v*ROWS_BITS+:ROWS_BITS])
      ) error_rows (
          .segment(segment), .arrived(in_row), .weight(error_weight)
      );

      nanorx_rows #(
          .TYPES(TYPES), .SEGMENTS(SEGMENTS), .SUM_BITS(SLOT_SUM_BITS), .ROWS(LOCK_ROWS[v*ROWS_BITS+:ROWS_BITS])
      ) lock_rows (
          .segment(segment), .arrived(in_row), .weight(lock_weight)
      );

      always @(posedge clk) begin
        error    <= restarted ? error_weight : error + error_weight;
        lock_sum <= restarted ? lock_weight : lock_sum + lock_weight;
        if (ended) begin
          held_error    <= error;
          held_lock_sum <= lock_sum;
        end
      end

      assign errors[v]    = held_error;
      assign lock_sums[v] = held_lock_sum;
    end
  endgenerate

  assign slot_lock_sum = lock_sums[chosen_view];

  // Steering.
  reg [CORRECTION_BITS-1:0] correction;
  reg [ FREQUENCY_WORD-1:0] frequency;

  wire [CORRECTION_BITS-1:0] quotient;
  wire too_wide, half;

  nanorx_shifter #(
      .VALUE_BITS(SLOT_SUM_BITS), .QUOTIENT_BITS(CORRECTION_BITS), .SHIFTS(SHIFTS)
  ) shifter (
      .clk(clk), .load(load), .value(errors[chosen_view]), .gear(gear), .octave(octave),
      .done(shifted), .quotient(quotient), .too_wide(too_wide), .half(half)
  );

  wire negative = quotient[CORRECTION_BITS-1];
  wire at_top = &quotient[CORRECTION_BITS-2:0];  // the half would carry it over
  wire [CORRECTION_BITS-1:0] rounded = quotient + {{CORRECTION_BITS - 1{1'b0}}, half};
  wire [CORRECTION_BITS-1:0] next_correction;

  nanorx_limiter #(
      .BITS(CORRECTION_BITS), .LOWEST(LOWEST_CORRECTION), .HIGHEST(~LOWEST_CORRECTION)
  ) correction_limiter (
      .sum(rounded), .too_low(negative && too_wide), .too_high(!negative && (too_wide || at_top)),
      .clear(!listening), .limited(next_correction)
  );

  wire [FREQUENCY_WORD:0] integrated =
      {frequency[FREQUENCY_WORD-1], frequency} + {{FREQUENCY_BITS - 1{correction[CORRECTION_BITS-1]}}, correction};
  wire [1:0] top_bits = integrated[FREQUENCY_WORD-:2];
  wire [FREQUENCY_WORD-1:0] next_frequency;

  // In gear 0 the errors say nothing of the frequency, and would only wind it up.
  nanorx_limiter #(
      .BITS(FREQUENCY_WORD), .LOWEST(LOWEST_FREQUENCY), .HIGHEST(~LOWEST_FREQUENCY)
  ) frequency_limiter (
      .sum(integrated[FREQUENCY_WORD-1:0]), .too_low(top_bits == 2'b10), .too_high(top_bits == 2'b01),
      .clear(rst || gear == 0), .limited(next_frequency)
  );

  wire [DRIFT_BITS-1:0] drift = frequency[FREQUENCY_WORD-1:FREQUENCY_BITS];
  wire [ STEP_BITS-1:0] offset = {correction[CORRECTION_BITS-1], correction} + {{3{drift[DRIFT_BITS-1]}}, drift};

  always @(posedge clk) begin
    if (steer) correction <= next_correction;
    if (rst || integrate) frequency <= next_frequency;
    if (rst || restart) step <= NOMINAL_STEP;
    else if (finish) step <= {!offset[STEP_BITS-1], offset};  // NOMINAL_STEP + offset
  end
endmodule

`default_nettype wire
