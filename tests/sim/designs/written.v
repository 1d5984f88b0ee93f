// Correct designs for the example, in several styles. `nanorx lut` writes their .mem files.
`define TABLE reg [3:0] weights[0:31]; reg [13:0] thresholds[0:7]; reg [2:0] state; \
  initial begin $readmemh("weights.mem", weights); $readmemh("thresholds.mem", thresholds); end

// One port each way. control is {invert, set_invert, enable, valid, count}, and status is {valid, bit}.
module bundled #(parameter RESETS_INVERT = 1) (input clk, input rst, input [11:0] control, output reg [1:0] status);
  `TABLE
  reg [1:0] place;
  reg [13:0] sum;
  reg invert = 0;
  wire [13:0] total = sum + weights[{state, place}] * control[7:0];
  wire decision = total > thresholds[state];
  always @(posedge clk) begin
    status <= {control[9] && control[8] && place == 3, decision ^ invert};
    if (control[10]) invert <= control[11];
    if (control[9] && control[8]) begin
      place <= place + 1;
      sum <= place == 3 ? 0 : total;
      if (place == 3) state <= {state, decision};
    end
    if (rst) {state, place, sum, status} <= 0;
    if (rst && RESETS_INVERT) invert <= 0;
  end
endmodule

// All four counts at once. With LATE, the state is a cycle late, so symbols may not follow each other at once.
module at_once #(parameter LATE = 0) (
    input clk, input rst, input s_axis_tvalid, input [31:0] counts, output reg m_axis_tvalid, output reg m_axis_tdata
);
  `TABLE
  integer place;
  reg [13:0] total;
  always @* begin
    total = 0;
    for (place = 0; place < 4; place = place + 1) total = total + weights[4*state+place] * counts[8*place+:8];
  end
  wire decision = total > thresholds[state];
  always @(posedge clk) begin
    {m_axis_tvalid, m_axis_tdata} <= {s_axis_tvalid, decision};
    if (LATE ? m_axis_tvalid : s_axis_tvalid) state <= {state, LATE ? m_axis_tdata : decision};
    if (rst) {state, m_axis_tvalid} <= 0;
  end
endmodule

// Pulses. STAGES is a synchroniser's length, and PERIOD that of a timer that counts from 0.
module counting #(parameter STAGES = 0, PERIOD = 0, STICKY = 1) (
    input clk, input rst, input pin, input strobe, input align,
    output reg m_axis_tvalid, output reg m_axis_tdata, output reg counter_overflow
);
  `TABLE
  reg [STAGES:0] recent;
  reg [7:0] count, timer;
  reg [1:0] place;
  reg [13:0] sum;
  wire [STAGES+1:0] levels = {recent, pin};
  wire pulse = STAGES ? levels[STAGES] && !levels[STAGES+1] : pin;
  wire read = PERIOD ? timer == PERIOD - 1 : strobe;
  wire [13:0] total = (place == 0 ? 0 : sum) + count * weights[{state, place}];
  wire decision = total > thresholds[state];
  always @(posedge clk) begin
    recent <= levels;
    timer <= read || align ? 0 : timer + 1;
    {m_axis_tvalid, m_axis_tdata} <= {read && place == 3, decision};
    if (align && !STICKY) counter_overflow <= 0;
    if (read || align) count <= pulse;
    else if (pulse && &count) counter_overflow <= 1;
    else count <= count + pulse;
    if (read) {sum, place} <= {total, place + 2'd1};
    if (read && place == 3) state <= {state, decision};
    if (align) place <= 0;
    if (rst) {state, count, timer, place, m_axis_tvalid, counter_overflow} <= 0;
  end
endmodule

// A pipeline in which a refused decision stops every stage.
module stalling (
    input clk, input rst, input s_axis_tvalid, output s_axis_tready, input [7:0] s_axis_tdata,
    output reg m_axis_tvalid, input m_axis_tready, output reg m_axis_tdata
);
  `TABLE
  reg [1:0] place;
  reg [1:0] valid;
  reg [2:0] ends;
  reg [3:0] weight;
  reg [7:0] count;
  reg [11:0] product;
  reg [13:0] sum;
  wire moves = !m_axis_tvalid || m_axis_tready;
  assign s_axis_tready = moves && ends == 0;
  wire take = s_axis_tvalid && s_axis_tready;
  wire decision = sum > thresholds[state];
  always @(posedge clk) begin
    if (moves) begin
      {weight, count} <= {weights[{state, place}], s_axis_tdata};
      product <= weight * count;
      place <= place + take;
      valid <= {valid, take};
      ends <= {ends, take && place == 3};
      if (valid[1]) sum <= sum + product;
      {m_axis_tvalid, m_axis_tdata} <= {ends[2], decision};
      if (ends[2]) {sum, state} <= {14'd0, state[1:0], decision};
    end
    if (rst) {state, place, valid, ends, sum, m_axis_tvalid} <= 0;
  end
endmodule

// A multiplier that takes one bit of the count in each cycle, the highest first.
module serial (
    input clk, input rst, input s_axis_tvalid, output s_axis_tready, input [7:0] s_axis_tdata,
    output reg m_axis_tvalid, output reg m_axis_tdata
);
  `TABLE
  reg [1:0] place;
  reg [3:0] steps;
  reg [7:0] count;
  reg [11:0] product;
  reg [13:0] sum;
  assign s_axis_tready = steps == 0;
  wire [13:0] total = sum + product;
  wire decision = total > thresholds[state];
  always @(posedge clk) begin
    {m_axis_tvalid, m_axis_tdata} <= {steps == 1 && place == 3, decision};
    if (steps == 0) begin
      if (s_axis_tvalid) {steps, count, product} <= {4'd9, s_axis_tdata, 12'd0};
    end else if (steps == 1) begin
      {steps, place} <= {4'd0, place + 2'd1};
      sum <= place == 3 ? 0 : total;
      if (place == 3) state <= {state, decision};
    end else begin
      steps <= steps - 1;
      count <= count << 1;
      product <= (product << 1) + (count[7] ? weights[{state, place}] : 0);
    end
    if (rst) {state, place, steps, sum, m_axis_tvalid} <= 0;
  end
endmodule

// A registered bus writes the table, which outlasts a reset, and a trim. The thresholds are one vector.
module on_a_bus #(parameter RESETS_TRIM = 1) (
    input clk, input rst, input s_axis_tvalid, input [7:0] s_axis_tdata, output reg m_axis_tvalid, output reg m_axis_tdata,
    input write, input [3:0] address, input [13:0] data
);
  reg [3:0] weights[0:31];
  initial $readmemh("weights.mem", weights);
  reg [111:0] thresholds = {14'd422, 14'd329, 14'd390, 14'd289, 14'd406, 14'd305, 14'd366, 14'd272};
  reg writes = 0;
  reg [3:0] index;
  reg [13:0] word, sum, trim = 0;
  reg [2:0] state;
  reg [1:0] place;
  wire [13:0] total = sum + weights[{state, place}] * s_axis_tdata;
  wire decision = total > thresholds[14*state+:14] + trim;
  always @(posedge clk) begin
    {writes, index, word} <= {write, address, data};
    if (writes && index < 8) thresholds[14*index+:14] <= word;
    else if (writes && index < 12) weights[index-8] <= word;
    else if (writes) trim <= word;
    {m_axis_tvalid, m_axis_tdata} <= {s_axis_tvalid && place == 3, decision};
    if (s_axis_tvalid) {place, sum} <= {place + 2'd1, place == 3 ? 14'd0 : total};
    if (s_axis_tvalid && place == 3) state <= {state, decision};
    if (rst) {state, place, sum, m_axis_tvalid} <= 0;
    if (rst && RESETS_TRIM) trim <= 0;
  end
