// A decoder as a user might write one: a symbol's counts are kept, and the sum is formed in a loop.
// It shares no code and no structure with the core. It loads the files of `nanorx lut`.
module plain_decoder #(
    parameter READS = 4, MEMORY_BITS = 3, TYPES = 1, DELAY = 0,
    parameter COUNTER_BITS = 8, WEIGHT_BITS = 4, SUM_BITS = 14, SIGNED = 0,
    parameter LANE = (COUNTER_BITS + 7) / 8 * 8
) (
    input                   clk,
    input                   rst,
    input                   s_axis_tvalid,
    output                  s_axis_tready,
    input  [TYPES*LANE-1:0] s_axis_tdata,
    output reg              m_axis_tvalid,
    input                   m_axis_tready,
    output reg              m_axis_tdata
);
  localparam WINDOW = READS * (DELAY + 1);

  reg [WEIGHT_BITS-1:0] weights[0:(WINDOW<<MEMORY_BITS)-1];
  reg [SUM_BITS-1:0] thresholds[0:(1<<MEMORY_BITS)-1];
  initial $readmemh("weights.mem", weights);
  initial $readmemh("thresholds.mem", thresholds);

  reg [WINDOW*COUNTER_BITS-1:0] counts_a, counts_b;  // the newest is at the top
  reg [MEMORY_BITS-1:0] history_a, history_b;
  reg [$clog2(READS+1)-1:0] received;
  reg [$clog2(WINDOW+1)-1:0] added;
  reg signed [SUM_BITS:0] sum;
  reg odd_slot, waiting;

  wire use_b = TYPES == 2 && odd_slot != DELAY;
  wire [MEMORY_BITS-1:0] history = use_b ? history_b : history_a;
  wire [WINDOW*COUNTER_BITS-1:0] counts = use_b ? counts_b : counts_a;
  wire [WEIGHT_BITS-1:0] weight_word = weights[history*WINDOW+added];
  wire [SUM_BITS-1:0] threshold_word = thresholds[history];
  wire signed [WEIGHT_BITS:0] weight = {SIGNED && weight_word[WEIGHT_BITS-1], weight_word};
  wire signed [SUM_BITS:0] threshold = {SIGNED && threshold_word[SUM_BITS-1], threshold_word};
  wire signed [COUNTER_BITS:0] count = {1'b0, counts[added*COUNTER_BITS+:COUNTER_BITS]};
  wire one = sum > threshold;

  assign s_axis_tready = received != READS;

  always @(posedge clk) begin
    if (m_axis_tready) m_axis_tvalid <= 0;
    if (rst) begin
      {history_a, history_b, received, added, sum, odd_slot, m_axis_tvalid} <= 0;
      waiting <= DELAY;
    end else if (s_axis_tready) begin
      if (s_axis_tvalid) begin
        counts_a <= {s_axis_tdata[0+:COUNTER_BITS], counts_a} >> COUNTER_BITS;
        counts_b <= {s_axis_tdata[(TYPES-1)*LANE+:COUNTER_BITS], counts_b} >> COUNTER_BITS;
        received <= received + 1;
      end
    end else if (added != WINDOW && !waiting) begin
      sum   <= sum + weight * count;
      added <= added + 1;
    end else if (!m_axis_tvalid) begin
      if (!waiting) begin
        m_axis_tvalid <= 1;
        m_axis_tdata  <= one;
        if (use_b) history_b <= {history, one};
        else history_a <= {history, one};
      end
      {received, added, sum, waiting} <= 0;
      odd_slot <= !odd_slot;
    end
  end
endmodule
