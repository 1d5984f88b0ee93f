// A decoder for ../design.toml that is not nanorx's: other port names, an active-low reset, no handshake,
// and two cycles of latency. It loads the files of `nanorx lut`.
`timescale 1ns / 1ps

module my_decoder (
    input  wire       clock,
    input  wire       reset_n,
    input  wire       strobe,
    input  wire [7:0] molecules,
    output reg        done,
    output reg        symbol
);
  reg [ 3:0] weights   [0:31];
  reg [13:0] thresholds[ 0:7];

  initial begin
    $readmemh("weights.mem", weights);
    $readmemh("thresholds.mem", thresholds);
  end

  reg [ 2:0] history;
  reg [ 1:0] place;
  reg [13:0] total;
  reg        complete;

  wire one = total > thresholds[history];

  always @(posedge clock) begin
    complete <= reset_n && strobe && place == 3;
    done     <= reset_n && complete;
    if (!reset_n) begin
      {history, place, total} <= 0;
    end else if (complete) begin
      symbol  <= one;
      history <= {history[1:0], one};
      total   <= 0;
    end else if (strobe) begin
      total <= total + weights[{history, place}] * molecules;
      place <= place + 1;
    end
  end
endmodule
