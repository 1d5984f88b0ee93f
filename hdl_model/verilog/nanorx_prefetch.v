// For a table in block RAM, which answers a cycle after it is asked: what the decoder will look up in the next cycle.
// Asking for that now has the words ready on time, so the decoder takes no more cycles than with any other table.
`timescale 1ns / 1ps
`default_nettype none

module nanorx_prefetch #(
    parameter integer TYPES        = 1,  // molecule types
    parameter integer STAGES       = 1,  // of nanorx_decoder
    parameter integer STATE_BITS   = 3,  // width of a state
    parameter integer PLACE_BITS   = 2,  // width of a weight's place among its stage's
    parameter integer START_STATES = 0   // after a reset, with type 0 in the low bits
) (
    // Where the decoder is, and what it does in this cycle. nanorx_decoder describes these.
    input wire [      PLACE_BITS-1:0] place,
    input wire                        turn,
    input wire [TYPES*STATE_BITS-1:0] type_states,
    input wire                        rst,
    input wire                        restart,
    input wire                        add,
    input wire                        leaves_slot,  // it takes a slot's last read
    input wire [           TYPES-1:0] update,
    input wire [      STATE_BITS-1:0] next_state,

    output wire [       PLACE_BITS-1:0] coming_place,
    output wire [STAGES*STATE_BITS-1:0] coming_states  // one for each stage
);
  localparam [PLACE_BITS-1:0] ONE = 1;

  wire starts_over = rst || restart;
  wire coming_turn = TYPES == 2 && !starts_over && turn != leaves_slot;
  wire [TYPES*STATE_BITS-1:0] of_type;

  assign coming_place = starts_over || leaves_slot ? 0 : add ? place + ONE : place;

  genvar t, s;
  generate
    for (t = 0; t < TYPES; t = t + 1) begin : molecule
      wire [STATE_BITS-1:0] updated = update[t] ? next_state : type_states[t*STATE_BITS+:STATE_BITS];
      assign of_type[t*STATE_BITS+:STATE_BITS] = rst ? START_STATES[t*STATE_BITS+:STATE_BITS] : updated;
    end

    for (s = 0; s < STAGES; s = s + 1) begin : stage
      wire second_type = coming_turn ^ (s == 1);
      assign coming_states[s*STATE_BITS+:STATE_BITS] =
          second_type ? of_type[(TYPES-1)*STATE_BITS+:STATE_BITS] : of_type[STATE_BITS-1:0];
    end
  endgenerate
endmodule

`default_nettype wire
