// Plays one line of inputs in each cycle, and prints each transfer and, in each marked cycle, flags and registers.
`timescale 1ns / 1ps

module front_end_bench;
  reg [55:0] lines[0:`CYCLES-1];
  reg clk = 0, rst, strobe, align, marked, stalled;
  reg [47:0] inputs;
  wire valid, counter_overflow, accumulator_overflow, overrun;
  tri0 last, locked;
  tri1 awake;
  wire [7:0] data;
  integer cycle;

  nanorx_top top (
      .clk(clk), .rst(rst), .align(align), `PORTS
      .m_axis_tvalid(valid), .m_axis_tready(!stalled), .m_axis_tdata(data),
      .counter_overflow(counter_overflow), .accumulator_overflow(accumulator_overflow), .overrun(overrun)
  );

  initial begin
    $readmemh("cycles.hex", lines);
    for (cycle = 0; cycle < `CYCLES; cycle = cycle + 1) begin
      {stalled, marked, rst, align, strobe} = lines[cycle][4:0];
      inputs = lines[cycle][55:8];
      if (cycle > 0 && valid !== 1'b0 && !stalled) $display("symbol %0d %0d", data, last);
      if (marked) $display(overrun, awake, locked, counter_overflow, accumulator_overflow `REGISTERS);
      #1 clk = 1;
      #1 clk = 0;
    end
  end
endmodule
