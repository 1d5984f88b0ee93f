// Counts arrivals between reads. An arrival in the cycle of a read belongs to the next read.
`timescale 1ns / 1ps
`default_nettype none

module nanorx_counter #(
    parameter integer COUNTER_BITS = 8,  // width of the count
    parameter integer WRAP         = 0,  // a full counter: 0 stays full, 1 returns to 0
    parameter integer ARRIVAL_BITS = 1   // 1, or COUNTER_BITS to add many molecules at once
) (
    input  wire                    clk,
    input  wire                    rst,      // synchronous, active high
    input  wire [ARRIVAL_BITS-1:0] arrival,  // the molecules that come in this cycle
    input  wire                    read,     // take `count` in this cycle; it then starts again
    output reg  [COUNTER_BITS-1:0] count,
    output reg                     overflow  // sticky: a molecule arrived at a full counter
);
  localparam [COUNTER_BITS-1:0] ZERO = 0;

  generate
    if (ARRIVAL_BITS == 1) begin : one_by_one
      localparam [COUNTER_BITS-1:0] ONE = 1;

      // The carry says that the counter is full, which spares a comparison and an enable.
      wire [COUNTER_BITS:0] total = {1'b0, count} + {ZERO, arrival};
      wire spills = total[COUNTER_BITS];

      always @(posedge clk) begin
        if (rst) count <= ZERO;
        else if (read) count <= arrival ? ONE : ZERO;
        else count <= total[COUNTER_BITS-1:0] | {COUNTER_BITS{WRAP == 0 && spills}};
        overflow <= !rst && (overflow || (spills && !read));
      end
    end else begin : at_once
      wire [COUNTER_BITS:0] total = {1'b0, read ? ZERO : count} + {1'b0, arrival};

      always @(posedge clk) begin
        count    <= rst ? ZERO : WRAP == 0 && total[COUNTER_BITS] ? ~ZERO : total[COUNTER_BITS-1:0];
        overflow <= !rst && (overflow || total[COUNTER_BITS]);
      end
    end
  endgenerate
endmodule

`default_nettype wire
