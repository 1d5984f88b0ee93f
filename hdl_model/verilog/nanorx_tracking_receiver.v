// The receiver with its tracking loops: it finds the sender's slots, or its strength, or both.
//
// One job runs at a time. A tick that ends a read starts it: the counts are held, scaled and given to the decoder. If
// that decides a symbol, the loops then move. Molecules are counted all the while, but the next tick must wait.
`timescale 1ns / 1ps
`default_nettype none

module nanorx_tracking_receiver #(
    // nanorx_receiver describes these. SERIAL also applies to nanorx_scaler.
    parameter integer READS           = 4,
    parameter integer MEMORY_BITS     = 3,
    parameter integer TYPES           = 1,
    parameter integer DELAY           = 0,
    parameter integer COUNTER_BITS    = 8,
    parameter integer WEIGHT_BITS     = 4,
    parameter integer SUM_BITS        = 14,
    parameter integer SIGNED          = 0,
    parameter integer HAS_WEIGHTS     = 1,
    parameter integer HAS_NEXT_STATE  = 0,
    parameter integer SERIAL          = 0,
    parameter integer WRITABLE        = 0,
    parameter integer ASYNCHRONOUS    = 0,
    parameter integer CLOCKS_PER_READ = 0,  // in a nominal read: a multiple of its ticks; 0: use the `tick` input
    parameter         WEIGHTS_FILE    = "weights.mem",
    parameter         THRESHOLDS_FILE = "thresholds.mem",
    parameter         NEXT_STATE_FILE = "next_state.mem",
    parameter integer LEVELS          = 2,
    parameter integer ZONES           = LEVELS,
    parameter integer HAS_SYMBOLS     = 0,
    parameter         SYMBOLS_FILE    = "symbols.mem",

    // For both loops. In a list, entry 0 is in the low bits.
    parameter integer HISTORY_BITS = 0,  // of each type's decided symbols that the loops remember, 0 to 6
    parameter integer BLOCK_BITS   = 4,  // lock is judged on 2 ** BLOCK_BITS symbols at a time, 2 to 10
    parameter integer QUIET_SYMBOL = 0,  // the symbol that silence decodes as
    parameter [63:0]  FLOOR        = 0,  // a slot with more molecules than this is heard

    // A loop that is not built leaves its constants unused.
    /* verilator lint_off UNUSED */
    parameter integer TIMING         = 0,      // 1: build the timing loop; 0: every tick is a read
    parameter integer SEGMENTS       = READS,  // in a slot: a multiple of READS, 2 to 128
    parameter integer TICK_BITS      = 4,      // a segment has 2 ** TICK_BITS nominal ticks, 2 to 8
    parameter integer VIEWS          = 1,      // sets of rows, of which the history's low bits choose one: 1, 2, 4 or 8
    parameter integer SLOT_SUM_BITS  = 7,      // width that holds any slot's error and lock sum, 7 or more
    parameter integer FREQUENCY_BITS = 5,      // of the frequency's fraction, 2 to 11
    parameter [63:0]  LOCK_THRESHOLD = 0,      // a block whose lock sum is below this is bad
    parameter [VIEWS*TYPES*SEGMENTS*5-1:0] ERROR_ROWS    = 0,  // [view][type][segment], 5 bits signed
    parameter [VIEWS*TYPES*SEGMENTS*5-1:0] LOCK_ROWS     = 0,  // the same
    parameter [                   6*8-1:0] TIMING_SHIFTS = 0,  // [gear], 8 bits signed

    parameter integer GAIN       = 0,  // 1: build the gain loop
    parameter integer TOTAL_BITS = 7,  // width of a total, which holds any expected one plus its tolerance
    parameter [                TOTAL_BITS-1:0] MEAN        = 1,  // the total at which gears 0 and 1 aim
    parameter [(TOTAL_BITS<<HISTORY_BITS)-1:0] EXPECTED    = 0,  // [history], that at which the others aim
    parameter [(TOTAL_BITS<<HISTORY_BITS)-1:0] TOLERANCES  = 0,  // [history]; a total that is further off is a miss
    parameter [         (1<<HISTORY_BITS)-1:0] LEARNS      = 0,  // [history], whether those gears move the gain
    parameter [                       6*8-1:0] GAIN_SHIFTS = 0,  // [gear], 8 bits signed
    /* verilator lint_on UNUSED */

    // For nanorx_packet_receiver.
    parameter integer ARRIVAL_BITS = 1,  // without TIMING it may be COUNTER_BITS, which makes each `pulse` a number
    parameter integer RESTARTS     = 0,  // 1: `align` starts a packet, and keeps only the gain and the frequency
    parameter integer BLOCK_RAM    = 0,  // nanorx_receiver describes it
    parameter integer START_STATES = 0,  // nanorx_decoder describes it

    // nanorx_decoder and nanorx_gain describe these.
    /* verilator lint_off UNUSED */
    parameter integer TAILS = 0, RAISED_BITS = SUM_BITS,
    parameter TAIL_STEPS = 0, TAIL_DECAYS = 0, TAIL_SCALES = 0, TAIL_NEGATE = 0, TAIL_STARTS = 0,
    parameter TAIL_WEIGHTS = 0, TAIL_SHIFT = 0
    /* verilator lint_on UNUSED */
) (
    input wire             clk,
    input wire             rst,    // synchronous, active high; three cycles if ASYNCHRONOUS
    input wire [TYPES*ARRIVAL_BITS-1:0] pulse,  // one molecule of that type in each cycle that it is high
    /* verilator lint_off UNUSED */
    input wire             tick,   // ends a tick; ignored if the timer is built
    /* verilator lint_on UNUSED */
    input wire             align,  // a slot of type 0 starts in this cycle; the loops keep what they have learnt

    // One transfer for each symbol, with its Gray-coded bits in the low bits.
    output wire       m_axis_tvalid,
    input  wire       m_axis_tready,
    output wire [7:0] m_axis_tdata,

    output wire locked,  // the loops have found the sender
    output reg  busy,    // with a job, so that a tick would be lost

    // Sticky until reset.
    output wire counter_overflow,
    output wire accumulator_overflow,
    output reg  overrun,  // a tick came before the job was done; it and all later ones are ignored

    // With WRITABLE = 1; see nanorx_table.
    input wire        table_write,
    input wire [23:0] table_address,
    input wire [63:0] table_data
);
  localparam integer LANE_BITS = (COUNTER_BITS + 7) / 8 * 8;
  localparam integer TICKS_PER_READ = TIMING != 0 ? (SEGMENTS / READS) << TICK_BITS : 1;
  localparam integer SYMBOL_BITS = $clog2(LEVELS);
  localparam integer INDEX_BITS = HISTORY_BITS > 0 ? HISTORY_BITS : 1;
  localparam integer READ_BITS = READS > 1 ? $clog2(READS) : 1;
  localparam integer DELAY_BITS = DELAY > 1 ? 2 : 1;
  localparam integer TAIL_SLOTS = TAILS > 0 ? TAILS : 1;
  localparam [DELAY_BITS-1:0] ONE_SLOT = 1;

  generate
    if (TIMING == 0 && GAIN == 0) begin : illegal_loops
      nanorx_error_without_a_loop_use_nanorx_receiver halt ();
    end
    if (TIMING != 0 && (SEGMENTS < 2 || SEGMENTS % READS != 0)) begin : illegal_segments
      nanorx_error_segments_must_be_a_multiple_of_reads_and_2_or_more halt ();
    end
    if (VIEWS != 1 << $clog2(VIEWS) || VIEWS > 1 << HISTORY_BITS) begin : illegal_views
      nanorx_error_views_must_be_a_power_of_2_that_the_history_can_choose_from halt ();
    end
    if (ARRIVAL_BITS != 1 && (ARRIVAL_BITS != COUNTER_BITS || TIMING != 0 || ASYNCHRONOUS != 0)) begin : illegal_pulse
      nanorx_error_these_molecules_must_come_one_by_one halt ();
    end
    if (CLOCKS_PER_READ % TICKS_PER_READ != 0) begin : illegal_timer
      nanorx_error_clocks_per_read_must_be_a_multiple_of_the_ticks_in_a_read halt ();
    end
  endgenerate

  // The job. `busy` spans it, and one of the others says how far it is.
  reg scaling, decoding, remembering, loading, shifting, integrating, finishing;

  wire strobe;
  wire restart = RESTARTS != 0 && align;
  wire tick_ends = strobe && !busy && !overrun;
  wire read_ends, slot_ends;
  wire scaled, decoder_ready, timing_shifted, gain_shifted;
  wire taken = decoding && decoder_ready;
  wire steering = shifting && timing_shifted && gain_shifted;

  // The place in the stream, as of the last tick.
  reg fresh;                   // no read of this slot has ended
  reg turn;                    // molecule type of the present slot
  reg [DELAY_BITS-1:0] slots;  // whole slots since the start, up to DELAY
  reg aligned;                 // `align` has come since the last read

  wire primed = DELAY == 0 || slots == DELAY[DELAY_BITS-1:0];  // the present slot ends with a decision
  wire fresh_after = read_ends ? slot_ends : fresh;
  wire turn_after = TYPES == 2 && turn != slot_ends;
  wire cut_short = align && (!fresh_after || turn_after);

  always @(posedge clk) begin
    fresh   <= rst || align || fresh_after;
    turn    <= !rst && !align && turn_after;
    aligned <= !rst && (align || (aligned && !read_ends));
    if (rst || restart || cut_short) slots <= 0;
    else if (slot_ends && !primed) slots <= slots + ONE_SLOT;
  end

  // What the job needs to know of its read.
  wire [TYPES*COUNTER_BITS-1:0] counts;
  reg  [TYPES*COUNTER_BITS-1:0] held_counts;
  reg held_first, decides, decided_type;

  always @(posedge clk) begin
    if (!busy) begin
      held_counts  <= counts;
      held_first   <= aligned;
      decides      <= slot_ends && primed;
      decided_type <= TYPES == 2 && turn != (DELAY == 1);
    end
    if (rst) begin
      {busy, scaling, decoding, remembering, loading, shifting, integrating, finishing} <= 0;
      overrun <= 1'b0;
    end else begin
      busy        <= read_ends || (busy && !(taken && !decides) && !finishing);
      scaling     <= GAIN != 0 && (read_ends || (scaling && !scaled));
      decoding    <= (GAIN != 0 ? scaled : read_ends) || (decoding && !taken);
      remembering <= taken && decides;
      loading     <= remembering;
      shifting    <= loading || (shifting && !steering);
      integrating <= steering;
      finishing   <= integrating;
      if (strobe && busy) overrun <= 1'b1;
    end
  end

  // The decoder's output keeps a decision until the next, whether or not it has been taken.
  wire [SYMBOL_BITS-1:0] gray_code = m_axis_tdata[SYMBOL_BITS-1:0];
  wire [SYMBOL_BITS-1:0] symbol = gray_code ^ (gray_code >> 1) ^ (gray_code >> 2);

  wire [TYPES*ARRIVAL_BITS-1:0] arrivals;
  wire [TYPES-1:0] overflows;
  wire [TYPES*COUNTER_BITS-1:0] scaled_counts;
  wire [TYPES*LANE_BITS-1:0] lanes;
  wire [TYPES*INDEX_BITS-1:0] histories;
  wire [SLOT_SUM_BITS-1:0] slot_lock_sum;
  wire [2:0] gear;
  wire listening, miss;
  wire start_slot = fresh && !busy;

  // Which of these is used depends on the loops that are built.
  /* verilator lint_off UNUSED */
  wire [TYPES-1:0] counted;
  wire [1:0] octave;
  wire [TYPES*TAIL_SLOTS*32-1:0] tails;
  wire [INDEX_BITS-1:0] decided_history =
      decided_type ? histories[(TYPES-1)*INDEX_BITS+:INDEX_BITS] : histories[INDEX_BITS-1:0];
  /* verilator lint_on UNUSED */

  genvar t;
  generate
    if (CLOCKS_PER_READ != 0) begin : timed
      nanorx_timer #(
          .CLOCKS_PER_READ(CLOCKS_PER_READ / TICKS_PER_READ)
      ) timer (
          .clk(clk), .rst(rst), .align(align), .read(strobe)
      );
    end else begin : strobed
      assign strobe = tick;
    end

    for (t = 0; t < TYPES; t = t + 1) begin : molecule
      if (ASYNCHRONOUS != 0) begin : asynchronous
        nanorx_synchroniser synchroniser (.clk(clk), .pulse(pulse[t]), .arrival(arrivals[t]));
      end else begin : synchronous
        assign arrivals[t*ARRIVAL_BITS+:ARRIVAL_BITS] = pulse[t*ARRIVAL_BITS+:ARRIVAL_BITS];
      end

      nanorx_counter #(
          .COUNTER_BITS(COUNTER_BITS), .WRAP(0), .ARRIVAL_BITS(ARRIVAL_BITS)
      ) counter (
          .clk(clk), .rst(rst), .arrival(arrivals[t*ARRIVAL_BITS+:ARRIVAL_BITS]), .read(read_ends || align),
          .count(counts[t*COUNTER_BITS+:COUNTER_BITS]), .overflow(overflows[t])
      );

      // The loops see only the molecules that the counter has room for.
      assign counted[t] = arrivals[t] && (read_ends || align || !(&counts[t*COUNTER_BITS+:COUNTER_BITS]));

      assign lanes[t*LANE_BITS+:COUNTER_BITS] = scaled_counts[t*COUNTER_BITS+:COUNTER_BITS];
      if (LANE_BITS > COUNTER_BITS) begin : padding
        assign lanes[t*LANE_BITS+COUNTER_BITS+:LANE_BITS-COUNTER_BITS] = 0;
      end

      reg [INDEX_BITS-1:0] history;  // the newest symbol lowest
      /* verilator lint_off UNUSED */
      wire [INDEX_BITS+SYMBOL_BITS-1:0] longer = {history, symbol};
      /* verilator lint_on UNUSED */

      always @(posedge clk) begin
        if (rst || restart || HISTORY_BITS == 0) history <= 0;
        else if (remembering && decided_type == (t == 1)) history <= longer[INDEX_BITS-1:0];
      end

      assign histories[t*INDEX_BITS+:INDEX_BITS] = history;
    end

    if (TIMING != 0) begin : with_timing
      localparam integer VIEW_BITS = VIEWS > 1 ? $clog2(VIEWS) : 1;

      nanorx_timing #(
          .READS(READS), .TYPES(TYPES), .SEGMENTS(SEGMENTS), .TICK_BITS(TICK_BITS), .VIEWS(VIEWS),
          .SLOT_SUM_BITS(SLOT_SUM_BITS), .FREQUENCY_BITS(FREQUENCY_BITS),
          .ERROR_ROWS(ERROR_ROWS), .LOCK_ROWS(LOCK_ROWS), .SHIFTS(TIMING_SHIFTS)
      ) timing (
          .clk(clk), .rst(rst), .tick(tick_ends), .align(align), .restart(restart), .counted(counted), .turn(turn),
          .read_ends(read_ends), .slot_ends(slot_ends),
          .load(loading), .shifted(timing_shifted), .steer(steering), .integrate(integrating), .finish(finishing),
          .chosen_view(VIEWS > 1 ? decided_history[VIEW_BITS-1:0] : {VIEW_BITS{1'b0}}),
          .listening(listening), .gear(gear), .octave(octave), .slot_lock_sum(slot_lock_sum)
      );
    end else begin : without_timing
      localparam [READ_BITS-1:0] ONE = 1;
      localparam [READ_BITS-1:0] LAST_READ = READS[READ_BITS-1:0] - ONE;

      reg [READ_BITS-1:0] read;  // place in the slot

      always @(posedge clk) begin
        if (rst || align || slot_ends) read <= 0;
        else if (read_ends) read <= read + ONE;
      end

      assign read_ends      = tick_ends;
      assign slot_ends      = tick_ends && read == LAST_READ;
      assign timing_shifted = 1'b1;
      assign slot_lock_sum  = 0;
    end

    if (GAIN != 0) begin : with_gain
      nanorx_gain #(
          .TYPES(TYPES), .COUNTER_BITS(COUNTER_BITS), .SERIAL(SERIAL), .HISTORY_BITS(HISTORY_BITS),
          .TOTAL_BITS(TOTAL_BITS), .MEAN(MEAN), .EXPECTED(EXPECTED), .TOLERANCES(TOLERANCES), .LEARNS(LEARNS),
          .SHIFTS(GAIN_SHIFTS), .TAILS(TAIL_SLOTS), .TAIL_WEIGHTS(TAIL_WEIGHTS), .TAIL_SHIFT(TAIL_SHIFT),
          .TAIL_BITS(TYPES * TAIL_SLOTS * 32)
      ) gain (
          .clk(clk), .rst(rst), .start_slot(start_slot), .start_totals(aligned && !busy),
          .scale(scaling), .counts(held_counts), .scaled(scaled), .scaled_counts(scaled_counts), .add(taken),
          .load(loading), .shifted(gain_shifted), .steer(steering), .decided_type(decided_type),
          .history({tails, decided_history}), .listening(listening), .gear(gear), .octave(octave), .miss(miss)
      );
    end else begin : without_gain
      assign scaled        = 1'b0;
      assign scaled_counts = held_counts;
      assign gain_shifted  = 1'b1;
      assign octave        = 2'd2;
      assign miss          = 1'b0;
    end
  endgenerate

  assign counter_overflow = |overflows;

  nanorx_lock #(
      .TYPES(TYPES), .COUNTER_BITS(COUNTER_BITS), .SLOT_SUM_BITS(SLOT_SUM_BITS), .BLOCK_BITS(BLOCK_BITS),
      .FLOOR(FLOOR), .LOCK_THRESHOLD(LOCK_THRESHOLD)
  ) lock (
      .clk(clk), .rst(rst), .restart(restart), .start_slot(start_slot), .add(taken), .counts(held_counts),
      .hear(remembering), .listening(listening), .judge(steering), .quiet(symbol == QUIET_SYMBOL[SYMBOL_BITS-1:0]),
      .slot_lock_sum(slot_lock_sum), .miss(miss), .finish(finishing), .gear(gear), .locked(locked)
  );

  nanorx_decoder #(
      .TAILS(TAILS), .RAISED_BITS(RAISED_BITS), .TAIL_STEPS(TAIL_STEPS), .TAIL_DECAYS(TAIL_DECAYS),
      .TAIL_SCALES(TAIL_SCALES), .TAIL_NEGATE(TAIL_NEGATE), .TAIL_STARTS(TAIL_STARTS),
      .START_STATES(START_STATES), .RESTARTS(RESTARTS),
      .READS(READS), .MEMORY_BITS(MEMORY_BITS), .TYPES(TYPES), .DELAY(DELAY), .COUNTER_BITS(COUNTER_BITS),
      .WEIGHT_BITS(WEIGHT_BITS), .SUM_BITS(SUM_BITS), .SIGNED(SIGNED), .HAS_WEIGHTS(HAS_WEIGHTS),
      .HAS_NEXT_STATE(HAS_NEXT_STATE), .SERIAL(SERIAL), .WRITABLE(WRITABLE),
      .WEIGHTS_FILE(WEIGHTS_FILE), .THRESHOLDS_FILE(THRESHOLDS_FILE), .NEXT_STATE_FILE(NEXT_STATE_FILE),
      .LEVELS(LEVELS), .ZONES(ZONES), .HAS_SYMBOLS(HAS_SYMBOLS), .SYMBOLS_FILE(SYMBOLS_FILE), .BLOCK_RAM(BLOCK_RAM)
  ) decoder (
      .clk(clk), .rst(rst || restart),
      .s_axis_tvalid(decoding), .s_axis_tready(decoder_ready), .s_axis_tdata(lanes), .s_axis_tuser(held_first),
      .m_axis_tvalid(m_axis_tvalid), .m_axis_tready(m_axis_tready), .m_axis_tdata(m_axis_tdata),
      .accumulator_overflow(accumulator_overflow), .tails(tails),
      .table_write(table_write), .table_address(table_address), .table_data(table_data)
  );
endmodule

`default_nettype wire
