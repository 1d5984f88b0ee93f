// Look-ahead: keeps the counts of the last DELAY slots, and replays them to the one multiplier.
//
// A symbol's weights are known only once the symbol before it is decided, which is one slot before its own window
// ends. So it catches up in that slot: each read takes DELAY + 1 steps, and each step gives the window's next count.
`timescale 1ns / 1ps
`default_nettype none

module nanorx_window #(
    parameter integer READS        = 4,  // reads in a slot
    parameter integer DELAY        = 1,  // slots that are kept, 1 to 3
    parameter integer COUNTER_BITS = 8,  // width of a count
    // Derived; do not set.
    parameter integer READ_BITS    = READS > 1 ? $clog2(READS) : 1,
    parameter integer PLACE_BITS   = $clog2((DELAY + 1) * READS)
) (
    input  wire                    clk,
    input  wire                    rst,
    input  wire [   READ_BITS-1:0] read,      // the present read's place in its slot
    input  wire [COUNTER_BITS-1:0] newest,    // its count, which holds still through its steps
    input  wire                    advance,   // `count` has been used; after the last step, `newest` is kept
    output wire [COUNTER_BITS-1:0] count,
    output wire [  PLACE_BITS-1:0] place,     // of `count` in the window
    output wire                    last_step
);
  localparam integer KEPT = DELAY * READS;
  localparam integer STEP_BITS = $clog2(DELAY + 1);
  localparam integer AGE_BITS = $clog2(KEPT + 1);
  localparam [STEP_BITS-1:0] ONE = 1;

  // The latest count is in the low bits. There is no reset: the decoder decides nothing until these are filled.
  reg [KEPT*COUNTER_BITS-1:0] kept;
  reg [STEP_BITS-1:0] step;

  // A count's age is the number of reads that have come after it.
  wire [(KEPT+1)*COUNTER_BITS-1:0] recent = {kept, newest};
  wire [COUNTER_BITS-1:0] of_age[0:KEPT];
  genvar a;
  generate
    for (a = 0; a <= KEPT; a = a + 1) begin : tap
      assign of_age[a] = recent[a*COUNTER_BITS+:COUNTER_BITS];
    end
  endgenerate

  // Only the low bits of these are used.
  /* verilator lint_off UNUSED */
  wire [31:0] reads_done = {{32 - READ_BITS{1'b0}}, read};
  wire [31:0] steps_done = {{32 - STEP_BITS{1'b0}}, step};
  wire [31:0] products_done = reads_done * (DELAY + 1) + steps_done;
  wire [31:0] age = KEPT - reads_done * DELAY - steps_done;
  /* verilator lint_on UNUSED */

  assign count = of_age[age[AGE_BITS-1:0]];
  assign place = products_done[PLACE_BITS-1:0];
  assign last_step = step == DELAY[STEP_BITS-1:0];

  wire read_ends = advance && last_step;

  always @(posedge clk) begin
    if (rst || read_ends) step <= 0;
    else if (advance) step <= step + ONE;
    if (read_ends) kept <= recent[KEPT*COUNTER_BITS-1:0];
  end
endmodule

`default_nettype wire
