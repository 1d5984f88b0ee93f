// The whole receiver: detector pulses in, decisions out.
`timescale 1ns / 1ps
`default_nettype none

module nanorx_receiver #(
    parameter integer READS           = 4,   // N: reads in a slot, 1 to 128
    parameter integer MEMORY_BITS     = 3,   // B: bits of state for each molecule type, 0 to 12
    parameter integer TYPES           = 1,   // molecule types: 1 for CSK, 2 for MCSK
    parameter integer DELAY           = 0,   // later slots whose reads a symbol also takes: CSK 0 to 3, MCSK 0 or 1
    parameter integer COUNTER_BITS    = 8,   // width of a count, 1 to 24
    parameter integer WRAP            = 0,   // a full counter: 0 stays full, 1 returns to 0
    parameter integer WEIGHT_BITS     = 4,   // width of a weight, 1 to 24
    parameter integer SUM_BITS        = 14,  // width of the saturating sum and of a threshold, 1 to 62
    parameter integer SIGNED          = 0,   // 1: weights, sums and thresholds are two's complement
    parameter integer HAS_WEIGHTS     = 1,   // 0: every weight is 1, with no file and no multiplier
    parameter integer HAS_NEXT_STATE  = 0,   // 0: the memory is a shift register, with no file
    parameter integer SERIAL          = 0,   // a product takes 0: one cycle, 1: WEIGHT_BITS + 1 cycles
    parameter integer WRITABLE        = 0,   // 1: the table is a RAM, and the files are its first contents
    parameter integer ASYNCHRONOUS    = 0,   // 1: count rising edges of `pulse`, through a synchroniser
    parameter integer CLOCKS_PER_READ = 0,   // period of the read timer; 0: use the `read` input
    parameter         WEIGHTS_FILE    = "weights.mem",     // a word for each read of each state
    parameter         THRESHOLDS_FILE = "thresholds.mem",  // ZONES - 1 rising words for each state
    parameter         NEXT_STATE_FILE = "next_state.mem",  // a word for each zone of each state
    parameter integer LEVELS          = 2,       // the sender's levels: 2, 4 or 8
    parameter integer ZONES           = LEVELS,  // parts into which the thresholds cut the sum, LEVELS to 16
    parameter integer HAS_SYMBOLS     = 0,       // 0: a zone's number is its symbol, with no file
    parameter         SYMBOLS_FILE    = "symbols.mem",     // a level's number for each zone of each state
    parameter integer BLOCK_RAM       = 0,       // 1: the table's reads are clocked, as block RAM needs
    // nanorx_decoder describes these.
    parameter integer TAILS = 0, RAISED_BITS = SUM_BITS,
    parameter TAIL_STEPS = 0, TAIL_DECAYS = 0, TAIL_SCALES = 0, TAIL_NEGATE = 0, TAIL_STARTS = 0
) (
    input wire             clk,
    input wire             rst,    // synchronous, active high; three cycles if ASYNCHRONOUS
    input wire [TYPES-1:0] pulse,  // one molecule of that type in each cycle that it is high
    /* verilator lint_off UNUSED */
    input wire             read,   // ends a read; ignored if the timer is built
    /* verilator lint_on UNUSED */
    input wire             align,  // a slot of type 0 starts in this cycle

    // One transfer for each symbol, with its Gray-coded bits in the low bits.
    output wire       m_axis_tvalid,  // low throughout reset
    input  wire       m_axis_tready,
    output wire [7:0] m_axis_tdata,

    // Sticky until reset.
    output wire counter_overflow,
    output wire accumulator_overflow,
    output reg  overrun,  // a read came before the last was taken; no later read is decoded

    // With WRITABLE = 1; see nanorx_table.
    input wire        table_write,
    input wire [23:0] table_address,
    input wire [63:0] table_data
);
  localparam integer LANE_BITS = (COUNTER_BITS + 7) / 8 * 8;
  localparam integer PRODUCTS_PER_READ = TYPES == 1 ? DELAY + 1 : 1;
  localparam integer CYCLES_PER_PRODUCT = SERIAL != 0 && HAS_WEIGHTS != 0 ? WEIGHT_BITS + 1 : 1;
  localparam integer CYCLES_PER_READ = PRODUCTS_PER_READ * CYCLES_PER_PRODUCT;

  wire strobe;
  wire [TYPES-1:0] arrivals, overflows;
  wire [TYPES*LANE_BITS-1:0] counts;

  genvar t;
  generate
    if (CLOCKS_PER_READ != 0) begin : timed
      nanorx_timer #(
          .CLOCKS_PER_READ(CLOCKS_PER_READ)
      ) timer (
          .clk(clk), .rst(rst), .align(align), .read(strobe)
      );
    end else begin : strobed
      assign strobe = read;
    end

    // The read after `align` takes one cycle more.
    if (CLOCKS_PER_READ != 0 && CLOCKS_PER_READ <= CYCLES_PER_READ) begin : illegal
      nanorx_error_the_decoder_is_slower_than_the_timer halt ();
    end

    for (t = 0; t < TYPES; t = t + 1) begin : molecule
      if (ASYNCHRONOUS != 0) begin : asynchronous
        nanorx_synchroniser synchroniser (.clk(clk), .pulse(pulse[t]), .arrival(arrivals[t]));
      end else begin : synchronous
        assign arrivals[t] = pulse[t];
      end

      nanorx_counter #(
          .COUNTER_BITS(COUNTER_BITS), .WRAP(WRAP)
      ) counter (
          .clk(clk), .rst(rst), .arrival(arrivals[t]), .read(strobe || align),
          .count(counts[t*LANE_BITS+:COUNTER_BITS]), .overflow(overflows[t])
      );

      if (LANE_BITS > COUNTER_BITS) begin : padding
        assign counts[t*LANE_BITS+COUNTER_BITS+:LANE_BITS-COUNTER_BITS] = 0;
      end
    end
  endgenerate

  assign counter_overflow = |overflows;

  // One read waits here for the decoder. If another comes first, one of them would be lost and every later
  // slot would be cut in the wrong place, so the receiver raises `overrun` and takes no more.
  reg [TYPES*LANE_BITS-1:0] held_counts;
  reg held_first, held_valid;
  reg aligned;  // `align` has come since the last read
  wire decoder_ready;
  wire room = !held_valid || decoder_ready;

  always @(posedge clk) begin
    if (room && strobe) begin
      held_counts <= counts;
      held_first  <= aligned;
    end
    if (rst) begin
      held_valid <= 1'b0;
      overrun    <= 1'b0;
      aligned    <= 1'b0;
    end else begin
      held_valid <= (strobe && !overrun) || !room;
      if (strobe && !room) overrun <= 1'b1;
      aligned <= align || (aligned && !strobe);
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
      .LEVELS(LEVELS), .ZONES(ZONES), .HAS_SYMBOLS(HAS_SYMBOLS), .SYMBOLS_FILE(SYMBOLS_FILE), .BLOCK_RAM(BLOCK_RAM)
  ) decoder (
      .clk(clk), .rst(rst),
      .s_axis_tvalid(held_valid), .s_axis_tready(decoder_ready),
      .s_axis_tdata(held_counts), .s_axis_tuser(held_first),
      .m_axis_tvalid(m_axis_tvalid), .m_axis_tready(m_axis_tready), .m_axis_tdata(m_axis_tdata),
      .accumulator_overflow(accumulator_overflow), .tails(tails),
      .table_write(table_write), .table_address(table_address), .table_data(table_data)
  );
endmodule

`default_nettype wire
