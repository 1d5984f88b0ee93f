// Plays one line of inputs in each cycle, and prints each decision and, in each marked cycle, the loops' registers.
`timescale 1ns / 1ps

module loops_bench;
  reg [5:0] lines[0:`CYCLES-1];
  reg clk = 0, rst, strobe, align, marked;
  reg [1:0] pulse;
  wire valid, locked, counter_overflow, accumulator_overflow, overrun;
  wire [7:0] data;
  integer cycle;

  nanorx_top top (
      .clk(clk), .rst(rst), .pulse(pulse[`TYPES-1:0]), .align(align), `PORTS
      .m_axis_tvalid(valid), .m_axis_tready(1'b1), .m_axis_tdata(data), .locked(locked),
      .counter_overflow(counter_overflow), .accumulator_overflow(accumulator_overflow), .overrun(overrun)
  );

  initial begin
    $readmemh("cycles.hex", lines);
    for (cycle = 0; cycle < `CYCLES; cycle = cycle + 1) begin
      {marked, rst, align, strobe, pulse} = lines[cycle];
      if (valid === 1'b1) $display("decision %0d", data);
      if (marked) $display(overrun, locked, counter_overflow, accumulator_overflow `REGISTERS);
      #1 clk = 1;
      #1 clk = 0;
    end
  end
endmodule
