// The table: weights, thresholds, symbols and the memory's update.
`timescale 1ns / 1ps
`default_nettype none

module nanorx_table #(
    // nanorx_receiver describes these. To the table, a window of look-ahead is one long slot with no delay.
    parameter integer READS           = 4,
    parameter integer MEMORY_BITS     = 3,
    parameter integer DELAY           = 0,
    parameter integer WEIGHT_BITS     = 4,
    parameter integer SUM_BITS        = 14,
    parameter integer HAS_WEIGHTS     = 1,
    parameter integer HAS_NEXT_STATE  = 0,
    parameter integer WRITABLE        = 0,
    parameter         WEIGHTS_FILE    = "weights.mem",
    parameter         THRESHOLDS_FILE = "thresholds.mem",
    parameter         NEXT_STATE_FILE = "next_state.mem",
    parameter integer LEVELS          = 2,
    parameter integer ZONES           = LEVELS,
    parameter integer HAS_SYMBOLS     = 0,
    parameter         SYMBOLS_FILE    = "symbols.mem",
    // Derived; do not set.
    parameter integer STATE_BITS      = MEMORY_BITS > 0 ? MEMORY_BITS : 1,
    parameter integer READ_BITS       = READS > 1 ? $clog2(READS) : 1,
    parameter integer ZONE_BITS       = $clog2(ZONES),
    parameter integer SYMBOL_BITS     = $clog2(LEVELS),
    // 1: the reads are clocked, so `read` and `states` must come a cycle early. `decision` need not.
    parameter integer BLOCK_RAM       = 0
) (
    input wire clk,

    // A word is narrower than `data`, and a table without weights has no use for `read`.
    /* verilator lint_off UNUSED */
    input wire        write,
    input wire [23:0] address,  // bits 23:22: the array's number; below: the word's index
    input wire [63:0] data,

    // With DELAY = 1, stage 1 holds the previous symbol, which is in the second half of its row.
    input  wire [            READ_BITS-1:0] read,
    input  wire [ (DELAY+1)*STATE_BITS-1:0] states,
    /* verilator lint_on UNUSED */
    output wire [(DELAY+1)*WEIGHT_BITS-1:0] weights,

    // These belong to the last stage.
    output wire [(ZONES-1)*SUM_BITS-1:0] threshold,  // all of the state's, the lowest in the low bits
    input  wire [         ZONE_BITS-1:0] decision,   // the zone that the sum lies in
    output wire [       SYMBOL_BITS-1:0] symbol,
    output wire [        STATE_BITS-1:0] next_state
);
  localparam integer STATES = 1 << MEMORY_BITS;
  localparam integer STAGES = DELAY + 1;
  localparam integer BOUNDARIES = ZONES - 1;
  localparam [1:0] WEIGHTS_ARRAY = 0, THRESHOLDS_ARRAY = 1, NEXT_STATE_ARRAY = 2, SYMBOLS_ARRAY = 3;
  localparam [WEIGHT_BITS-1:0] UNIT_WEIGHT = 1;

  wire [1:0] write_array = address[23:22];
  wire [31:0] write_index = {10'd0, address[21:0]};
  wire [31:0] last_state = {{32 - STATE_BITS{1'b0}}, states[DELAY*STATE_BITS+:STATE_BITS]};

  // The zone is known too late for a clocked read, which therefore fetches the words of all the state's zones.
  localparam integer FETCHED = BLOCK_RAM != 0 ? ZONES : 1;

  // Which of these is used depends on the arrays that are stored.
  /* verilator lint_off UNUSED */
  wire [31:0] transition = ZONES * last_state + {{32 - ZONE_BITS{1'b0}}, decision};
  wire [31:0] zones_row = BLOCK_RAM != 0 ? last_state : transition;
  wire [ZONE_BITS-1:0] zones_column = BLOCK_RAM != 0 ? decision : 0;
  wire [STATE_BITS-1:0] deciding_state;
  wire [STATE_BITS+SYMBOL_BITS-1:0] shifted = {deciding_state, symbol};
  /* verilator lint_on UNUSED */

  nanorx_words #(
      .DEPTH(STATES * BOUNDARIES), .WIDTH(SUM_BITS), .COLUMNS(BOUNDARIES), .WRITABLE(WRITABLE),
      .FILE(THRESHOLDS_FILE), .CLOCKED(BLOCK_RAM)
  ) thresholds (
      .clk(clk), .write(write && write_array == THRESHOLDS_ARRAY), .write_index(write_index),
      .write_data(data[SUM_BITS-1:0]), .read_index(last_state), .read_data(threshold)
  );

  genvar s;
  generate
    if (BLOCK_RAM != 0) begin : early
      reg [STATE_BITS-1:0] state;
      always @(posedge clk) state <= last_state[STATE_BITS-1:0];
      assign deciding_state = state;
    end else begin : on_time
      assign deciding_state = last_state[STATE_BITS-1:0];
    end

    if (HAS_WEIGHTS != 0) begin : stored_weights
      wire [STAGES*32-1:0] indices;
      for (s = 0; s < STAGES; s = s + 1) begin : stage
        wire [31:0] state = {{32 - STATE_BITS{1'b0}}, states[s*STATE_BITS+:STATE_BITS]};
        assign indices[s*32+:32] = (state * STAGES + s) * READS + {{32 - READ_BITS{1'b0}}, read};
      end
      nanorx_words #(
          .DEPTH(STATES * STAGES * READS), .WIDTH(WEIGHT_BITS), .PORTS(STAGES), .WRITABLE(WRITABLE),
          .FILE(WEIGHTS_FILE), .CLOCKED(BLOCK_RAM)
      ) array (
          .clk(clk), .write(write && write_array == WEIGHTS_ARRAY), .write_index(write_index),
          .write_data(data[WEIGHT_BITS-1:0]), .read_index(indices), .read_data(weights)
      );
    end else begin : unit_weights
      assign weights = {STAGES{UNIT_WEIGHT}};
    end

    if (HAS_SYMBOLS != 0) begin : stored_symbols
      wire [FETCHED*SYMBOL_BITS-1:0] row;
      nanorx_words #(
          .DEPTH(ZONES * STATES), .WIDTH(SYMBOL_BITS), .COLUMNS(FETCHED), .WRITABLE(WRITABLE),
          .FILE(SYMBOLS_FILE), .CLOCKED(BLOCK_RAM)
      ) array (
          .clk(clk), .write(write && write_array == SYMBOLS_ARRAY), .write_index(write_index),
          .write_data(data[SYMBOL_BITS-1:0]), .read_index(zones_row), .read_data(row)
      );
      assign symbol = row[zones_column*SYMBOL_BITS+:SYMBOL_BITS];
    end else begin : zone_is_symbol
      assign symbol = decision[SYMBOL_BITS-1:0];
    end

    if (MEMORY_BITS != 0 && HAS_NEXT_STATE != 0) begin : stored_next_state
      wire [FETCHED*STATE_BITS-1:0] row;
      nanorx_words #(
          .DEPTH(ZONES * STATES), .WIDTH(STATE_BITS), .COLUMNS(FETCHED), .WRITABLE(WRITABLE),
          .FILE(NEXT_STATE_FILE), .CLOCKED(BLOCK_RAM)
      ) array (
          .clk(clk), .write(write && write_array == NEXT_STATE_ARRAY), .write_index(write_index),
          .write_data(data[STATE_BITS-1:0]), .read_index(zones_row), .read_data(row)
      );
      assign next_state = row[zones_column*STATE_BITS+:STATE_BITS];
    end else if (MEMORY_BITS == 0) begin : no_memory
      assign next_state = 1'b0;
    end else begin : shift_register
      assign next_state = shifted[STATE_BITS-1:0];
    end
  endgenerate
endmodule

`default_nettype wire
