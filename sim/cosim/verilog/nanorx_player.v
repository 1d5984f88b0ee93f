// Plays a file of frames as a clock and a design's inputs, and watches the design's handshakes.
// Inputs change at the falling edge. Outputs are looked at when `sample` rises, just before the rising edge.
//
// A frame is one line of hex numbers:
//   control  cycles  stall  due  pulse_width  start_0 start_1  pulses_0 pulses_1  value_0 value_1  address data
// Its first cycle is repeated until the design takes its read. `ready` is low for `stall` cycles. The frame
// goes on past `cycles` until `due` decisions have been offered since the reset. Type t gets pulses_t pulses
// from cycle start_t on. The localparams name the bits of `control`.
`timescale 1ns / 1ps
`default_nettype none

module nanorx_player #(
    parameter         FILE         = "stimulus.txt",
    parameter integer ASYNCHRONOUS = 0,    // 1: pulses have gaps, and lead the rest by the synchroniser's delay
    parameter integer PATIENCE     = 1000, // the most cycles to wait for the design
    parameter integer QUIET_RESET  = 0     // 1: `valid` must be low in every cycle of a reset
) (
    output reg         clk = 1'b0,
    output reg         sample = 1'b0,
    output reg  [ 1:0] pulse = 2'b00,
    output wire        rst,
    output wire        read,
    output wire        align,
    output wire        ready,
    output wire        check,
    output wire [ 1:0] load,
    output wire        write,
    output wire [23:0] write_address,
    output wire [63:0] write_data,
    output wire        watch,
    output wire        power_up,
    output wire [63:0] value_0,
    output wire [63:0] value_1,

    input wire       count_ready,
    input wire       valid,
    input wire [7:0] data,

    output wire [ 31:0] reads,      // offered since the reset
    output reg [1023:0] fault = 0,  // a broken handshake, as text
    output reg          done = 1'b0
);
  localparam integer RESET = 0;  // `rst` throughout
  localparam integer READ = 1;  // `read` in the first cycle
  localparam integer ALIGN = 2;  // `align` in the first cycle
  localparam integer KEEP_ALIGNING = 3;  // `align` throughout
  localparam integer CHECK = 4;  // `check` in the first cycle: a run has ended, or a reset has cut it short
  localparam integer LOAD = 5;  // two bits; `load` in the second cycle: set counter t to value_t
  localparam integer WRITE = 7;  // write `data` to the table. `address` has that cycle's number above bit 23
  localparam integer ACCEPT = 8;  // `ready` in the first cycle, whatever `stall` is
  localparam integer READY_AFTER_VALID = 9;  // `ready` only for a decision that was refused in the cycle before
  localparam integer KEEP_READING = 10;  // with READ: `read` throughout, for empty ticks in a row
  localparam integer WATCH = 11;  // `watch` throughout: the ports are logged in every cycle
  localparam integer POWER_UP = 12;  // `power_up` throughout: the registers may be given any values
  localparam [8:0] IN_RESET = 9'h100;

  reg [12:0] control;
  reg [63:0] first_value, second_value, address, word;
  reg [8:0] now = IN_RESET;
  reg writing = 1'b0;
  reg [31:0] offered = 0;
  reg after_valid = 1'b0;
  integer file, cycles, stall, due, width, start_0, start_1, pulses_0, pulses_1;

  wire willing;
  reg waiting = 1'b0;  // a decision was refused at the last rising edge
  assign ready = willing && (waiting || !after_valid);

  generate
    if (ASYNCHRONOUS != 0) begin : delayed
      reg [257:0] earlier = {IN_RESET, 249'd0}, earliest = {IN_RESET, 249'd0};
      always @(posedge clk)
        {earliest, earlier} <= {earlier, now, writing, address[23:0], word, first_value, second_value, offered};
      assign {rst, read, align, willing, check, load, watch, power_up} = earliest[257:249];
      assign {write, write_address, write_data, value_0, value_1, reads} = earliest[248:0];
    end else begin : direct
      assign {rst, read, align, willing, check, load, watch, power_up} = now;
      assign write = writing;
      assign write_address = address[23:0];
      assign write_data = word;
      assign value_0 = first_value;
      assign value_1 = second_value;
      assign reads = offered;
    end
  endgenerate

  initial
    while (done !== 1'b1) begin
      #4 sample = 1'b1;
      #1 clk = 1'b1;
      #5 {sample, clk} = 2'b00;
    end

  // Waiting from change to change, and not cycle by cycle, is what makes this module fast.
  integer accepted = 0;
  reg refused = 1'b0;
  reg [7:0] refused_data;

  always begin
    wait (rst || refused || valid !== 1'b0);
    @(posedge sample);
    if (rst) begin
      accepted = 0;
      if (QUIET_RESET != 0 && valid !== 1'b0) fault = "m_axis_tvalid is not low during a reset";
    end else if (valid !== 1'b0 && valid !== 1'b1)
      fault = "the decision's valid output is X or Z after reset; is every register reset?";
    else if (refused && (!valid || data !== refused_data))
      fault = "a decision changed or was withdrawn before it was taken";
    else if (valid && ready) accepted = accepted + 1;
    refused = !rst && valid === 1'b1 && !ready;
    refused_data = data;
    #5 waiting = refused;
  end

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

  task play_write;
    begin
      if (address[63:24] != 0) #(64'd10 * address[63:24]);
      writing = 1'b1;
      #10 writing = 1'b0;
    end
  endtask

  integer cycle, last, next;
  reg taken;

  task drive(input first);
    now = {
      control[RESET],
      control[READ] && (first || control[KEEP_READING]),
      control[ALIGN] && first || control[KEEP_ALIGNING],
      control[ACCEPT] && first || cycle >= stall,
      control[CHECK] && first,
      cycle == 1 ? control[LOAD+:2] : 2'b00,
      control[WATCH],
      control[POWER_UP]
    };
  endtask

  task play_controls;
    begin
      after_valid = control[READY_AFTER_VALID];
      if (control[RESET]) offered = 0;
      else if (control[READ]) offered = offered + 1;

      taken = 1'b0;
      for (cycle = 0; !taken; cycle = cycle + 1) begin
        drive(1'b1);
        #4 taken = 1'b1;
        if (control[READ] && !control[RESET] && count_ready !== 1'b1) begin
          if (count_ready !== 1'b0) fault = "the count's ready output is X or Z after reset; is every register reset?";
          else if (cycle - stall >= PATIENCE) fault = "the design never took a count: it was not ready in time";
          else taken = 1'b0;
        end
        #6;
      end

      for (last = cycle + cycles - 1; cycle < last; cycle = next) begin
        drive(1'b0);
        if (cycle == 1 && control[LOAD+:2] != 2'b00) next = 2;
        else if (cycle < stall && stall < last) next = stall;
        else next = last;
        #(64'd10 * (next - cycle));
      end

      while (accepted + (refused ? 1 : 0) < due && cycle - last < PATIENCE) begin
        drive(1'b0);
        #10 cycle = cycle + 1;
      end
    end
  endtask

  initial begin
    file = $fopen(FILE, "r");
    while (file != 0 && $fscanf(file, "%h %h %h %h %h %h %h %h %h %h %h %h %h\n", control, cycles, stall, due, width,
                                start_0, start_1, pulses_0, pulses_1, first_value, second_value, address, word) == 13) fork
      if (pulses_0 != 0) play_pulses(1'b0, start_0, pulses_0);
      if (pulses_1 != 0) play_pulses(1'b1, start_1, pulses_1);
      if (control[WRITE]) play_write;
      play_controls;
    join
    now = IN_RESET;
    #30 done = 1'b1;
  end
endmodule

`default_nettype wire
