// Times a packet by the best match of the latest inputs, of all molecule types together, with a template.
//
// A ring in block RAM has their running total as each step ended. The template is a list of edges, each the age of one
// of those totals, and a score adds them and takes them off in turn, one in each cycle. Totals and scores wrap in 16
// bits, which leaves a score exact as long as it fits.
`timescale 1ns / 1ps
`default_nettype none

module nanorx_correlate #(
    parameter integer LEVEL_BITS = 15,  // width of a level, which has 6 fraction bits
    parameter integer TYPES      = 1,
    parameter integer STEPS      = 1,   // in the template, up to 255
    parameter integer STEP_BITS  = 0,   // a step has 2 ** STEP_BITS ticks
    parameter integer SHIFT      = 0,   // the ring counts inputs in units of 2 ** SHIFT
    parameter integer THRESHOLD  = 0,   // a score over this shows a packet
    parameter integer HOLD       = 1,   // ticks from the best score to the packet's start
    parameter integer EDGES      = 2,   // an even number
    parameter [EDGES*8-1:0] AGES = 16'h0100  // [edge], in steps; edge 0 is added
) (
    input wire clk,
    input wire restart,  // a reset, or a packet's start: forget all inputs

    input wire                        watch,   // take a tick's levels; not while `busy`
    /* verilator lint_off UNUSED */
    input wire [TYPES*LEVEL_BITS-1:0] levels,
    /* verilator lint_on UNUSED */
    input wire                        search,  // in the cycle after `watch`: a score counts now

    output wire busy,   // with a score, for EDGES + 3 cycles after `watch`
    output wire found,  // a packet, which is yet to start
    output reg  due     // it starts in this cycle
);
  localparam integer POSITION_BITS = $clog2(STEPS + 1);
  localparam integer TICK_BITS = POSITION_BITS + STEP_BITS;
  localparam integer TOTAL_BITS = 16 + SHIFT;
  localparam integer EDGE_BITS = $clog2(EDGES);
  localparam integer TIMER_BITS = $clog2(HOLD + 1);
  localparam integer FULL = STEPS + 1;
  localparam integer LAST_EDGE = EDGES - 1;
  localparam [TICK_BITS-1:0] ONE_TICK = 1;
  localparam [TICK_BITS-1:0] IN_STEP = (ONE_TICK << STEP_BITS) - ONE_TICK;
  localparam [EDGE_BITS-1:0] ONE_EDGE = 1;
  localparam [TIMER_BITS-1:0] LAST_TICK = 1;

  generate
    if (STEPS < 1 || STEPS > 255 || EDGES < 2 || EDGES % 2 != 0 || HOLD < 1) begin : illegal
      nanorx_error_a_constant_of_the_correlate_block_is_out_of_range halt ();
    end
  endgenerate

  // The record.
  reg [TOTAL_BITS-1:0] total;
  reg [ TICK_BITS-1:0] ticks;
  reg                  stepped;  // the last cycle ended a step
  reg                  filled;   // the ring has a total for each age

  /* verilator lint_off UNUSED */
  wire [LEVEL_BITS+TOTAL_BITS-1:0] first = {{TOTAL_BITS{levels[LEVEL_BITS-1]}}, levels[LEVEL_BITS-1:0]};
  wire [LEVEL_BITS+TOTAL_BITS-1:0] other = {{TOTAL_BITS{levels[TYPES*LEVEL_BITS-1]}}, levels[(TYPES-1)*LEVEL_BITS+:LEVEL_BITS]};
  /* verilator lint_on UNUSED */
  wire [POSITION_BITS-1:0] newest = ticks[STEP_BITS+:POSITION_BITS];
  wire full = filled || newest == FULL[POSITION_BITS-1:0];

  always @(posedge clk) begin
    if (restart) begin
      {total, ticks, stepped, filled} <= 0;
    end else begin
      if (watch) total <= total + first[6+:TOTAL_BITS] + (TYPES > 1 ? other[6+:TOTAL_BITS] : 0);
      if (watch) ticks <= ticks + ONE_TICK;
      stepped <= watch && &(ticks | ~IN_STEP);
      if (stepped) filled <= full;
    end
  end

  // The score. One of these says how far it is.
  reg reading, adding, comparing;
  reg [EDGE_BITS-1:0] place;
  reg [15:0] ring[0:(1<<POSITION_BITS)-1];
  reg [15:0] older, score, best;
  reg [TIMER_BITS-1:0] timer;  // ticks until the packet starts, or 0

  wire scores = stepped && full && search && !due;
  wire [POSITION_BITS-1:0] address = newest - AGES[8*place+:POSITION_BITS];
  wire peaks = comparing && $signed(score) > $signed(best);

  assign busy  = scores || reading || adding || comparing;
  assign found = timer != 0;

  always @(posedge clk) begin
    if (stepped) ring[newest] <= total[SHIFT+:16];
    else older <= ring[address];
  end

  always @(posedge clk) begin
    reading   <= !restart && (scores || (reading && place != 0));
    adding    <= !restart && reading;
    comparing <= !restart && adding && !reading;
    place     <= reading ? place - ONE_EDGE : LAST_EDGE[EDGE_BITS-1:0];
    score     <= adding ? older - score : 0;  // each total turns the signs of those before it
    due       <= !restart && watch && timer == LAST_TICK;

    if (restart) begin
      best  <= THRESHOLD[15:0];
      timer <= 0;
    end else if (peaks) begin
      best  <= score;
      timer <= HOLD[TIMER_BITS-1:0];
    end else if (watch && timer != 0) begin
      timer <= timer - LAST_TICK;
    end
  end
endmodule

`default_nettype wire
