// Up to 255 words wait here, first in and first out, in one block RAM.
`timescale 1ns / 1ps
`default_nettype none

module nanorx_queue #(
    parameter integer WIDTH = 1  // bits of a word
) (
    input  wire             clk,
    input  wire             rst,
    input  wire             in_valid,
    output wire             in_ready,
    input  wire [WIDTH-1:0] in_data,
    output reg              out_valid,
    input  wire             out_ready,
    output reg  [WIDTH-1:0] out_data
);
  reg [WIDTH-1:0] words[0:255];
  reg [7:0] oldest, free;

  wire [7:0] after_free = free + 8'd1;
  wire store = in_valid && in_ready;
  wire fetch = !out_valid && oldest != free;

  assign in_ready = after_free != oldest;

  always @(posedge clk) begin
    if (store) words[free] <= in_data;
    if (fetch) out_data <= words[oldest];
    if (rst) begin
      oldest    <= 0;
      free      <= 0;
      out_valid <= 1'b0;
    end else begin
      if (store) free <= after_free;
      if (fetch) oldest <= oldest + 8'd1;
      out_valid <= fetch || (out_valid && !out_ready);
    end
  end
endmodule

`default_nettype wire
