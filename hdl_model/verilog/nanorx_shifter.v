// value / 2 ** (SHIFTS[gear] - octave), one place in each cycle. To the nearest whole number it is quotient + half.
//
// The value starts LEAD places to the left, so that every shift is to the right. `done` comes after the same number
// of cycles whatever the gear and the octave, which hold still until then.
`timescale 1ns / 1ps
`default_nettype none

module nanorx_shifter #(
    parameter integer   VALUE_BITS    = 8,   // width of the value, in two's complement
    parameter integer   QUOTIENT_BITS = 11,  // width of the quotient
    parameter [6*8-1:0] SHIFTS        = 0,   // a signed byte for each gear, -12 to 40, gear 0 lowest
    parameter integer   NEGATE        = 0    // 1: give minus that number
) (
    input  wire                     clk,
    input  wire                     load,
    input  wire [   VALUE_BITS-1:0] value,
    input  wire [              2:0] gear,
    input  wire [              1:0] octave,
    output wire                     done,
    output wire [QUOTIENT_BITS-1:0] quotient,  // rounded down
    output wire                     too_wide,  // the quotient does not fit, and only its sign is right
    output wire                     half       // the highest bit that was shifted out
);
  localparam integer GEARS = 6;
  localparam integer HIGHEST_OCTAVE = 3;

  function integer shift_of(input integer g);
    shift_of = {{24{SHIFTS[g*8+7]}}, SHIFTS[g*8+:8]};
  endfunction

  // The largest of `least` and each gear's sign * shift + offset.
  function integer largest(input integer least, input integer sign, input integer offset);
    integer g;
    begin
      largest = least;
      for (g = 0; g < GEARS; g = g + 1)
        if (sign * shift_of(g) + offset > largest) largest = sign * shift_of(g) + offset;
    end
  endfunction

  localparam integer LEAD = largest(0, -1, HIGHEST_OCTAVE);
  localparam integer STEPS = largest(0, 1, LEAD);
  localparam integer BITS = VALUE_BITS + LEAD;

  // Bit k says that k cycles have passed since the load. Picking one such bit takes less logic than comparing a count.
  reg  [  STEPS:1] passed;
  wire [  STEPS:0] reached = {passed, 1'b1};
  wire [      3:0] starts = reached[HIGHEST_OCTAVE:0];
  wire [GEARS-1:0] stops;

  genvar g;
  generate
    for (g = 0; g < GEARS; g = g + 1) begin : of_gear
      localparam integer STOP = LEAD + shift_of(g);
      assign stops[g] = reached[STOP];
    end
  endgenerate

  reg [BITS:0] places;  // the quotient, above the half

  always @(posedge clk) begin
    if (load) begin
      passed <= 0;
      places <= {value, {LEAD + 1{1'b0}}} ^ {BITS + 1{NEGATE != 0}};  // ~q + ~h is -(q + h)
    end else begin
      passed <= reached[STEPS-1:0];
      if (starts[octave] && !stops[gear]) places <= {places[BITS], places[BITS:1]};
    end
  end

  wire negative = places[BITS];
  wire [BITS+QUOTIENT_BITS-1:0] extended = {{QUOTIENT_BITS{negative}}, places[BITS:1]};

  assign done     = reached[STEPS];
  assign quotient = {negative, extended[QUOTIENT_BITS-2:0]};
  assign too_wide = extended[BITS+QUOTIENT_BITS-1:QUOTIENT_BITS-1] != {BITS + 1{negative}};
  assign half     = places[0];
endmodule

`default_nettype wire
