// The lock detector: it judges blocks of symbols, and narrows the loops as its confidence grows.
`timescale 1ns / 1ps
`default_nettype none

module nanorx_lock #(
    // nanorx_tracking_receiver describes these.
    parameter integer TYPES          = 1,
    parameter integer COUNTER_BITS   = 8,
    parameter integer SLOT_SUM_BITS  = 15,
    parameter integer BLOCK_BITS     = 4,
    parameter [63:0]  FLOOR          = 0,
    parameter [63:0]  LOCK_THRESHOLD = 0
) (
    input wire clk,
    input wire rst,
    input wire restart,  // as `rst`, but into gear 3: a packet starts, and its phase is known

    input wire                          start_slot,  // a level, between reads
    input wire                          add,         // once for each read
    input wire [TYPES*COUNTER_BITS-1:0] counts,      // unscaled

    // After a decision: `hear`, later `judge`, and later still `finish`.
    input  wire                     hear,
    output wire                     listening,  // after `hear`: the loops may learn from this slot
    input  wire                     judge,
    input  wire                     quiet,      // the decision is the symbol that silence decodes as
    input  wire [SLOT_SUM_BITS-1:0] slot_lock_sum,
    input  wire                     miss,
    input  wire                     finish,
    output wire [              2:0] gear,       // from 0 for the widest loops to 5 for the narrowest
    output reg                      locked
);
  localparam integer FLOOR_BITS = FLOOR > 0 ? $clog2(FLOOR + 1) : 1;
  localparam integer MORE_BITS = (FLOOR_BITS > COUNTER_BITS ? FLOOR_BITS : COUNTER_BITS) + 2;
  localparam integer BLOCK_SUM_BITS = SLOT_SUM_BITS + BLOCK_BITS;
  localparam integer MISS_BITS = BLOCK_BITS - 1;
  localparam [BLOCK_BITS-1:0] ONE_SYMBOL = 1;
  localparam [MISS_BITS-1:0] ONE_MISS = 1;
  localparam [4:0] PACKET_CONFIDENCE = 4;

  // The slot.
  reg [FLOOR_BITS-1:0] molecules;  // up to the floor
  reg loud;                        // they have passed it
  reg full;                        // a counter was full

  wire [COUNTER_BITS-1:0] first = counts[COUNTER_BITS-1:0];
  wire [COUNTER_BITS-1:0] second = TYPES == 2 ? counts[(TYPES-1)*COUNTER_BITS+:COUNTER_BITS] : 0;
  wire [MORE_BITS-1:0] arrived = {{MORE_BITS - COUNTER_BITS{1'b0}}, first} + {{MORE_BITS - COUNTER_BITS{1'b0}}, second};
  wire [FLOOR_BITS:0] more = {1'b0, molecules} + {1'b0, arrived[FLOOR_BITS-1:0]};
  // The carry of this sum is more > FLOOR. Here and in `margin`, a comparison would take a LUT for each bit.
  wire [FLOOR_BITS:0] above = {1'b0, more[FLOOR_BITS-1:0]} + {1'b0, ~FLOOR[FLOOR_BITS-1:0]};
  wire passes = |arrived[MORE_BITS-1:FLOOR_BITS] || more[FLOOR_BITS] || above[FLOOR_BITS];

  always @(posedge clk) begin
    if (start_slot) begin
      molecules <= 0;
      loud      <= 1'b0;
      full      <= 1'b0;
    end else if (add) begin
      if (passes) loud <= 1'b1;
      else molecules <= more[FLOOR_BITS-1:0];
      if (&first || &second) full <= 1'b1;
    end
  end

  // The block.
  reg [    BLOCK_BITS-1:0] symbols;  // returns to 0 with the block's last
  reg [BLOCK_SUM_BITS-1:0] lock_sum;
  reg [     MISS_BITS-1:0] misses;   // up to a quarter of the block, which makes it bad
  reg heard, heard_before, varied;

  wire block_ends = finish && symbols == 0;
  wire many_misses = misses[MISS_BITS-1];
  wire [BLOCK_SUM_BITS:0] margin = {lock_sum[BLOCK_SUM_BITS-1], lock_sum} - LOCK_THRESHOLD[BLOCK_SUM_BITS:0];
  wire bad = margin[BLOCK_SUM_BITS] || many_misses;

  assign listening = (heard || heard_before) && !full;

  always @(posedge clk) begin
    if (rst || restart || block_ends) begin
      symbols  <= 0;
      lock_sum <= 0;
      misses   <= 0;
      heard    <= 1'b0;
      varied   <= 1'b0;
    end else begin
      if (hear && loud) heard <= 1'b1;
      if (judge) begin
        symbols  <= symbols + ONE_SYMBOL;
        lock_sum <= lock_sum + {{BLOCK_BITS{slot_lock_sum[SLOT_SUM_BITS-1]}}, slot_lock_sum};
        if ((miss || full) && !many_misses) misses <= misses + ONE_MISS;
        if (!quiet) varied <= 1'b1;
      end
    end
  end

  // The verdict. The gear is the confidence's bit length.
  reg [4:0] confidence;

  assign gear = confidence[4] ? 3'd5 : confidence[3] ? 3'd4 : confidence[2] ? 3'd3
      : confidence[1] ? 3'd2 : confidence[0] ? 3'd1 : 3'd0;

  // Tests of bits, since synthesis would give each comparison a carry chain.
  wire from_4 = confidence[4:2] != 0;
  wire from_7 = confidence[4:3] != 0 || &confidence[2:0];

  // A bad block halves the confidence, and a good one adds 1. Silence takes 1 off, down to 4. So does a signal that is
  // heard but decodes as silence, down to 0: it has faded, and needs the blind gears.
  wire halves = heard && bad;
  wire rises = heard && varied;
  wire stays = rises ? &confidence : heard ? confidence == 0 : !from_4 || confidence == 4;

  always @(posedge clk) begin
    if (rst || restart) begin
      confidence   <= rst ? 5'd0 : PACKET_CONFIDENCE;
      locked       <= 1'b0;
      heard_before <= 1'b0;
    end else if (block_ends) begin
      heard_before <= heard;
      if (halves) begin
        confidence <= confidence >> 1;
        locked     <= locked && from_4;  // lost below 2
      end else begin
        if (!stays) confidence <= confidence + (rises ? 5'd1 : -5'd1);
        locked <= rises && (locked || from_7);  // found at 8
      end
    end
  end
endmodule

`default_nettype wire
