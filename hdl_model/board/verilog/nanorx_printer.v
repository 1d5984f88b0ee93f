// Turns symbols into the lines of text that the Arduino sketch prints: a title, and then bits or packets.
`timescale 1ns / 1ps
`default_nettype none

module nanorx_printer #(
    parameter integer              SYMBOL_BITS  = 1,   // 1 to 3
    parameter integer              LINE_SYMBOLS = 64,  // 1 to 64; 0: a line is a packet, and starts with its number
    parameter integer              HAS_CRC      = 0,   // 1: a packet's line ends with `failed`, in words
    parameter integer              TITLE_LENGTH = 1,   // 1 to 64
    parameter [8*TITLE_LENGTH-1:0] TITLE        = "#"
) (
    input wire clk,
    input wire rst,

    input  wire                   symbol_valid,
    output wire                   symbol_ready,
    input  wire [SYMBOL_BITS-1:0] bits,
    input  wire                   last,
    input  wire                   failed,
    input  wire                   overflow,  // told once, between two lines

    output wire       character_valid,
    input  wire       character_ready,
    output reg  [7:0] character
);
  localparam integer DIGITS = 6;  // of a packet's number, which then starts again from 0
  localparam PACKET_TEXT = "packet ", COLON_TEXT = ": ", GOOD_TEXT = " CRC good", BAD_TEXT = " CRC BAD";
  localparam OVERFLOW_TEXT = "# overflow: the signal is too strong for the design", NEWLINE_TEXT = "\015\n";
  localparam [3:0] NOTHING = 0, HEADING = 1, PACKET = 2, NUMBER = 3, COLON = 4, BITS = 5, GOOD = 6, BAD = 7;
  localparam [3:0] OVERFLOW = 8, NEWLINE = 9;
  localparam PACKETS = LINE_SYMBOLS == 0;

  reg [3:0] piece, next_piece;  // of text
  reg [5:0] left, next_left;    // its characters after this one
  reg [5:0] symbols;            // in this line
  reg in_line, overflow_told;
  reg [4*DIGITS-1:0] number, next_number;  // in decimal
  reg [5:0] highest_digit;
  reg carry;
  integer digit;

  wire [7:0] widened_bits = {{8 - SYMBOL_BITS{1'b0}}, bits};
  wire line_ends = PACKETS ? last : symbols == LINE_SYMBOLS[5:0] - 6'd1;
  wire piece_ends = piece == NOTHING || (character_ready && left == 0);

  assign character_valid = piece != NOTHING;
  assign symbol_ready    = piece == BITS && piece_ends;

  always @* begin
    carry = 1'b1;
    highest_digit = 0;
    for (digit = 0; digit < DIGITS; digit = digit + 1) begin
      if (number[4*digit+:4] != 0) highest_digit = digit[5:0];
      next_number[4*digit+:4] = number[4*digit+:4] + {3'd0, carry};
      carry = carry && number[4*digit+:4] == 9;
      if (carry) next_number[4*digit+:4] = 0;
    end
  end

  always @* begin
    case (piece)
      HEADING:  character = TITLE[8*left+:8];
      PACKET:   character = PACKET_TEXT[8*left[2:0]+:8];
      NUMBER:   character = "0" | {4'd0, number[4*left[2:0]+:4]};
      COLON:    character = COLON_TEXT[8*left[0]+:8];
      BITS:     character = "0" | {7'd0, widened_bits[left[2:0]]};
      GOOD:     character = GOOD_TEXT[8*left[3:0]+:8];
      BAD:      character = BAD_TEXT[8*left[2:0]+:8];
      OVERFLOW: character = OVERFLOW_TEXT[8*left+:8];
      default:  character = NEWLINE_TEXT[8*left[0]+:8];
    endcase

    case (piece)
      NOTHING:
        if (overflow && !overflow_told && !in_line) next_piece = OVERFLOW;
        else if (!symbol_valid) next_piece = NOTHING;
        else next_piece = PACKETS && !in_line ? PACKET : BITS;
      PACKET:  next_piece = NUMBER;
      NUMBER:  next_piece = COLON;
      COLON:   next_piece = BITS;
      BITS:    next_piece = !line_ends ? NOTHING : HAS_CRC == 0 ? NEWLINE : failed ? BAD : GOOD;
      NEWLINE: next_piece = NOTHING;
      default: next_piece = NEWLINE;
    endcase

    case (next_piece)
      PACKET:   next_left = 6;
      NUMBER:   next_left = highest_digit;
      BITS:     next_left = SYMBOL_BITS[5:0] - 6'd1;
      GOOD:     next_left = 8;
      BAD:      next_left = 7;
      OVERFLOW: next_left = 50;
      default:  next_left = 1;
    endcase
  end

  always @(posedge clk) begin
    if (rst) begin
      piece         <= HEADING;
      left          <= TITLE_LENGTH[5:0] - 6'd1;
      symbols       <= 0;
      in_line       <= 1'b0;
      overflow_told <= 1'b0;
      number        <= 1;
    end else begin
      if (piece_ends) {piece, left} <= {next_piece, next_left};
      else if (character_ready) left <= left - 6'd1;
      if (symbol_ready) begin
        symbols <= line_ends ? 6'd0 : symbols + 6'd1;
        in_line <= !line_ends;
        if (PACKETS && last) number <= next_number;
      end
      if (piece == OVERFLOW) overflow_told <= 1'b1;
    end
  end
endmodule

`default_nettype wire
