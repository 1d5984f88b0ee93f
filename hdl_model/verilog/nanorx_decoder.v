// Counts in, decisions out, over AXI4-Stream:
//   decision = sum over reads of weights[state][read] * count  >  thresholds[state]
//
// Stage 0 adds up the symbol of the present slot. With DELAY = 1 it then hands its sum to stage 1, which adds
// the next slot's counts of the same molecule type. The last stage decides.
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
    // Derived; do not set. A count takes whole bytes.
    parameter integer LANE_BITS       = (COUNTER_BITS + 7) / 8 * 8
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

    // One transfer for each symbol, with the decision in bit 0.
    output reg        m_axis_tvalid,
    input  wire       m_axis_tready,
    output wire [7:0] m_axis_tdata,

    output reg accumulator_overflow,  // sticky: a sum saturated

    // With WRITABLE = 1; see nanorx_table.
    input wire        table_write,
    input wire [23:0] table_address,
    input wire [63:0] table_data
);
  localparam integer STAGES = DELAY + 1;
  localparam integer STATE_BITS = MEMORY_BITS > 0 ? MEMORY_BITS : 1;
  localparam integer READ_BITS = READS > 1 ? $clog2(READS) : 1;
  localparam integer PRODUCT_BITS = WEIGHT_BITS + COUNTER_BITS;
  localparam [READ_BITS-1:0] ONE = 1;
  localparam [READ_BITS-1:0] LAST_READ = READS[READ_BITS-1:0] - ONE;
  localparam [TYPES-1:0] TYPE_0 = 1;

  // Saturation logic is built only if some table and some counts can reach the end of the sum's range.
  localparam [63:0] LARGEST_WEIGHT = SIGNED != 0 ? 64'd1 << (WEIGHT_BITS - 1) : (64'd1 << WEIGHT_BITS) - 64'd1;
  localparam [63:0] LARGEST_SUM = STAGES * READS * LARGEST_WEIGHT * ((64'd1 << COUNTER_BITS) - 64'd1);
  localparam [63:0] SUM_LIMIT = SIGNED != 0 ? 64'd1 << (SUM_BITS - 1) : (64'd1 << SUM_BITS) - 64'd1;
  localparam integer SATURATE = LARGEST_SUM > SUM_LIMIT ? 1 : 0;

  generate
    if (TYPES < 1 || TYPES > 2 || DELAY < 0 || DELAY >= TYPES) begin : illegal_mode
      nanorx_error_types_must_be_1_or_2_and_a_delay_needs_2 halt ();
    end
    if (READS < 1 || READS > 128 || MEMORY_BITS < 0 || MEMORY_BITS > 12 || COUNTER_BITS < 1 || COUNTER_BITS > 24
        || WEIGHT_BITS < 1 || WEIGHT_BITS > 24 || SUM_BITS < 1 || SUM_BITS > 62 || SIGNED < 0 || SIGNED > 1)
    begin : illegal_size
      nanorx_error_a_size_is_out_of_range halt ();
    end
  endgenerate

  reg [READ_BITS-1:0] read;    // place in the slot
  reg                 turn;    // molecule type of the present slot
  reg                 primed;  // a whole slot has passed, so stage 1 holds a symbol
  reg                 decided;
  reg [STAGES*SUM_BITS-1:0] sums;

  wire [TYPES*STATE_BITS-1:0] type_states;
  wire [STAGES*STATE_BITS-1:0] states;
  wire [STAGES*WEIGHT_BITS-1:0] weights;
  wire [STAGES*SUM_BITS-1:0] totals;
  wire [STAGES*PRODUCT_BITS-1:0] products;
  wire [STAGES*COUNTER_BITS-1:0] counts;
  wire [STAGES-1:0] multiplied, saturated;
  wire [SUM_BITS-1:0] threshold;
  wire [STATE_BITS-1:0] next_state;

  wire slot_ends = read == LAST_READ;
  wire symbol_ends = slot_ends && (DELAY == 0 || primed);

  // A first read that comes in mid-slot waits one cycle, in which the unfinished symbols are dropped.
  wire restart = s_axis_tvalid && s_axis_tuser && (read != 0 || turn);
  wire blocked = symbol_ends && m_axis_tvalid && !m_axis_tready;
  assign s_axis_tready = &multiplied && !restart && !blocked;
  wire take = s_axis_tvalid && s_axis_tready;
  wire decide = take && symbol_ends;

  wire [SUM_BITS-1:0] total = totals[DELAY*SUM_BITS+:SUM_BITS];
  // In this order Yosys inverts the threshold, which costs a ROM nothing.
  wire decision = SIGNED != 0 ? $signed(threshold) < $signed(total) : threshold < total;

  genvar s;
  generate
    for (s = 0; s < STAGES; s = s + 1) begin : stage
      wire second_type = turn ^ (s == 1);
      wire overflows;

      assign counts[s*COUNTER_BITS+:COUNTER_BITS] =
          second_type ? s_axis_tdata[(TYPES-1)*LANE_BITS+:COUNTER_BITS] : s_axis_tdata[COUNTER_BITS-1:0];
      assign states[s*STATE_BITS+:STATE_BITS] =
          second_type ? type_states[(TYPES-1)*STATE_BITS+:STATE_BITS] : type_states[STATE_BITS-1:0];

      // Without stored weights the weight is the constant 1, and synthesis leaves only wires.
      nanorx_multiplier #(
          .COUNTER_BITS(COUNTER_BITS), .WEIGHT_BITS(WEIGHT_BITS), .SIGNED(SIGNED),
          .SERIAL(HAS_WEIGHTS != 0 ? SERIAL : 0)
      ) multiplier (
          .clk(clk), .clear(rst || restart || take), .run(s_axis_tvalid),
          .weight(weights[s*WEIGHT_BITS+:WEIGHT_BITS]), .count(counts[s*COUNTER_BITS+:COUNTER_BITS]),
          .done(multiplied[s]), .product(products[s*PRODUCT_BITS+:PRODUCT_BITS])
      );

      // Each sum of a single read starts from 0: saying so removes the register.
      nanorx_adder #(
          .SUM_BITS(SUM_BITS), .PRODUCT_BITS(PRODUCT_BITS), .SIGNED(SIGNED), .SATURATE(SATURATE)
      ) adder (
          .sum(READS == 1 && s == 0 ? {SUM_BITS{1'b0}} : sums[s*SUM_BITS+:SUM_BITS]),
          .product(products[s*PRODUCT_BITS+:PRODUCT_BITS]),
          .total(totals[s*SUM_BITS+:SUM_BITS]), .saturated(overflows)
      );

      assign saturated[s] = overflows && (s == 0 || primed);
    end
  endgenerate

  nanorx_table #(
      .READS(READS), .MEMORY_BITS(MEMORY_BITS), .DELAY(DELAY), .WEIGHT_BITS(WEIGHT_BITS), .SUM_BITS(SUM_BITS),
      .HAS_WEIGHTS(HAS_WEIGHTS), .HAS_NEXT_STATE(HAS_NEXT_STATE), .WRITABLE(WRITABLE),
      .WEIGHTS_FILE(WEIGHTS_FILE), .THRESHOLDS_FILE(THRESHOLDS_FILE), .NEXT_STATE_FILE(NEXT_STATE_FILE)
  ) lookup (
      .clk(clk), .write(table_write), .address(table_address), .data(table_data),
      .read(read), .states(states), .weights(weights),
      .threshold(threshold), .decision(decision), .next_state(next_state)
  );

  nanorx_memory #(
      .STATE_BITS(STATE_BITS), .TYPES(TYPES)
  ) memory (
      .clk(clk), .rst(rst), .update({TYPES{decide}} & (TYPE_0 << (turn ^ (DELAY == 1)))),
      .next_state(next_state), .states(type_states)
  );

  always @(posedge clk) begin
    if (rst || restart) begin
      read   <= 0;
      turn   <= 1'b0;
      primed <= 1'b0;
      sums   <= 0;
    end else if (take && slot_ends) begin
      read   <= 0;
      turn   <= TYPES == 2 && !turn;
      primed <= 1'b1;
      sums   <= totals << SUM_BITS;  // each sum moves up a stage
    end else if (take) begin
      read <= read + ONE;
      sums <= totals;
    end
  end

  always @(posedge clk) begin
    if (rst) begin
      m_axis_tvalid        <= 1'b0;
      accumulator_overflow <= 1'b0;
    end else begin
      if (decide) m_axis_tvalid <= 1'b1;
      else if (m_axis_tready) m_axis_tvalid <= 1'b0;
      if (take && |saturated) accumulator_overflow <= 1'b1;
    end
    if (decide) decided <= decision;
  end

  assign m_axis_tdata = {7'd0, decided};
endmodule

`default_nettype wire
