// Plays a file of frames as a clock and a receiver's inputs, which change away from the rising edge.
//
// A frame is one line of hex numbers:
//   control  cycles  pulse_width  start_0 start_1  pulses_0 pulses_1  value_0 value_1
// Type t gets pulses_t pulses from cycle start_t of the frame on. The localparams name the bits of `control`.
`timescale 1ns / 1ps
`default_nettype none

module nanorx_player #(
    parameter         FILE         = "stimulus.txt",
    parameter integer ASYNCHRONOUS = 0  // 1: pulses have gaps, and lead the rest by the synchroniser's delay
) (
    output reg         clk = 1'b0,
    output reg  [ 1:0] pulse = 2'b00,
    output wire        rst,
    output wire        read,
    output wire        align,
    output wire        ready,
    output wire        check,
    output wire [ 1:0] load,
    output wire        write,
    output wire [63:0] value_0,
    output wire [63:0] value_1,
    output reg         done = 1'b0
);
  localparam integer RESET = 0;  // `rst` throughout
  localparam integer READ = 1;  // `read` in the first cycle
  localparam integer ALIGN = 2;  // `align` in the first cycle
  localparam integer KEEP_ALIGNING = 3;  // `align` throughout
  localparam integer CHECK = 4;  // `check` in the last cycle: a run has ended
  localparam integer LOAD = 5;  // two bits; `load` in the second cycle: set counter t to value_t
  localparam integer WRITE = 7;  // write value_1 to the table at address value_0
  localparam integer STALL = 8;  // `ready` in the first cycle only
  localparam integer BLOCK = 9;  // never `ready`
  localparam [7:0] IN_RESET = 8'h80;

  reg [9:0] control;
  reg [63:0] first_value, second_value;
  reg [7:0] now = IN_RESET;
  integer file, cycles, width, start_0, start_1, pulses_0, pulses_1, cycle, next;

  generate
    if (ASYNCHRONOUS != 0) begin : delayed
      reg [135:0] earlier = {IN_RESET, 128'd0}, earliest = {IN_RESET, 128'd0};
      always @(posedge clk) {earliest, earlier} <= {earlier, now, first_value, second_value};
      assign {rst, read, align, ready, check, load, write, value_0, value_1} = earliest;
    end else begin : direct
      assign {rst, read, align, ready, check, load, write} = now;
      assign value_0 = first_value;
      assign value_1 = second_value;
    end
  endgenerate

  always begin
    #5 clk = 1'b1;
    #5 clk = 1'b0;
  end

  // Waiting from change to change, and not cycle by cycle, is what makes this fast.
  task automatic play_pulses(input molecule, input integer start, input integer pulses);
    begin
      if (start != 0) #(64'd10 * start);
      repeat (ASYNCHRONOUS != 0 ? pulses : 1) begin
        pulse[molecule] = 1'b1;
        #(64'd10 * (ASYNCHRONOUS != 0 ? width : pulses)) pulse[molecule] = 1'b0;
        if (ASYNCHRONOUS != 0) #10;
      end
    end
  endtask

  initial begin
    file = $fopen(FILE, "r");
    while (file != 0 && $fscanf(file, "%h %h %h %h %h %h %h %h %h\n", control, cycles, width,
                                start_0, start_1, pulses_0, pulses_1, first_value, second_value) == 9) fork
      if (pulses_0 != 0) play_pulses(1'b0, start_0, pulses_0);
      if (pulses_1 != 0) play_pulses(1'b1, start_1, pulses_1);
      for (cycle = 0; cycle < cycles; cycle = next) begin
        now = {
          control[RESET],
          control[READ] && cycle == 0,
          control[ALIGN] && cycle == 0 || control[KEEP_ALIGNING],
          !control[BLOCK] && (cycle == 0 || !control[STALL]),
          control[CHECK] && cycle == cycles - 1,
          cycle == 1 ? control[LOAD+:2] : 2'b00,
          control[WRITE]
        };
        next = cycle == 0 || control[CHECK] || now[2:1] != 0 ? cycle + 1 : cycles;
        #(64'd10 * (next - cycle));
      end
    join
    now = IN_RESET;
    #30 done = 1'b1;
  end
endmodule

`default_nettype wire
