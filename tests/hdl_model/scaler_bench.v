// Gives nanorx_scaler one read after another, and prints each result and the cycles that it took.
`timescale 1ns / 1ps

module scaler_bench;
  reg [34:0] reads[0:`READS-1];
  reg clk = 0, restart, run, first;
  reg [9:0] scale;
  reg [23:0] count;
  wire done;
  wire [`COUNTER_BITS-1:0] whole;
  integer read, cycles;

  nanorx_scaler #(.COUNTER_BITS(`COUNTER_BITS), .SERIAL(`SERIAL)) scaler (
      .clk(clk), .restart(restart), .run(run), .scale(scale), .count(count[`COUNTER_BITS-1:0]), .done(done), .whole(whole)
  );

  always #1 clk = !clk;

  initial begin
    $readmemh("reads.hex", reads);
    for (read = 0; read < `READS; read = read + 1) begin
      {first, scale, count} = reads[read];
      {restart, run} = {first, 1'b0};
      @(posedge clk) @(negedge clk) {restart, run} = 2'b01;
      cycles = 1;
      @(posedge clk) while (done !== 1'b1 && cycles < 100) @(posedge clk) cycles = cycles + 1;
      @(negedge clk) $display("%0d %0d", whole, cycles);
    end
    $finish(0);
  end
endmodule
