// One array of the table: loaded from a file, read without a clock, and optionally written.
`timescale 1ns / 1ps
`default_nettype none

module nanorx_words #(
    parameter integer DEPTH    = 8,  // words
    parameter integer WIDTH    = 4,  // bits of a word
    parameter integer PORTS    = 1,  // read ports
    parameter integer WRITABLE = 0,  // 0: ROM, 1: RAM
    parameter         FILE     = ""  // one hex word a line
) (
    // A ROM ignores the write port, and a small array ignores the high bits of an index.
    /* verilator lint_off UNUSED */
    input  wire                   clk,
    input  wire                   write,
    input  wire [           31:0] write_index,
    input  wire [      WIDTH-1:0] write_data,
    input  wire [   PORTS*32-1:0] read_index,
    /* verilator lint_on UNUSED */
    output wire [PORTS*WIDTH-1:0] read_data
);
  localparam integer INDEX_BITS = DEPTH > 1 ? $clog2(DEPTH) : 1;

  reg [WIDTH-1:0] words[0:DEPTH-1];

  initial if (FILE != "") $readmemh(FILE, words);

  genvar p;
  generate
    for (p = 0; p < PORTS; p = p + 1) begin : port
      assign read_data[p*WIDTH+:WIDTH] = words[read_index[p*32+:INDEX_BITS]];
    end
    if (WRITABLE != 0) begin : ram
      always @(posedge clk) begin
        if (write && write_index < DEPTH) words[write_index[INDEX_BITS-1:0]] <= write_data;
      end
    end
  endgenerate
endmodule

`default_nettype wire
