// The receiver behind a front end: raw samples or pulses in, packets out. Without WAKE, it gives one endless packet.
//
// One job runs at a time, and each tick starts one. Outside a packet, nanorx_wake watches the tick's input. Inside,
// nanorx_sensor turns it into molecules, which are counted, and then the receiver behind gets the tick. Pulses are
// counted all the while, but the next tick must wait until that receiver is done too.
`timescale 1ns / 1ps
`default_nettype none

module nanorx_packet_receiver #(
    // nanorx_receiver describes these.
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

    // Which of the rest are used depends on the blocks that are built.
    /* verilator lint_off UNUSED */

    // nanorx_tracking_receiver describes these. It is built only with TIMING or GAIN.
    parameter integer HISTORY_BITS   = 0,
    parameter integer BLOCK_BITS     = 4,
    parameter integer QUIET_SYMBOL   = 0,
    parameter [63:0]  FLOOR          = 0,
    parameter integer TIMING         = 0,
    parameter integer SEGMENTS       = READS,
    parameter integer TICK_BITS      = 4,  // without TIMING, a read has 2 ** TICK_BITS ticks, 0 to 8
    parameter integer VIEWS          = 1,
    parameter integer SLOT_SUM_BITS  = 7,
    parameter integer FREQUENCY_BITS = 5,
    parameter [63:0]  LOCK_THRESHOLD = 0,
    parameter [VIEWS*TYPES*SEGMENTS*5-1:0] ERROR_ROWS    = 0,
    parameter [VIEWS*TYPES*SEGMENTS*5-1:0] LOCK_ROWS     = 0,
    parameter [                   6*8-1:0] TIMING_SHIFTS = 0,
    parameter integer GAIN           = 0,
    parameter integer TOTAL_BITS     = 7,
    parameter [                TOTAL_BITS-1:0] MEAN        = 1,
    parameter [(TOTAL_BITS<<HISTORY_BITS)-1:0] EXPECTED    = 0,
    parameter [(TOTAL_BITS<<HISTORY_BITS)-1:0] TOLERANCES  = 0,
    parameter [         (1<<HISTORY_BITS)-1:0] LEARNS      = 0,
    parameter [                       6*8-1:0] GAIN_SHIFTS = 0,

    // The sensor. Levels are in 64ths of an input's unit.
    parameter integer SAMPLE_BITS = 0,  // width of a sample, 2 to 24; 0: count `pulse` instead
    parameter integer INVERTED    = 0,  // 1: molecules lower the sample
    parameter integer MULTIPLIER  = 1,  // a unit is MULTIPLIER / 2 ** SHIFT molecules in a tick; 1 to 255
    parameter integer SHIFT       = 0,  // 0 to 24
    parameter [63:0]  BIAS        = 0,  // a level that is added to each input, in two's complement
    parameter [63:0]  DEBT        = 0,  // up to this many molecules below zero are taken from later ticks

    // Waking. Times are in ticks.
    parameter integer WAKE             = 0,  // 1: build nanorx_wake; 0: always awake
    parameter integer PACKET_SYMBOLS   = 1,  // what a packet carries
    parameter [63:0]  SLACK            = 0,  // only what a tick has over the recent level and this adds to the rise
    parameter [63:0]  MARGIN           = 0,  // a rise over this wakes the receiver
    parameter integer WAIT             = 0,  // from the wake to the first decoded slot
    parameter integer RECENT_BITS      = 1,  // the recent level follows over 2 ** RECENT_BITS ticks, 1 to IDLE_BITS
    parameter integer IDLE_BITS        = 1,  // and the idle level over 2 ** IDLE_BITS, up to 16
    parameter integer PAUSE            = 0,  // after a packet, until the recent level is measured again
    parameter integer REST             = 0,  // after that, until the idle level follows again
    parameter integer START_STATES     = 0,  // [type], MEMORY_BITS each: the decoder's states as a packet starts
    parameter integer PREAMBLE_SYMBOLS = 0,  // these must be decoded first, and are not part of the packet
    parameter [(PREAMBLE_SYMBOLS > 0 ? PREAMBLE_SYMBOLS : 1)*3-1:0] PREAMBLE = 0,  // [place], 3 bits each
    /* verilator lint_on UNUSED */

    // Derived; do not set.
    parameter integer INPUT_BITS = SAMPLE_BITS != 0 ? SAMPLE_BITS : COUNTER_BITS,

    parameter integer BLOCK_RAM = 0,  // nanorx_receiver describes it

    // nanorx_crc describes these. It is built only with WAKE and CRC_BITS.
    /* verilator lint_off UNUSED */
    parameter integer CRC_BITS       = 0,
    parameter integer CRC_POLYNOMIAL = 0,
    parameter integer CRC_RESIDUE    = 0
    /* verilator lint_on UNUSED */,

    // nanorx_decoder and nanorx_gain describe these.
    /* verilator lint_off UNUSED */
    parameter integer TAILS = 0, RAISED_BITS = SUM_BITS,
    parameter TAIL_STEPS = 0, TAIL_DECAYS = 0, TAIL_SCALES = 0, TAIL_NEGATE = 0, TAIL_STARTS = 0,
    parameter TAIL_WEIGHTS = 0, TAIL_SHIFT = 0,

    // nanorx_correlate describes the rest, most by shorter names. It is built only with WAKE and WINDOW.
    parameter integer WINDOW          = 0,  // scores count in so many last ticks of WAIT
    parameter integer TEMPLATE_STEPS  = 1,
    parameter integer STEP_BITS       = 0,
    parameter integer SCORE_SHIFT     = 0,
    parameter integer SCORE_THRESHOLD = 0,
    parameter integer HOLD            = 1,
    parameter integer EDGES           = 2,
    parameter [EDGES*8-1:0] AGES      = 0
    /* verilator lint_on UNUSED */
) (
    input wire                        clk,
    input wire                        rst,     // synchronous, active high; three cycles if ASYNCHRONOUS
    /* verilator lint_off UNUSED */
    input wire [           TYPES-1:0] pulse,   // without SAMPLE_BITS: one molecule in each cycle that it is high
    input wire [TYPES*INPUT_BITS-1:0] sample,  // with them: two's complement, type 0 lowest, taken as a tick ends
    input wire                        tick,    // ends a tick; ignored if the timer is built
    /* verilator lint_on UNUSED */
    input wire                        align,   // the next tick is the first of a slot of type 0, and of a packet

    // One transfer for each symbol of a packet, with its Gray-coded bits in the low bits.
    output wire       m_axis_tvalid,  // low throughout reset
    input  wire       m_axis_tready,
    output wire [7:0] m_axis_tdata,
    output reg        m_axis_tlast,

    output wire awake,   // from a wake to the end of its packet
    output wire locked,  // the loops have found the sender

    // Sticky until reset.
    output wire counter_overflow,
    output wire accumulator_overflow,
    output reg  overrun,  // a tick came before the job was done; it and all later ones are ignored

    // With WRITABLE = 1; see nanorx_table.
    input wire        table_write,
    input wire [23:0] table_address,
    input wire [63:0] table_data,

    output reg m_axis_tuser  // with m_axis_tlast: the packet fails its CRC
);
  localparam integer LANE_BITS = (COUNTER_BITS + 7) / 8 * 8;
  localparam integer LEVEL_BITS = INPUT_BITS + 7;
  localparam integer SYMBOL_BITS = $clog2(LEVELS);
  localparam integer TICKS_PER_READ = (TIMING != 0 ? SEGMENTS / READS : 1) << TICK_BITS;
  localparam integer ARRIVAL_BITS = TIMING != 0 ? 1 : COUNTER_BITS;  // the timing loop takes molecules one by one
  localparam [COUNTER_BITS-1:0] ONE_MOLECULE = 1;

  generate
    if (CLOCKS_PER_READ % TICKS_PER_READ != 0) begin : illegal_timer
      nanorx_error_clocks_per_read_must_be_a_multiple_of_the_ticks_in_a_read halt ();
    end
    if (SAMPLE_BITS != 0 && ASYNCHRONOUS != 0) begin : illegal_synchroniser
      nanorx_error_samples_must_be_synchronous halt ();
    end
  endgenerate

  // The job. One of these says how far it is, until the receiver behind has it.
  reg measuring, splitting, counting;
  reg align_waits;  // for the job before it

  wire strobe, receiving, restart, scoring;
  wire inner_tick, inner_busy, decided, in_packet, last, crc_fails;
  wire [TYPES-1:0] replaying;

  wire busy = measuring || scoring || splitting || counting || inner_busy || decided;
  wire tick_ends = strobe && !busy && !overrun;
  wire aligns = align_waits && !busy;
  wire counted = counting && replaying == 0;

  always @(posedge clk) begin
    if (rst) begin
      {measuring, splitting, counting, align_waits, overrun} <= 0;
    end else begin
      measuring   <= tick_ends;
      splitting   <= measuring && receiving;
      counting    <= splitting || (counting && !counted);
      align_waits <= align || (align_waits && busy);
      if (strobe && busy) overrun <= 1'b1;
    end
  end

  // The output has its own register, so that a packet's last symbol can wait there while the next packet starts.
  /* verilator lint_off UNUSED */
  wire [7:0] decision;
  wire [TYPES*LEVEL_BITS-1:0] levels;
  /* verilator lint_on UNUSED */
  reg [SYMBOL_BITS-1:0] gray_code;
  reg offered;

  wire room = !in_packet || !offered || m_axis_tready;
  wire gives = decided && room && in_packet;

  always @(posedge clk) begin
    offered <= !rst && (gives || (offered && !m_axis_tready));
    if (gives) gray_code <= decision[SYMBOL_BITS-1:0];
    if (rst || gives) m_axis_tlast <= !rst && last;
    if (rst || gives) m_axis_tuser <= !rst && last && crc_fails;
  end

  assign m_axis_tvalid = offered && !rst;
  assign m_axis_tdata  = {{8 - SYMBOL_BITS{1'b0}}, gray_code};

  wire [TYPES*LEVEL_BITS-1:0] idles;
  wire [TYPES*ARRIVAL_BITS-1:0] arrivals;
  wire saturated;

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
      wire [INPUT_BITS-1:0] value;
      wire [COUNTER_BITS-1:0] molecules;

      if (SAMPLE_BITS != 0) begin : sampled
        assign value = sample[t*INPUT_BITS+:INPUT_BITS];
      end else begin : pulsed
        wire arrival;
        /* verilator lint_off UNUSED */
        wire full;  // a tick's input saturates without a flag, as in the model
        /* verilator lint_on UNUSED */

        if (ASYNCHRONOUS != 0) begin : asynchronous
          nanorx_synchroniser synchroniser (.clk(clk), .pulse(pulse[t]), .arrival(arrival));
        end else begin : synchronous
          assign arrival = pulse[t];
        end

        nanorx_counter #(
            .COUNTER_BITS(COUNTER_BITS)
        ) counter (
            .clk(clk), .rst(rst), .arrival(arrival), .read(strobe || align), .count(value), .overflow(full)
        );
      end

      nanorx_sensor #(
          .INPUT_BITS(INPUT_BITS), .SIGNED_INPUT(SAMPLE_BITS != 0 ? 1 : 0), .COUNTER_BITS(COUNTER_BITS),
          .INVERTED(INVERTED), .MULTIPLIER(MULTIPLIER), .SHIFT(SHIFT), .BIAS(BIAS), .DEBT(DEBT)
      ) sensor (
          .clk(clk), .restart(rst || restart), .load(tick_ends), .value(value),
          .level(levels[t*LEVEL_BITS+:LEVEL_BITS]), .idle(idles[t*LEVEL_BITS+:LEVEL_BITS]),
          .scale(measuring && receiving), .split(splitting), .molecules(molecules)
      );

      if (TIMING != 0) begin : one_by_one
        reg [COUNTER_BITS-1:0] left;

        always @(posedge clk) begin
          if (rst) left <= 0;
          else if (splitting) left <= molecules;
          else if (replaying[t]) left <= left - ONE_MOLECULE;
        end

        assign replaying[t] = left != 0;
        assign arrivals[t]  = replaying[t];
      end else begin : at_once
        assign replaying[t] = 1'b0;
        assign arrivals[t*ARRIVAL_BITS+:ARRIVAL_BITS] = splitting ? molecules : 0;
      end
    end

    if (WAKE != 0) begin : with_wake
      reg saturated_before;  // a packet's start resets the decoder, and its flag with it
      wire search, found, due;
      wire watch = measuring && !receiving;

      nanorx_wake #(
          .LEVEL_BITS(LEVEL_BITS), .TYPES(TYPES), .PACKET_SYMBOLS(PACKET_SYMBOLS), .SLACK(SLACK), .MARGIN(MARGIN),
          .WAIT(WAIT), .RECENT_BITS(RECENT_BITS), .IDLE_BITS(IDLE_BITS), .PAUSE(PAUSE), .REST(REST),
          .PREAMBLE_SYMBOLS(PREAMBLE_SYMBOLS), .PREAMBLE(PREAMBLE), .WINDOW(WINDOW)
      ) wake (
          .clk(clk), .rst(rst), .watch(watch && (search || !found)), .levels(levels), .idles(idles),
          .align(aligns || due), .starts(restart), .awake(awake), .receiving(receiving),
          .take(decided && room), .symbol(decision[2:0] ^ decision[3:1] ^ decision[4:2]),
          .in_packet(in_packet), .last(last), .search(search)
      );

      if (WINDOW != 0) begin : with_correlate
        nanorx_correlate #(
            .LEVEL_BITS(LEVEL_BITS), .TYPES(TYPES), .STEPS(TEMPLATE_STEPS), .STEP_BITS(STEP_BITS), .SHIFT(SCORE_SHIFT),
            .THRESHOLD(SCORE_THRESHOLD), .HOLD(HOLD), .EDGES(EDGES), .AGES(AGES)
        ) correlate (
            .clk(clk), .restart(rst || restart), .watch(watch), .levels(levels), .search(search),
            .busy(scoring), .found(found), .due(due)
        );
      end else begin : without_correlate
        assign {scoring, found, due} = 0;
      end

      always @(posedge clk) saturated_before <= !rst && accumulator_overflow;

      assign accumulator_overflow = saturated || saturated_before;
    end else begin : without_wake
      assign idles                = 0;
      assign scoring              = 1'b0;
      assign restart              = aligns;
      assign awake                = 1'b1;
      assign receiving            = 1'b1;
      assign in_packet            = 1'b1;
      assign last                 = 1'b0;
      assign accumulator_overflow = saturated;
    end

    if (WAKE != 0 && CRC_BITS != 0) begin : with_crc
      nanorx_crc #(
          .SYMBOL_BITS(SYMBOL_BITS), .BITS(CRC_BITS), .POLYNOMIAL(CRC_POLYNOMIAL), .RESIDUE(CRC_RESIDUE)
      ) crc (
          .clk(clk), .restart(rst || restart), .take(gives), .gray_code(decision[SYMBOL_BITS-1:0]), .fails(crc_fails)
      );
    end else begin : without_crc
      assign crc_fails = 1'b0;
    end

    if (TIMING != 0 || TICK_BITS == 0) begin : each_tick
      assign inner_tick = counted;
    end else begin : each_read
      localparam [TICK_BITS-1:0] ONE_TICK = 1;

      reg [TICK_BITS-1:0] ticks;  // of the present read

      always @(posedge clk) begin
        if (rst || restart) ticks <= 0;
        else if (counted) ticks <= ticks + ONE_TICK;
      end

      assign inner_tick = counted && &ticks;
    end

    if (TIMING != 0 || GAIN != 0) begin : with_loops
      /* verilator lint_off UNUSED */
      wire inner_overrun;  // never: a tick waits for `inner_busy`
      /* verilator lint_on UNUSED */

      nanorx_tracking_receiver #(
          .TAILS(TAILS), .RAISED_BITS(RAISED_BITS), .TAIL_STEPS(TAIL_STEPS), .TAIL_DECAYS(TAIL_DECAYS),
          .TAIL_SCALES(TAIL_SCALES), .TAIL_NEGATE(TAIL_NEGATE), .TAIL_STARTS(TAIL_STARTS),
          .TAIL_WEIGHTS(TAIL_WEIGHTS), .TAIL_SHIFT(TAIL_SHIFT),
          .READS(READS), .MEMORY_BITS(MEMORY_BITS), .TYPES(TYPES), .DELAY(DELAY), .COUNTER_BITS(COUNTER_BITS),
          .WEIGHT_BITS(WEIGHT_BITS), .SUM_BITS(SUM_BITS), .SIGNED(SIGNED), .HAS_WEIGHTS(HAS_WEIGHTS),
          .HAS_NEXT_STATE(HAS_NEXT_STATE), .SERIAL(SERIAL), .WRITABLE(WRITABLE),
          .WEIGHTS_FILE(WEIGHTS_FILE), .THRESHOLDS_FILE(THRESHOLDS_FILE), .NEXT_STATE_FILE(NEXT_STATE_FILE),
          .LEVELS(LEVELS), .ZONES(ZONES), .HAS_SYMBOLS(HAS_SYMBOLS), .SYMBOLS_FILE(SYMBOLS_FILE),
          .HISTORY_BITS(HISTORY_BITS), .BLOCK_BITS(BLOCK_BITS), .QUIET_SYMBOL(QUIET_SYMBOL), .FLOOR(FLOOR),
          .TIMING(TIMING), .SEGMENTS(SEGMENTS), .TICK_BITS(TICK_BITS), .VIEWS(VIEWS), .SLOT_SUM_BITS(SLOT_SUM_BITS),
          .FREQUENCY_BITS(FREQUENCY_BITS), .LOCK_THRESHOLD(LOCK_THRESHOLD), .ERROR_ROWS(ERROR_ROWS),
          .LOCK_ROWS(LOCK_ROWS), .TIMING_SHIFTS(TIMING_SHIFTS),
          .GAIN(GAIN), .TOTAL_BITS(TOTAL_BITS), .MEAN(MEAN), .EXPECTED(EXPECTED), .TOLERANCES(TOLERANCES),
          .LEARNS(LEARNS), .GAIN_SHIFTS(GAIN_SHIFTS),
          .ARRIVAL_BITS(ARRIVAL_BITS), .RESTARTS(WAKE), .START_STATES(START_STATES), .BLOCK_RAM(BLOCK_RAM)
      ) inner (
          .clk(clk), .rst(rst), .pulse(arrivals), .tick(inner_tick), .align(restart), .busy(inner_busy),
          .m_axis_tvalid(decided), .m_axis_tready(room), .m_axis_tdata(decision), .locked(locked),
          .counter_overflow(counter_overflow), .accumulator_overflow(saturated), .overrun(inner_overrun),
          .table_write(table_write), .table_address(table_address), .table_data(table_data)
      );
    end else begin : without_loops
      // No molecule comes during a job, so the counters themselves hold the read.
      reg decoding;
      reg aligned;  // `align` has come since the last read
      wire decoder_ready;
      wire taken = decoding && decoder_ready;
      wire [TYPES-1:0] overflows;
      wire [TYPES*LANE_BITS-1:0] counts;

      always @(posedge clk) begin
        decoding <= !rst && (inner_tick || (decoding && !taken));
        aligned  <= !rst && WAKE == 0 && (restart || (aligned && !taken));
      end

      for (t = 0; t < TYPES; t = t + 1) begin : molecule
        nanorx_counter #(
            .COUNTER_BITS(COUNTER_BITS), .ARRIVAL_BITS(ARRIVAL_BITS)
        ) counter (
            .clk(clk), .rst(rst), .arrival(arrivals[t*ARRIVAL_BITS+:ARRIVAL_BITS]), .read(taken || restart),
            .count(counts[t*LANE_BITS+:COUNTER_BITS]), .overflow(overflows[t])
        );

        if (LANE_BITS > COUNTER_BITS) begin : padding
          assign counts[t*LANE_BITS+COUNTER_BITS+:LANE_BITS-COUNTER_BITS] = 0;
        end
      end

      /* verilator lint_off UNUSED */
      wire [TYPES*(TAILS>0?TAILS:1)*32-1:0] tails;
      /* verilator lint_on UNUSED */

      nanorx_decoder #(
          .TAILS(TAILS), .RAISED_BITS(RAISED_BITS), .TAIL_STEPS(TAIL_STEPS), .TAIL_DECAYS(TAIL_DECAYS),
          .TAIL_SCALES(TAIL_SCALES), .TAIL_NEGATE(TAIL_NEGATE), .TAIL_STARTS(TAIL_STARTS),
          .READS(READS), .MEMORY_BITS(MEMORY_BITS), .TYPES(TYPES), .DELAY(DELAY), .COUNTER_BITS(COUNTER_BITS),
          .WEIGHT_BITS(WEIGHT_BITS), .SUM_BITS(SUM_BITS), .SIGNED(SIGNED), .HAS_WEIGHTS(HAS_WEIGHTS),
          .HAS_NEXT_STATE(HAS_NEXT_STATE), .SERIAL(SERIAL), .WRITABLE(WRITABLE),
          .WEIGHTS_FILE(WEIGHTS_FILE), .THRESHOLDS_FILE(THRESHOLDS_FILE), .NEXT_STATE_FILE(NEXT_STATE_FILE),
          .LEVELS(LEVELS), .ZONES(ZONES), .HAS_SYMBOLS(HAS_SYMBOLS), .SYMBOLS_FILE(SYMBOLS_FILE),
          .START_STATES(START_STATES), .RESTARTS(WAKE), .BLOCK_RAM(BLOCK_RAM)
      ) decoder (
          .clk(clk), .rst(rst || (WAKE != 0 && restart)),
          .s_axis_tvalid(decoding), .s_axis_tready(decoder_ready), .s_axis_tdata(counts), .s_axis_tuser(aligned),
          .tails(tails),
          .m_axis_tvalid(decided), .m_axis_tready(room), .m_axis_tdata(decision), .accumulator_overflow(saturated),
          .table_write(table_write), .table_address(table_address), .table_data(table_data)
      );

      assign inner_busy       = decoding;
      assign counter_overflow = |overflows;
      assign locked           = 1'b0;
    end
  endgenerate
endmodule

`default_nettype wire
