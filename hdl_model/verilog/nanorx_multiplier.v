// weight * count, at once or one weight bit in each cycle. The count is unsigned.
`timescale 1ns / 1ps
`default_nettype none

module nanorx_multiplier #(
    parameter integer COUNTER_BITS = 8,  // width of the count
    parameter integer WEIGHT_BITS  = 4,  // width of the weight
    parameter integer SIGNED       = 0,  // 1: the weight and the product are two's complement
    parameter integer SERIAL       = 0   // 1: shift and add, in WEIGHT_BITS cycles
) (
    // Only the serial form has registers.
    /* verilator lint_off UNUSED */
    input  wire                                clk,
    input  wire                                clear,   // forget this product
    input  wire                                run,     // the operands hold still from now until `clear`
    /* verilator lint_on UNUSED */
    input  wire [             WEIGHT_BITS-1:0] weight,
    input  wire [            COUNTER_BITS-1:0] count,
    output wire                                done,
    output wire [WEIGHT_BITS+COUNTER_BITS-1:0] product
);
  localparam integer PRODUCT_BITS = WEIGHT_BITS + COUNTER_BITS;
  localparam integer STEP_BITS = $clog2(WEIGHT_BITS + 1);
  localparam [STEP_BITS-1:0] STEPS = WEIGHT_BITS[STEP_BITS-1:0];

  generate
    if (SERIAL != 0) begin : serial
      localparam [STEP_BITS-1:0] ONE = 1;
      localparam integer INDEX_BITS = WEIGHT_BITS > 1 ? $clog2(WEIGHT_BITS) : 1;  // of a step that adds

      reg  [   STEP_BITS-1:0] step;
      reg  [PRODUCT_BITS-1:0] partial;

      // The top bit of a signed weight counts negatively.
      wire                    subtract = SIGNED != 0 && step == STEPS - ONE;
      wire [  COUNTER_BITS:0] upper = {1'b0, partial[PRODUCT_BITS-1:WEIGHT_BITS]};
      wire [  COUNTER_BITS:0] added = subtract ? upper - {1'b0, count} : upper + {1'b0, count};

      // Bits that are shifted out are not used.
      /* verilator lint_off UNUSED */
      wire [ WEIGHT_BITS-1:0] remaining = weight >> step[INDEX_BITS-1:0];
      wire [  PRODUCT_BITS:0] widened = {remaining[0] ? added : upper, partial[WEIGHT_BITS-1:0]};
      /* verilator lint_on UNUSED */

      always @(posedge clk) begin
        if (clear) begin
          step    <= 0;
          partial <= 0;
        end else if (run && !done) begin
          step    <= step + ONE;
          partial <= widened[PRODUCT_BITS:1];
        end
      end

      assign done    = (step & STEPS) == STEPS;  // no earlier step has all these bits
      assign product = partial;
    end else if (SIGNED != 0) begin : parallel_signed
      assign done    = 1'b1;
      assign product = $signed(weight) * $signed({1'b0, count});
    end else begin : parallel
      assign done    = 1'b1;
      assign product = weight * count;
    end
  endgenerate
endmodule

`default_nettype wire
