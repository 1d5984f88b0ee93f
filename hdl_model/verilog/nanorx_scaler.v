// whole = (count * scale + remainder) / 256, held at a full count. What rounding takes is the next read's remainder.
`timescale 1ns / 1ps
`default_nettype none

module nanorx_scaler #(
    parameter integer COUNTER_BITS = 8,  // width of the count and of the result
    parameter integer SERIAL       = 0   // 0: one cycle, 1: 11 + max(COUNTER_BITS, 8) cycles
) (
    input  wire                    clk,
    input  wire                    restart,  // make the remainder a half
    input  wire                    run,      // from the first cycle to that of `done`, while the operands hold still
    input  wire [             9:0] scale,
    input  wire [COUNTER_BITS-1:0] count,
    output wire                    done,
    output reg  [COUNTER_BITS-1:0] whole     // from the cycle after `done`
);
  localparam integer SCALE_BITS = 10;
  localparam integer REMAINDER_BITS = 8;
  localparam integer WIDTH = COUNTER_BITS > REMAINDER_BITS ? COUNTER_BITS : REMAINDER_BITS;
  localparam [WIDTH-1:0] HALF = 1 << (REMAINDER_BITS - 1);

  reg  [WIDTH-1:0] remainder;
  wire [WIDTH+1:0] quotient;

  generate
    if (SERIAL != 0) begin : serial
      // Shift and add, with the remainder as the first partial sum. After SCALE_BITS steps {remainder, lower} holds the
      // result. In WIDTH more, its low 8 bits go round into `remainder`, and the quotient comes down into `lower`.
      localparam integer STEPS = SCALE_BITS + WIDTH;

      reg  [  STEPS:1] passed;  // bit k: k steps have been made
      reg  [WIDTH+1:0] lower;
      wire [  STEPS:0] reached = {passed, 1'b1};

      wire [SCALE_BITS-1:0] present = reached[SCALE_BITS-1:0] & ~reached[SCALE_BITS:1];
      wire adds = |(scale & present);
      wire goes_round = reached[SCALE_BITS] && !reached[SCALE_BITS+REMAINDER_BITS];
      wire [WIDTH:0] sum = {1'b0, remainder} + {{WIDTH + 1 - COUNTER_BITS{1'b0}}, count};
      wire [WIDTH:0] upper = adds ? sum : {goes_round && lower[WIDTH-REMAINDER_BITS], remainder};

      always @(posedge clk) begin
        passed <= run ? reached[STEPS-1:0] : 0;
        lower  <= {upper[0], lower[WIDTH+1:1]};
        if (restart) remainder <= HALF;
        else if (run && !done) remainder <= upper[WIDTH:1];
      end

      assign done     = run && reached[STEPS];
      assign quotient = lower;
    end else begin : parallel
      wire [WIDTH+SCALE_BITS-1:0] result = count * scale + {{SCALE_BITS{1'b0}}, remainder};

      always @(posedge clk) begin
        if (restart) remainder <= HALF;
        else if (run) remainder <= result[WIDTH-1:0] & (HALF | (HALF - 1));
      end

      assign done     = run;
      assign quotient = result[WIDTH+SCALE_BITS-1:REMAINDER_BITS];
    end
  endgenerate

  always @(posedge clk) begin
    if (done) whole <= |quotient[WIDTH+1:COUNTER_BITS] ? {COUNTER_BITS{1'b1}} : quotient[COUNTER_BITS-1:0];
  end
endmodule

`default_nettype wire
