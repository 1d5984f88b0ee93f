// The B-bit state of each molecule type. It is 0 after reset, unless a front end gives another.
`timescale 1ns / 1ps
`default_nettype none

module nanorx_memory #(
    parameter integer STATE_BITS   = 3,  // width of a state
    parameter integer TYPES        = 1,  // molecule types
    parameter integer START_STATES = 0   // after a reset, with type 0 in the low bits
) (
    input  wire                        clk,
    input  wire                        rst,
    input  wire [           TYPES-1:0] update,      // one bit for each type
    input  wire [      STATE_BITS-1:0] next_state,
    output wire [TYPES*STATE_BITS-1:0] states       // type 0 in the low bits
);
  genvar t;
  generate
    for (t = 0; t < TYPES; t = t + 1) begin : molecule
      reg [STATE_BITS-1:0] state;

      always @(posedge clk) begin
        if (rst) state <= START_STATES[t*STATE_BITS+:STATE_BITS];
        else if (update[t]) state <= next_state;
      end

      assign states[t*STATE_BITS+:STATE_BITS] = state;
    end
  endgenerate
endmodule

`default_nettype wire
