// From a tick's raw input to whole molecules, for one molecule type:
//   level     = input * 64, or minus that if INVERTED
//   molecules = (remainder + (level - idle + BIAS) * MULTIPLIER) / 2 ** (6 + SHIFT), from 0 to a full count
// The fraction of a molecule, or a deficit of up to DEBT, is the next tick's remainder.
`timescale 1ns / 1ps
`default_nettype none

module nanorx_sensor #(
    parameter integer INPUT_BITS   = 8,
    parameter integer SIGNED_INPUT = 0,  // 1: a sample in two's complement; 0: a count
    // nanorx_packet_receiver describes these.
    parameter integer COUNTER_BITS = 8,
    parameter integer INVERTED     = 0,
    parameter integer MULTIPLIER   = 1,
    parameter integer SHIFT        = 0,
    parameter [63:0]  BIAS         = 0,
    parameter [63:0]  DEBT         = 0,
    // Derived; do not set.
    parameter integer LEVEL_BITS   = INPUT_BITS + 7
) (
    input wire clk,
    input wire restart,  // the remainder becomes half a molecule

    input  wire                  load,
    input  wire [INPUT_BITS-1:0] value,
    output wire [LEVEL_BITS-1:0] level,  // after `load`; two's complement, like `idle`
    input  wire [LEVEL_BITS-1:0] idle,

    // For each tick that is decoded: `scale`, then `split`.
    input  wire                    scale,
    input  wire                    split,
    output wire [COUNTER_BITS-1:0] molecules  // with `split`
);
  localparam integer FRACTION_BITS = 6;
  localparam integer PART_BITS = FRACTION_BITS + SHIFT;  // below a whole molecule
  localparam [63:0] FACTOR = {56'd0, MULTIPLIER[7:0]};
  localparam [63:0] MOLECULE = 64'd1 << PART_BITS;
  localparam [63:0] HALF = MOLECULE >> 1;
  localparam [63:0] LOWEST = -(DEBT * MOLECULE);
  localparam [63:0] LARGEST_EXCESS = (64'd1 << (LEVEL_BITS - 1)) + (BIAS[63] ? -BIAS : BIAS);
  localparam integer OWED_BITS = $clog2(LARGEST_EXCESS * FACTOR + (DEBT + 64'd1) * MOLECULE) + 1;
  localparam integer WHOLE_BITS = OWED_BITS - PART_BITS;

  generate
    if (INPUT_BITS < 1 || INPUT_BITS > 24 || MULTIPLIER < 1 || MULTIPLIER > 255 || SHIFT < 0 || SHIFT > 24)
    begin : illegal
      nanorx_error_a_constant_of_the_sensor_is_out_of_range halt ();
    end
  endgenerate

  reg [INPUT_BITS-1:0] held;
  reg [ OWED_BITS-1:0] remainder;  // two's complement. From `scale` to `split` it has the tick's molecules too.

  wire [INPUT_BITS:0] widened = {SIGNED_INPUT != 0 && held[INPUT_BITS-1], held};

  assign level = {INVERTED != 0 ? -widened : widened, {FRACTION_BITS{1'b0}}};

  wire [OWED_BITS-1:0] excess = {{OWED_BITS - LEVEL_BITS{level[LEVEL_BITS-1]}}, level}
      - {{OWED_BITS - LEVEL_BITS{idle[LEVEL_BITS-1]}}, idle} + BIAS[OWED_BITS-1:0];

  wire negative = remainder[OWED_BITS-1];
  wire [WHOLE_BITS+COUNTER_BITS-1:0] whole = {{COUNTER_BITS{1'b0}}, remainder[OWED_BITS-1:PART_BITS]};
  wire past_debt = $signed(remainder[OWED_BITS-1:PART_BITS]) < $signed(LOWEST[OWED_BITS-1:PART_BITS]);

  assign molecules = negative ? 0 : |whole[COUNTER_BITS+:WHOLE_BITS] ? {COUNTER_BITS{1'b1}} : whole[COUNTER_BITS-1:0];

  always @(posedge clk) begin
    if (load) held <= value;

    if (restart) remainder <= HALF[OWED_BITS-1:0];
    else if (scale) remainder <= remainder + excess * FACTOR[OWED_BITS-1:0];
    else if (split && !negative) remainder[OWED_BITS-1:PART_BITS] <= 0;
    else if (split && past_debt) remainder <= LOWEST[OWED_BITS-1:0];
  end
endmodule

`default_nettype wire
