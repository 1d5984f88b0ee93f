// Counts in, decisions out, over AXI4-Stream:
//   sum    = sum over reads of weights[state][read] * count
//   zone   = how many of thresholds[state], plus the feedback of any tail registers, the sum exceeds
//   symbol = symbols[state][zone]
//
// Stage 0 adds up the symbol of the present slot. In MCSK with DELAY = 1 it then hands its sum to stage 1, which
// adds the next slot's counts of the same molecule type. The last stage decides. CSK with a delay looks ahead: it has
// one stage, which takes its counts from nanorx_window.
`timescale 1ns / 1ps
`default_nettype none

module nanorx_decoder #(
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
    parameter         WEIGHTS_FILE    = "weights.mem",
    parameter         THRESHOLDS_FILE = "thresholds.mem",
    parameter         NEXT_STATE_FILE = "next_state.mem",
    parameter integer LEVELS          = 2,
    parameter integer ZONES           = LEVELS,
    parameter integer HAS_SYMBOLS     = 0,
    parameter         SYMBOLS_FILE    = "symbols.mem",
    // Derived; do not set. A count takes whole bytes.
    parameter integer LANE_BITS       = (COUNTER_BITS + 7) / 8 * 8,
    parameter integer BLOCK_RAM       = 0,  // nanorx_receiver describes it
    // The states after a reset, MEMORY_BITS for each molecule type, with type 0 lowest.
    parameter integer START_STATES    = 0,
    // 1: `rst` also starts each packet. It then depends on `m_axis_tvalid`, which must not depend on it in turn.
    parameter integer RESTARTS        = 0,
    // Tail registers. nanorx_tail describes the lists.
    parameter integer TAILS           = 0,         // for each molecule type, 0 to 3
    parameter integer RAISED_BITS     = SUM_BITS,  // width that holds any threshold plus their feedback
    parameter integer TAIL_SLOTS      = TAILS > 0 ? TAILS : 1,  // derived; do not set
    /* verilator lint_off UNUSED */
    parameter [TAIL_SLOTS*LEVELS*16-1:0] TAIL_STEPS  = 0,
    parameter [        TAIL_SLOTS*8-1:0] TAIL_DECAYS = 0,
    parameter [        TAIL_SLOTS*8-1:0] TAIL_SCALES = 0,
    parameter [          TAIL_SLOTS-1:0] TAIL_NEGATE = 0,
    parameter [ TYPES*TAIL_SLOTS*32-1:0] TAIL_STARTS = 0
    /* verilator lint_on UNUSED */
) (
    input wire clk,
    input wire rst,  // synchronous, active high

    // One transfer for each read. Type 0's count is in the low lane; a lane's spare bits are ignored.
    input  wire                       s_axis_tvalid,
    output wire                       s_axis_tready,
    /* verilator lint_off UNUSED */
    input  wire [TYPES*LANE_BITS-1:0] s_axis_tdata,
    /* verilator lint_on UNUSED */
    input  wire                       s_axis_tuser,   // this read is the first of a slot of type 0

    // One transfer for each symbol, with its Gray-coded bits in the low bits.
    output wire       m_axis_tvalid,  // low throughout reset
    input  wire       m_axis_tready,
    output wire [7:0] m_axis_tdata,

    output reg accumulator_overflow,  // sticky: a sum saturated

    // With WRITABLE = 1; see nanorx_table.
    input wire        table_write,
    input wire [23:0] table_address,
    input wire [63:0] table_data,

    output wire [TYPES*TAIL_SLOTS*32-1:0] tails  // [type][register], for nanorx_gain
);
  localparam integer LOOKS_AHEAD = TYPES == 1 && DELAY > 0 ? 1 : 0;
  localparam integer STAGES = LOOKS_AHEAD != 0 ? 1 : DELAY + 1;
  localparam integer LAST_STAGE = STAGES - 1;
  localparam integer WINDOW = (DELAY + 1) * READS;  // counts that decide a symbol
  localparam integer PLACES = WINDOW / STAGES;      // those that one stage adds
  localparam integer STATE_BITS = MEMORY_BITS > 0 ? MEMORY_BITS : 1;
  localparam integer READ_BITS = READS > 1 ? $clog2(READS) : 1;
  localparam integer PLACE_BITS = PLACES > 1 ? $clog2(PLACES) : 1;
  localparam integer DELAY_BITS = DELAY > 1 ? 2 : 1;
  localparam integer ZONE_BITS = $clog2(ZONES);
  localparam integer SYMBOL_BITS = $clog2(LEVELS);
  localparam integer PRODUCT_BITS = WEIGHT_BITS + COUNTER_BITS;
  localparam [READ_BITS-1:0] ONE = 1;
  localparam [READ_BITS-1:0] LAST_READ = READS[READ_BITS-1:0] - ONE;
  localparam [DELAY_BITS-1:0] ONE_SLOT = 1;
  localparam [TYPES-1:0] TYPE_0 = 1;

  // Saturation logic is built only if some table and some counts can reach the end of the sum's range.
  localparam [63:0] LARGEST_WEIGHT = SIGNED != 0 ? 64'd1 << (WEIGHT_BITS - 1) : (64'd1 << WEIGHT_BITS) - 64'd1;
  localparam [63:0] LARGEST_SUM = WINDOW * LARGEST_WEIGHT * ((64'd1 << COUNTER_BITS) - 64'd1);
  localparam [63:0] SUM_LIMIT = SIGNED != 0 ? 64'd1 << (SUM_BITS - 1) : (64'd1 << SUM_BITS) - 64'd1;
  localparam integer SATURATE = LARGEST_SUM > SUM_LIMIT ? 1 : 0;

  generate
    if (TYPES < 1 || TYPES > 2 || DELAY < 0 || DELAY > (TYPES == 1 ? 3 : 1)) begin : illegal_mode
      nanorx_error_give_1_type_and_a_delay_up_to_3_or_2_types_and_a_delay_up_to_1 halt ();
    end
    if (LEVELS != 2 && LEVELS != 4 && LEVELS != 8) begin : illegal_levels
      nanorx_error_levels_must_be_2_4_or_8 halt ();
    end
    if (ZONES < LEVELS || ZONES > 16) begin : illegal_zones
      nanorx_error_zones_must_be_from_levels_to_16 halt ();
    end
    if (ZONES > LEVELS && HAS_SYMBOLS == 0) begin : illegal_symbols
      nanorx_error_more_zones_than_levels_need_stored_symbols halt ();
    end
    if (READS < 1 || READS > 128 || MEMORY_BITS < 0 || MEMORY_BITS > 12 || COUNTER_BITS < 1 || COUNTER_BITS > 24
        || WEIGHT_BITS < 1 || WEIGHT_BITS > 24 || SUM_BITS < 1 || SUM_BITS > 62 || SIGNED < 0 || SIGNED > 1)
    begin : illegal_size
      nanorx_error_a_size_is_out_of_range halt ();
    end
  endgenerate

  reg [      READ_BITS-1:0] read;     // place in the slot
  reg                       turn;     // molecule type of the present slot
  reg [     DELAY_BITS-1:0] slots;    // whole slots since the start, up to DELAY
  reg                       offered;  // a decision waits at the output
  reg [    SYMBOL_BITS-1:0] decided;  // its bits
  reg [STAGES*SUM_BITS-1:0] sums;

  wire [TYPES*STATE_BITS-1:0] type_states;
  /* verilator lint_off UNUSED */
  wire [STAGES*STATE_BITS-1:0] states;  // with BLOCK_RAM, only benches look at these
  /* verilator lint_on UNUSED */
  wire [STAGES*STATE_BITS-1:0] asked_states;
  wire [STAGES*WEIGHT_BITS-1:0] weights;
  wire [STAGES*SUM_BITS-1:0] totals;
  wire [STAGES*PRODUCT_BITS-1:0] products;
  wire [STAGES*COUNTER_BITS-1:0] arrived, counts;
  wire [STAGES-1:0] multiplied, saturated;
  wire [PLACE_BITS-1:0] place, asked_place;
  wire last_step, looked_up;
  wire [(ZONES-1)*SUM_BITS-1:0] thresholds;
  wire [ZONE_BITS-1:0] zone;
  wire [SYMBOL_BITS-1:0] symbol;
  wire [STATE_BITS-1:0] next_state;

  wire primed = DELAY == 0 || slots == DELAY[DELAY_BITS-1:0];  // the present slot is the last of a window
  wire [DELAY_BITS-1:0] slots_after = DELAY > 1 && !primed ? slots + ONE_SLOT : DELAY[DELAY_BITS-1:0];
  wire slot_ends = read == LAST_READ;
  wire symbol_ends = slot_ends && primed;

  // A first read that comes in mid-slot waits one cycle, in which the unfinished symbols are dropped.
  wire restart = s_axis_tvalid && s_axis_tuser && (read != 0 || turn);
  wire blocked = symbol_ends && offered && !m_axis_tready;
  wire products_ready = &multiplied && looked_up && !restart;
  assign s_axis_tready = products_ready && last_step && !blocked;
  wire take = s_axis_tvalid && s_axis_tready;
  wire decide = take && symbol_ends;

  // A read is taken with its last product. Only look-ahead has earlier ones.
  wire add_early = s_axis_tvalid && products_ready && !last_step;
  wire add = take || add_early;

  wire [SUM_BITS-1:0] total = totals[LAST_STAGE*SUM_BITS+:SUM_BITS];
  wire [SYMBOL_BITS-1:0] gray_code = symbol ^ (symbol >> 1);

  // With a delay, the symbol that ends in this slot is of the type that had the slot before.
  wire decided_type = STAGES == 2 ? !turn : turn;
  wire [TYPES-1:0] decided_type_mask = TYPE_0 << decided_type;
  wire [TYPES-1:0] update = decide ? decided_type_mask : 0;

  genvar s;
  generate
    if (LOOKS_AHEAD != 0) begin : look_ahead
      nanorx_window #(
          .READS(READS), .DELAY(DELAY), .COUNTER_BITS(COUNTER_BITS)
      ) window (
          .clk(clk), .rst(rst), .read(read), .newest(arrived), .advance(add),
          .count(counts), .place(place), .last_step(last_step)
      );
    end else begin : at_once
      assign counts    = arrived;
      assign place     = read;
      assign last_step = 1'b1;
    end

    if (BLOCK_RAM != 0) begin : ask_early
      nanorx_prefetch #(
          .TYPES(TYPES), .STAGES(STAGES), .STATE_BITS(STATE_BITS), .PLACE_BITS(PLACE_BITS), .START_STATES(START_STATES)
      ) prefetch (
          .place(place), .turn(turn), .type_states(type_states),
          .rst(rst), .restart(restart), .add(add), .leaves_slot(take && slot_ends),
          .update(update), .next_state(next_state), .coming_place(asked_place), .coming_states(asked_states)
      );

      // A write takes the place of that cycle's look-up, so the decoder waits for the next one.
      reg written;
      always @(posedge clk) written <= WRITABLE != 0 && table_write;
      assign looked_up = !written;
    end else begin : ask_now
      assign asked_place  = place;
      assign asked_states = states;
      assign looked_up    = 1'b1;
    end

    for (s = 0; s < STAGES; s = s + 1) begin : stage
      wire second_type = turn ^ (s == 1);
      wire holds_symbol = s < LAST_STAGE || primed;
      wire overflows;

      assign arrived[s*COUNTER_BITS+:COUNTER_BITS] =
          second_type ? s_axis_tdata[(TYPES-1)*LANE_BITS+:COUNTER_BITS] : s_axis_tdata[COUNTER_BITS-1:0];
      assign states[s*STATE_BITS+:STATE_BITS] =
          second_type ? type_states[(TYPES-1)*STATE_BITS+:STATE_BITS] : type_states[STATE_BITS-1:0];

      // Without stored weights the weight is the constant 1, and synthesis leaves only wires.
      nanorx_multiplier #(
          .COUNTER_BITS(COUNTER_BITS), .WEIGHT_BITS(WEIGHT_BITS), .SIGNED(SIGNED),
          .SERIAL(HAS_WEIGHTS != 0 ? SERIAL : 0)
      ) multiplier (
          .clk(clk), .clear(rst || restart || add), .run(s_axis_tvalid && looked_up),
          .weight(weights[s*WEIGHT_BITS+:WEIGHT_BITS]), .count(counts[s*COUNTER_BITS+:COUNTER_BITS]),
          .done(multiplied[s]), .product(products[s*PRODUCT_BITS+:PRODUCT_BITS])
      );

      // Each sum of a single read starts from 0: saying so removes the register.
      nanorx_adder #(
          .SUM_BITS(SUM_BITS), .PRODUCT_BITS(PRODUCT_BITS), .SIGNED(SIGNED), .SATURATE(SATURATE)
      ) adder (
          .sum(PLACES == 1 && s == 0 ? {SUM_BITS{1'b0}} : sums[s*SUM_BITS+:SUM_BITS]),
          .product(products[s*PRODUCT_BITS+:PRODUCT_BITS]),
          .total(totals[s*SUM_BITS+:SUM_BITS]), .saturated(overflows)
      );

      assign saturated[s] = overflows && holds_symbol;
    end
  endgenerate

  nanorx_table #(
      .READS(PLACES), .DELAY(LAST_STAGE), .MEMORY_BITS(MEMORY_BITS), .LEVELS(LEVELS), .ZONES(ZONES),
      .WEIGHT_BITS(WEIGHT_BITS), .SUM_BITS(SUM_BITS), .WRITABLE(WRITABLE),
      .HAS_WEIGHTS(HAS_WEIGHTS), .HAS_NEXT_STATE(HAS_NEXT_STATE), .HAS_SYMBOLS(HAS_SYMBOLS),
      .WEIGHTS_FILE(WEIGHTS_FILE), .THRESHOLDS_FILE(THRESHOLDS_FILE), .NEXT_STATE_FILE(NEXT_STATE_FILE),
      .SYMBOLS_FILE(SYMBOLS_FILE), .BLOCK_RAM(BLOCK_RAM)
  ) lookup (
      .clk(clk), .write(table_write), .address(table_address), .data(table_data),
      .read(asked_place), .states(asked_states), .weights(weights),
      .threshold(thresholds), .decision(zone), .symbol(symbol), .next_state(next_state)
  );

  // Raising the thresholds, and not lowering the sum, keeps the feedback off the path through the multiplier.
  wire [RAISED_BITS-1:0] compared;
  wire [(ZONES-1)*RAISED_BITS-1:0] raised;

  genvar b;
  generate
    if (TAILS != 0) begin : with_tail
      wire [RAISED_BITS-1:0] feedback;

      function [RAISED_BITS-1:0] widened(input [SUM_BITS-1:0] word);
        begin
          widened = {RAISED_BITS{SIGNED != 0 && word[SUM_BITS-1]}};
          widened[SUM_BITS-1:0] = word;
        end
      endfunction

      nanorx_tail #(
          .TYPES(TYPES), .LEVELS(LEVELS), .TAILS(TAILS), .FEEDBACK_BITS(RAISED_BITS), .STEPS(TAIL_STEPS),
          .DECAYS(TAIL_DECAYS), .SCALES(TAIL_SCALES), .NEGATE(TAIL_NEGATE), .STARTS(TAIL_STARTS)
      ) tail (
          .clk(clk), .rst(rst), .second_type(decided_type), .feedback(feedback), .update(update), .symbol(symbol),
          .values(tails)
      );

      assign compared = widened(total);
      for (b = 0; b < ZONES - 1; b = b + 1) begin : boundary
        assign raised[b*RAISED_BITS+:RAISED_BITS] = widened(thresholds[b*SUM_BITS+:SUM_BITS]) + feedback;
      end
    end else begin : without_tail
      assign compared = total;
      assign raised   = thresholds;
      assign tails    = 0;
    end
  endgenerate

  nanorx_slicer #(
      .ZONES(ZONES), .SUM_BITS(RAISED_BITS), .SIGNED(TAIL_NEGATE != 0 ? 1 : SIGNED)
  ) slicer (
      .sum(compared), .thresholds(raised), .zone(zone)
  );

  nanorx_memory #(
      .STATE_BITS(STATE_BITS), .TYPES(TYPES), .START_STATES(START_STATES)
  ) memory (
      .clk(clk), .rst(rst), .update(update), .next_state(next_state), .states(type_states)
  );

  always @(posedge clk) begin
    if (rst || restart) begin
      read  <= 0;
      turn  <= 1'b0;
      slots <= 0;
      sums  <= 0;
    end else if (take && slot_ends) begin
      read  <= 0;
      turn  <= TYPES == 2 ? !turn : 1'b0;
      slots <= slots_after;
      sums  <= totals << SUM_BITS;  // each sum moves up a stage
    end else if (add) begin
      if (last_step) read <= read + ONE;
      sums <= totals;
    end
  end

  always @(posedge clk) begin
    if (rst) begin
      offered              <= 1'b0;
      decided              <= 0;  // like the memory, so that the two share an enable
      accumulator_overflow <= 1'b0;
    end else begin
      offered <= decide || (offered && !m_axis_tready);
      if (decide) decided <= gray_code;
      if (add && |saturated) accumulator_overflow <= 1'b1;
    end
  end

  assign m_axis_tvalid = offered && (RESTARTS != 0 || !rst);
  assign m_axis_tdata  = {{8 - SYMBOL_BITS{1'b0}}, decided};
endmodule

`default_nettype wire
