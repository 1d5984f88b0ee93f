// Holds the reference's decisions until the design gives its own, and says how the design goes wrong.
module nanorx_scoreboard #(
    parameter integer DEPTH       = 2,  // the most decisions that are due at once
    parameter integer MAX_LATENCY = 0,  // cycles for which one may be due and not offered
    parameter integer BITS        = 1,  // of a decision
    parameter integer DATA_BITS   = 1   // of the design's output, in which those above a decision must be 0
) (
    input  wire                 clk,
    input  wire                 reset,
    input  wire                 decides,
    input  wire [     BITS-1:0] decision,
    input  wire                 valid,
    input  wire                 ready,
    input  wire [DATA_BITS-1:0] data,
    output reg  [    DEPTH-1:0] due = 0,   // a 1 for each decision in the queue, from bit 0 up
    output wire                 wrong,
    output wire                 undue,
    output wire                 late,
    output wire                 withdrawn
);
  reg [DEPTH*BITS-1:0] decisions = 0;
  reg [$clog2(MAX_LATENCY+2)-1:0] waited = 0;
  reg was_refused = 0;

  // A design may answer in the very cycle of the last read.
  wire [DEPTH-1:0] now_due = decides ? {due, 1'b1} : due;
  wire [DEPTH*BITS-1:0] now_decisions;
  genvar d;
  for (d = 0; d < DEPTH; d = d + 1) begin : entry
    assign now_decisions[d*BITS+:BITS] = due[d] ? decisions[d*BITS+:BITS] : now_due[d] ? decision : 0;
  end

  wire missing = due[0] && !valid;

  assign wrong = valid && now_due[0] && data != now_decisions[BITS-1:0];
  assign undue = valid && !now_due[0];
  assign late = missing && waited == MAX_LATENCY;
  assign withdrawn = was_refused && !valid;

  always @(posedge clk) begin
    due         <= reset ? 0 : now_due >> (valid && ready);
    decisions   <= reset ? 0 : valid && ready ? now_decisions >> BITS : now_decisions;
    waited      <= reset || !missing ? 0 : waited + 1;
    was_refused <= !reset && valid && !ready;
  end
endmodule
