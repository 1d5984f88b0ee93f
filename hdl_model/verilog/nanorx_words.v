// One array of the table: loaded from a file, read with or without a clock, and optionally written.
`timescale 1ns / 1ps
`default_nettype none

module nanorx_words #(
    parameter integer DEPTH    = 8,   // words
    parameter integer WIDTH    = 4,   // bits of a word
    parameter integer PORTS    = 1,   // read ports
    parameter integer WRITABLE = 0,   // 0: ROM, 1: RAM
    parameter         FILE     = "",  // one hex word a line
    parameter integer COLUMNS  = 1,   // words in a row; a port reads a whole row, with the first word lowest
    parameter integer CLOCKED  = 0    // 1: `read_data` answers the last cycle's index, unless that cycle had a write
) (
    // A ROM ignores the write port, and a small array ignores the high bits of an index.
    /* verilator lint_off UNUSED */
    input  wire                           clk,
    input  wire                           write,
    input  wire [                   31:0] write_index,  // of a word
    input  wire [              WIDTH-1:0] write_data,
    input  wire [           PORTS*32-1:0] read_index,   // of a row
    /* verilator lint_on UNUSED */
    output wire [PORTS*COLUMNS*WIDTH-1:0] read_data
);
  localparam integer INDEX_BITS = DEPTH > 1 ? $clog2(DEPTH) : 1;
  localparam integer ROWS = DEPTH / COLUMNS;
  localparam integer ROW_BITS = ROWS > 1 ? $clog2(ROWS) : 1;
  localparam integer COLUMN_BITS = $clog2(COLUMNS);

  // Synthesis cannot see that a computed index keeps to one column, and builds a choice among all the words.
  // Wiring each column apart saves that, but takes tools too long for a large array.
  localparam integer MOST_WIRED_WORDS = 1024;
  // Synthesis also copies the registers that address a ROM. Only a small one is cheaper as wires.
  localparam SMALL_ROM = WRITABLE == 0 && DEPTH <= 32;

  reg [WIDTH-1:0] words[0:DEPTH-1];

  initial if (FILE != "") $readmemh(FILE, words);

  genvar p, c, r;
  generate
    for (p = 0; p < PORTS; p = p + 1) begin : port
      for (c = 0; c < COLUMNS; c = c + 1) begin : column
        localparam integer LOW_BIT = (p * COLUMNS + c) * WIDTH;

        if (CLOCKED == 0 && (COLUMNS > 1 || SMALL_ROM) && DEPTH <= MOST_WIRED_WORDS) begin : wired
          wire [WIDTH-1:0] of_row[0:ROWS-1];
          for (r = 0; r < ROWS; r = r + 1) begin : row
            assign of_row[r] = words[r*COLUMNS+c];
          end
          assign read_data[LOW_BIT+:WIDTH] = of_row[read_index[p*32+:ROW_BITS]];
        end else begin : indexed
          /* verilator lint_off UNUSED */
          wire [31:0] index;
          /* verilator lint_on UNUSED */

          if (CLOCKED != 0 && COLUMNS > 1 && COLUMNS == 1 << COLUMN_BITS) begin : aligned
            // In this form synthesis sees one wide port, and does not copy the block RAM for each column.
            localparam [COLUMN_BITS-1:0] COLUMN = c;
            assign index = {read_index[p*32+:32-COLUMN_BITS], COLUMN};
          end else begin : packed_rows
            assign index = read_index[p*32+:32] * COLUMNS + c;
          end

          if (CLOCKED != 0) begin : clocked
            // Block RAMs differ in what they give for a word that is being written, so a write's cycle reads nothing.
            // Yosys joins columns into one port only if their enable is more than an inverter.
            wire reads = WRITABLE == 0 || !write || write_index[31:INDEX_BITS] != 0;
            reg [WIDTH-1:0] word;
            always @(posedge clk) if (reads) word <= words[index[INDEX_BITS-1:0]];
            assign read_data[LOW_BIT+:WIDTH] = word;
          end else begin : unclocked
            assign read_data[LOW_BIT+:WIDTH] = words[index[INDEX_BITS-1:0]];
          end
        end
      end
    end
    if (WRITABLE != 0) begin : ram
      // In two parts, which spares a carry chain as long as the whole index.
      wire [INDEX_BITS-1:0] index = write_index[INDEX_BITS-1:0];
      wire exists = write_index[31:INDEX_BITS] == 0 && {1'b0, index} < DEPTH[INDEX_BITS:0];

      always @(posedge clk) begin
        if (write && exists) words[index] <= write_data;
      end
    end
  endgenerate
endmodule

`default_nettype wire
