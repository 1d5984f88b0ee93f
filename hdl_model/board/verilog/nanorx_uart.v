// Sends each byte with a start bit, the lowest bit first, no parity and one stop bit.
`timescale 1ns / 1ps
`default_nettype none

module nanorx_uart #(
    parameter integer CLOCKS_PER_BIT = 104  // 2 or more
) (
    input  wire       clk,
    input  wire       rst,
    input  wire       valid,
    output wire       ready,
    input  wire [7:0] data,
    output reg        tx = 1'b1
);
  localparam integer BITS = $clog2(CLOCKS_PER_BIT);
  localparam [BITS-1:0] ONE = 1;
  localparam [BITS-1:0] LAST_CLOCK = CLOCKS_PER_BIT[BITS-1:0] - ONE;

  reg [BITS-1:0] elapsed;  // of the present bit
  reg [8:0] unsent;        // the stop bit is the highest 1

  wire bit_ends = elapsed == LAST_CLOCK;

  assign ready = bit_ends && unsent == 0;

  always @(posedge clk) begin
    elapsed <= rst || bit_ends ? 0 : elapsed + ONE;
    if (rst) {unsent, tx} <= 10'd1;
    else if (valid && ready) {unsent, tx} <= {1'b1, data, 1'b0};
    else if (bit_ends && unsent != 0) {unsent, tx} <= {1'b0, unsent};
  end
endmodule

`default_nettype wire
