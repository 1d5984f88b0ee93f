// Plays a file of frames as a clock and a receiver's inputs, which change on the falling edge.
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
  localparam [135:0] IN_RESET = {1'b1, 135'd0};

  reg [135:0] now = IN_RESET, earlier = IN_RESET, earliest = IN_RESET;
  assign {rst, read, align, ready, check, load, write, value_0, value_1} = ASYNCHRONOUS != 0 ? earliest : now;

  reg [9:0] control;
  reg [63:0] first_value, second_value;
  integer file, cycles, width, spacing, start_0, start_1, end_0, end_1, cycle;

  task tick;
    begin
      #5 clk = 1'b1;
      #5 clk = 1'b0;
      if (ASYNCHRONOUS != 0) {earliest, earlier} = {earlier, now};
    end
  endtask

  initial begin
    file = $fopen(FILE, "r");
    while (file != 0 && $fscanf(file, "%h %h %h %h %h %h %h %h %h\n", control, cycles, width,
                                start_0, start_1, end_0, end_1, first_value, second_value) == 9) begin
      spacing = width + ASYNCHRONOUS;
      end_0   = start_0 + end_0 * spacing;
      end_1   = start_1 + end_1 * spacing;
      for (cycle = 0; cycle < cycles; cycle = cycle + 1) begin
        pulse = {cycle >= start_1 && cycle < end_1, cycle >= start_0 && cycle < end_0};
        if (ASYNCHRONOUS != 0)
          pulse = pulse & {(cycle - start_1) % spacing < width, (cycle - start_0) % spacing < width};
        // Nothing else changes in the middle of a frame.
        if (cycle < 3 || cycle == cycles - 1)
          now = {
            control[RESET],
            control[READ] && cycle == 0,
            control[ALIGN] && cycle == 0 || control[KEEP_ALIGNING],
            !control[BLOCK] && (cycle == 0 || !control[STALL]),
            control[CHECK] && cycle == cycles - 1,
            cycle == 1 ? control[LOAD+:2] : 2'b00,
            control[WRITE],
            first_value,
            second_value
          };
        tick;
      end
    end
    now = IN_RESET;
    repeat (3) tick;
    done = 1'b1;
  end
endmodule

`default_nettype wire
