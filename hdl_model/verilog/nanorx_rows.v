// What one cycle's molecules add to a sum of the timing loop: each one's row, at the present segment.
`timescale 1ns / 1ps
`default_nettype none

module nanorx_rows #(
    parameter integer                TYPES        = 1,   // rows
    parameter integer                SEGMENTS     = 4,   // weights in a row, 2 or more
    parameter integer                SUM_BITS     = 15,  // width of the result, 7 or more
    parameter [TYPES*SEGMENTS*5-1:0] ROWS         = 0,   // 5-bit signed weights, row 0 and segment 0 lowest
    // Derived; do not set.
    parameter integer                SEGMENT_BITS = $clog2(SEGMENTS)
) (
    input  wire [SEGMENT_BITS-1:0] segment,
    input  wire [       TYPES-1:0] arrived,  // one bit for each row
    output wire [    SUM_BITS-1:0] weight
);
  localparam integer WEIGHT_BITS = 5;

  wire [WEIGHT_BITS-1:0] first_row[0:SEGMENTS-1], last_row[0:SEGMENTS-1];

  genvar s;
  generate
    for (s = 0; s < SEGMENTS; s = s + 1) begin : of_segment
      assign first_row[s] = ROWS[s*WEIGHT_BITS+:WEIGHT_BITS];
      assign last_row[s]  = ROWS[((TYPES-1)*SEGMENTS+s)*WEIGHT_BITS+:WEIGHT_BITS];
    end
  endgenerate

  wire [WEIGHT_BITS-1:0] first = arrived[0] ? first_row[segment] : 0;
  wire [WEIGHT_BITS-1:0] second = TYPES == 2 && arrived[TYPES-1] ? last_row[segment] : 0;
  wire [  WEIGHT_BITS:0] both = {first[WEIGHT_BITS-1], first} + {second[WEIGHT_BITS-1], second};

  assign weight = {{SUM_BITS - WEIGHT_BITS - 1{both[WEIGHT_BITS]}}, both};
endmodule

`default_nettype wire
