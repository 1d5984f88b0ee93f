// Checks a packet's CRC. All of its bits pass through the register, so the CRC may start inside a symbol.
`timescale 1ns / 1ps
`default_nettype none

module nanorx_crc #(
    parameter integer SYMBOL_BITS = 1,       // bits in a symbol
    parameter integer BITS        = 16,      // of the CRC, which starts as all ones
    parameter integer POLYNOMIAL  = 'h1021,  // without its highest term
    parameter integer RESIDUE     = 0        // what a right packet leaves
) (
    input  wire                   clk,
    input  wire                   restart,    // a packet starts
    input  wire                   take,
    input  wire [SYMBOL_BITS-1:0] gray_code,  // the first bit highest
    output wire                   fails       // a packet that ends with `gray_code` is wrong
);
  function [BITS-1:0] after(input [BITS-1:0] start, input [SYMBOL_BITS-1:0] code);
    integer place;
    begin
      after = start;
      for (place = SYMBOL_BITS - 1; place >= 0; place = place - 1)
        after = (after << 1) ^ ({BITS{after[BITS-1] ^ code[place]}} & POLYNOMIAL[BITS-1:0]);
    end
  endfunction

  reg  [BITS-1:0] remainder;
  wire [BITS-1:0] next = after(remainder, gray_code);

  always @(posedge clk) begin
    if (restart) remainder <= {BITS{1'b1}};
    else if (take) remainder <= next;
  end

  assign fails = next != RESIDUE[BITS-1:0];
endmodule

`default_nettype wire
