// A 12 MHz clock, and pulses that are not in step with it. ticks.mem has each tick's molecules, type 0 lowest.
`timescale 1ns / 1ps

module board_bench;
  parameter integer TICKS = 1, TICK_CLOCKS = 1, TAIL_CLOCKS = 1;

  reg clk = 0, start = 0, done = 0;
  reg [1:0] pulse = 0;
  reg [15:0] ticks[0:TICKS-1];
  wire tx, led_fault;
  integer tick, molecule;

  nanorx_board board (
`ifdef START
      .start(start),
`endif
`ifdef PULSE_1
      .pulse_1(pulse[1]),
`endif
      .clk(clk), .pulse_0(pulse[0]), .tx(tx), .led_fault(led_fault)
  );

  always #41.667 clk = !clk;

  initial begin
    $readmemh("ticks.mem", ticks);
`ifdef START
    repeat (1000) @(negedge clk);
    start = 1;
    start <= #500 0;
`else
    repeat (256) @(negedge clk);
`endif
    for (tick = 0; tick < TICKS; tick = tick + 1)
      fork
        repeat (TICK_CLOCKS) @(negedge clk);
        for (molecule = 0; molecule < ticks[tick][7:0] || molecule < ticks[tick][15:8]; molecule = molecule + 1) begin
          #91 pulse = {molecule < ticks[tick][15:8], molecule < ticks[tick][7:0]};
          #91 pulse = 0;
        end
      join
    repeat (TAIL_CLOCKS) @(negedge clk);
    done = 1;
  end
endmodule