endmodule

// Byte-wide ports whose lowest bits are strobes, and a flag that rises only when a full count is read.
module bytes (input clk, input rst, input pin, input [7:0] control, output [7:0] status, output m_axis_tdata,
              output reg counter_overflow);
  wire is_full;
  assign status[7:1] = 0;
  counting inner (clk, rst, pin, control[0], 1'b0, status[0], m_axis_tdata, is_full);
  always @(posedge clk) counter_overflow <= !rst && (counter_overflow || is_full && control[0]);
endmodule

// A reset synchroniser before a timer that counts from 0.
module on_a_board (input clk, input rst, input pin, output m_axis_tvalid, output m_axis_tdata);
  reg [1:0] resetting;
  always @(posedge clk or posedge rst) if (rst) resetting <= 2'b11; else resetting <= resetting << 1;
  counting #(.PERIOD(20)) inner (clk, resetting[1], pin, 1'b0, 1'b0, m_axis_tvalid, m_axis_tdata, );
endmodule

// An output named like one of the core's, and a vector that may lack a reset. As X, it does no harm.
module with_overrun #(parameter RESETS_MODE = 1) (
    input clk, input rst, input s_axis_tvalid, output s_axis_tready, input [7:0] s_axis_tdata,
    output m_axis_tvalid, output reg m_axis_tdata, output overrun
);
  wire decision;
  reg [1:0] mode;
  serial inner (clk, rst, s_axis_tvalid, s_axis_tready, s_axis_tdata, m_axis_tvalid, decision);
  assign overrun = s_axis_tvalid && !s_axis_tready;
  always @(posedge clk) if (rst && RESETS_MODE) mode <= 0;
  always @* if (mode == 2) m_axis_tdata = !decision; else m_axis_tdata = decision;
endmodule
