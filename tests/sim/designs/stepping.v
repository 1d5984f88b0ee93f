// A correct decoder for the example design: a state machine with both handshakes and an asynchronous reset.
module stepping (
    input clk, rst, s_axis_tvalid, m_axis_tready,
    input [7:0] s_axis_tdata,
    output s_axis_tready, m_axis_tvalid,
    output reg m_axis_tdata
);
  localparam IDLE = 0, MULTIPLY = 1, ADD = 2, COMPARE = 3, ANSWER = 4;
  reg [3:0] weights[0:31];
  reg [13:0] thresholds[0:7];
  initial $readmemh("weights.mem", weights);
  initial $readmemh("thresholds.mem", thresholds);

  reg [2:0] phase, state;
  reg [1:0] place;
  reg [7:0] count;
  reg [11:0] product;
  reg [13:0] sum;
  assign s_axis_tready = phase == IDLE;
  assign m_axis_tvalid = phase == ANSWER;

  always @(posedge clk or posedge rst)
    if (rst) {phase, state, place, count, product, sum, m_axis_tdata} <= 0;
    else case (phase)
      IDLE: if (s_axis_tvalid && s_axis_tready) begin
        count <= s_axis_tdata;
        phase <= MULTIPLY;
      end
      MULTIPLY: begin
        product <= weights[{state, place}] * count;
        phase <= ADD;
      end
      ADD: begin
        sum <= sum + product;
        place <= place + 1;
        phase <= place == 3 ? COMPARE : IDLE;
      end
      COMPARE: begin
        m_axis_tdata <= sum > thresholds[state];
        state <= {state[1:0], sum > thresholds[state]};
        sum <= 0;
        phase <= ANSWER;
      end
      default: if (m_axis_tready) phase <= IDLE;
    endcase
endmodule
