// A correct decoder for any CSK table with signed weights and one read: zones, stored symbols and look-ahead by a slot.
module zoned #(
    parameter integer MEMORY_BITS = 2, COUNTER_BITS = 3, WEIGHT_BITS = 4, SUM_BITS = 8, ZONES = 5, SYMBOL_BITS = 2
) (
    input clk, rst, s_axis_tvalid,
    input [COUNTER_BITS-1:0] s_axis_tdata,
    output reg m_axis_tvalid,
    output reg [SYMBOL_BITS-1:0] m_axis_tdata
);
  localparam integer STATES = 1 << MEMORY_BITS;
  reg signed [WEIGHT_BITS-1:0] weights[0:2*STATES-1];
  reg signed [SUM_BITS-1:0] thresholds[0:(ZONES-1)*STATES-1];
  reg [MEMORY_BITS-1:0] next_state[0:ZONES*STATES-1];
  reg [SYMBOL_BITS-1:0] symbols[0:ZONES*STATES-1];
  initial $readmemh("weights.mem", weights);
  initial $readmemh("thresholds.mem", thresholds);
  initial $readmemh("next_state.mem", next_state);
  initial $readmemh("symbols.mem", symbols);

  reg [MEMORY_BITS-1:0] state;
  reg [COUNTER_BITS-1:0] previous;
  reg primed;
  wire signed [SUM_BITS-1:0] sum =
      weights[2*state] * $signed({1'b0, previous}) + weights[2*state+1] * $signed({1'b0, s_axis_tdata});

  reg [3:0] zone;
  integer i;
  always @* begin
    zone = 0;
    for (i = 0; i < ZONES - 1; i = i + 1) zone = zone + (sum > thresholds[(ZONES-1)*state+i]);
  end
  wire [SYMBOL_BITS-1:0] symbol = symbols[ZONES*state+zone];

  always @(posedge clk) begin
    m_axis_tvalid <= !rst && s_axis_tvalid && primed;
    m_axis_tdata <= symbol ^ (symbol >> 1);
    if (s_axis_tvalid) {primed, previous} <= {1'b1, s_axis_tdata};
    if (s_axis_tvalid && primed) state <= next_state[ZONES*state+zone];
    if (rst) {state, primed} <= 0;
  end
endmodule
