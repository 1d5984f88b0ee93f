// Raises `read` for one cycle in every CLOCKS_PER_READ.
`timescale 1ns / 1ps
`default_nettype none

module nanorx_timer #(
    parameter integer CLOCKS_PER_READ = 256  // 2 or more
) (
    input  wire clk,
    input  wire rst,    // the first cycle after reset is the first of a read
    input  wire align,  // this cycle is the first of a read
    output wire read
);
  localparam integer BITS = $clog2(CLOCKS_PER_READ + 1);
  localparam [BITS-1:0] PERIOD = CLOCKS_PER_READ[BITS-1:0];
  localparam [BITS-1:0] ONE = 1;

  generate
    if (CLOCKS_PER_READ < 2) begin : illegal
      nanorx_error_clocks_per_read_must_be_2_or_more halt ();
    end
  endgenerate

  reg [BITS-1:0] elapsed;

  assign read = elapsed == PERIOD;

  always @(posedge clk) begin
    if (rst) elapsed <= 0;
    else if (read || align) elapsed <= ONE;
    else elapsed <= elapsed + ONE;
  end
endmodule

`default_nettype wire
