// Follows the idle level, and finds where packets start and end, by a cumulative sum on the first molecule type:
//   rise = max(0, rise + level - recent level - SLACK), which wakes the receiver once it is over MARGIN
// The recent level is quick, so that a packet can be told from the falling tail of the last. The idle one is slow, and
// is what is taken off the packet. Each is kept as a sum of 2 ** bits levels, in two's complement.
`timescale 1ns / 1ps
`default_nettype none

module nanorx_wake #(
    parameter integer LEVEL_BITS       = 15,  // width of a level
    // nanorx_packet_receiver describes these.
    parameter integer TYPES            = 1,
    parameter integer PACKET_SYMBOLS   = 1,
    parameter [63:0]  SLACK            = 0,
    parameter [63:0]  MARGIN           = 0,
    parameter integer WAIT             = 0,
    parameter integer RECENT_BITS      = 1,
    parameter integer IDLE_BITS        = 1,
    parameter integer PAUSE            = 0,
    parameter integer REST             = 0,
    parameter integer PREAMBLE_SYMBOLS = 0,
    parameter [(PREAMBLE_SYMBOLS > 0 ? PREAMBLE_SYMBOLS : 1)*3-1:0] PREAMBLE = 0,
    parameter integer WINDOW           = 0    // 0 without nanorx_correlate
) (
    input wire clk,
    input wire rst,

    input  wire                        watch,  // take a tick's levels; only while not `receiving`
    input  wire [TYPES*LEVEL_BITS-1:0] levels,
    output wire [TYPES*LEVEL_BITS-1:0] idles,

    input  wire align,   // start a packet with no wait, unless no idle level is known yet
    output wire starts,  // a packet, in this cycle; the next tick is its first
    output wire awake,
    output wire receiving,

    input  wire       take,       // a decision
    input  wire [2:0] symbol,
    output wire       in_packet,  // the next decision is past the preamble
    output wire       last,       // and ends the packet

    // With WINDOW, only `align` starts a packet, and a `watch` after the wait ends the wake.
    output wire search  // the wait has at most WINDOW ticks left, but some
);
  localparam [1:0] SETTLING = 0, LISTENING = 1, WAITING = 2, RECEIVING = 3;

  localparam integer MEASURED = 1 << RECENT_BITS;  // ticks in the plain mean that starts a level
  localparam integer SETTLE = PAUSE + MEASURED;
  localparam integer LONGER = WAIT > REST ? WAIT : REST;
  localparam integer TIMER_BITS = $clog2((LONGER > SETTLE ? LONGER : SETTLE) + 1);
  localparam integer LAST_SYMBOL = PREAMBLE_SYMBOLS + PACKET_SYMBOLS - 1;
  localparam integer PLACE_BITS = $clog2(LAST_SYMBOL + 2);
  localparam integer RECENT_SUM_BITS = LEVEL_BITS + RECENT_BITS;
  localparam integer IDLE_SUM_BITS = LEVEL_BITS + IDLE_BITS;
  localparam integer RISE_BITS = $clog2(MARGIN + 64'd2);
  localparam integer RISEN_BITS = $clog2((64'd1 << LEVEL_BITS) + MARGIN + SLACK + 64'd2) + 1;
  localparam [TIMER_BITS-1:0] ONE_TICK = 1;
  localparam [PLACE_BITS-1:0] ONE_SYMBOL = 1;

  generate
    if (PACKET_SYMBOLS < 1 || RECENT_BITS < 1 || IDLE_BITS < RECENT_BITS || IDLE_BITS > 16) begin : illegal
      nanorx_error_a_constant_of_the_wake_block_is_out_of_range halt ();
    end
  endgenerate

  reg [                    1:0] mode;
  reg                           fresh;    // no idle level is known yet
  reg [         TIMER_BITS-1:0] timer;    // ticks left of settling, of the idle level's rest, or of waiting
  reg [         PLACE_BITS-1:0] symbols;  // decided since the start
  reg [    RECENT_SUM_BITS-1:0] level_sum;
  reg [TYPES*IDLE_SUM_BITS-1:0] idle_sums;
  reg [          RISE_BITS-1:0] rise;     // up to the margin

  wire settling = mode == SETTLING;
  wire listening = mode == LISTENING;

  wire waited = mode == WAITING && timer == 0;

  assign search    = mode == WAITING && timer != 0 && (WINDOW == WAIT || timer <= WINDOW[TIMER_BITS-1:0]);
  assign receiving = mode == RECEIVING;
  assign awake     = mode == WAITING || receiving;
  assign starts    = (WINDOW == 0 && waited) || (align && !fresh);

  // The packet.
  wire [PREAMBLE_SYMBOLS:0] in_preamble, wrong;

  assign in_preamble[PREAMBLE_SYMBOLS] = 1'b0;
  assign wrong[PREAMBLE_SYMBOLS]       = 1'b0;
  assign in_packet                     = in_preamble == 0;
  assign last                          = symbols == LAST_SYMBOL[PLACE_BITS-1:0];

  wire ends = (take && (last || wrong != 0)) || (WINDOW != 0 && waited && watch);

  // The levels. During a rise they stand still, so that a packet's own start does not raise them.
  wire [TIMER_BITS-1:0] less = timer - ONE_TICK;
  wire measures = watch && settling && (less >> RECENT_BITS) == 0;
  wire follows = watch && listening && rise == 0;

  wire [LEVEL_BITS-1:0] recent = settling ? 0 : level_sum[RECENT_BITS+:LEVEL_BITS];
  wire [  LEVEL_BITS:0] excess = {levels[LEVEL_BITS-1], levels[LEVEL_BITS-1:0]} - {recent[LEVEL_BITS-1], recent};
  wire [RISEN_BITS-1:0] risen = {{RISEN_BITS - RISE_BITS{1'b0}}, rise}
      + {{RISEN_BITS - LEVEL_BITS{excess[LEVEL_BITS]}}, excess[LEVEL_BITS-1:0]} - SLACK[RISEN_BITS-1:0];
  wire wakes = $signed(risen) > $signed(MARGIN[RISEN_BITS-1:0]);

  genvar p, t;
  generate
    for (p = 0; p < PREAMBLE_SYMBOLS; p = p + 1) begin : known
      localparam integer PLACE = p;

      assign in_preamble[p] = symbols == PLACE[PLACE_BITS-1:0];
      assign wrong[p]       = in_preamble[p] && symbol != PREAMBLE[3*p+:3];
    end

    if (PREAMBLE_SYMBOLS == 0) begin : unchecked
      /* verilator lint_off UNUSED */
      wire [2:0] ignored = symbol ^ PREAMBLE;
      /* verilator lint_on UNUSED */
    end

    for (t = 0; t < TYPES; t = t + 1) begin : molecule
      wire [IDLE_SUM_BITS-1:0] sum = idle_sums[t*IDLE_SUM_BITS+:IDLE_SUM_BITS];
      wire [IDLE_SUM_BITS-1:0] level = {{IDLE_BITS{levels[(t+1)*LEVEL_BITS-1]}}, levels[t*LEVEL_BITS+:LEVEL_BITS]};
      wire [IDLE_SUM_BITS-1:0] idle = {{IDLE_BITS{sum[IDLE_SUM_BITS-1]}}, sum[IDLE_BITS+:LEVEL_BITS]};
      wire [IDLE_SUM_BITS-1:0] change = fresh ? level << (IDLE_BITS - RECENT_BITS) : level - idle;

      always @(posedge clk) begin
        if (rst) idle_sums[t*IDLE_SUM_BITS+:IDLE_SUM_BITS] <= 0;
        else if (fresh ? measures : follows && timer == 0) idle_sums[t*IDLE_SUM_BITS+:IDLE_SUM_BITS] <= sum + change;
      end

      assign idles[t*LEVEL_BITS+:LEVEL_BITS] = idle[LEVEL_BITS-1:0];
    end
  endgenerate

  always @(posedge clk) begin
    if (rst || ends) begin
      level_sum <= 0;
      rise      <= 0;
    end else begin
      if (measures || follows) level_sum <= level_sum + {{RECENT_BITS{excess[LEVEL_BITS]}}, excess[LEVEL_BITS-1:0]};
      if (watch && listening) rise <= risen[RISEN_BITS-1] ? 0 : risen[RISE_BITS-1:0];
    end

    if (rst || starts) symbols <= 0;
    else if (take) symbols <= symbols + ONE_SYMBOL;

    if (rst) begin
      mode  <= SETTLING;
      timer <= MEASURED[TIMER_BITS-1:0];
      fresh <= 1'b1;
    end else if (starts) begin
      mode <= RECEIVING;
    end else if (ends) begin
      mode  <= SETTLING;
      timer <= SETTLE[TIMER_BITS-1:0];
    end else if (watch && settling && timer == ONE_TICK) begin
      mode  <= LISTENING;
      timer <= fresh ? 0 : REST[TIMER_BITS-1:0];
      fresh <= 1'b0;
    end else if (watch && listening && wakes) begin
      mode  <= WAITING;
      timer <= WAIT[TIMER_BITS-1:0];
    end else if (watch && timer != 0) begin
      timer <= less;
    end
  end
endmodule

`default_nettype wire
