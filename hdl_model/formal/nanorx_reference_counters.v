// What a receiver must count: pulses, cut into reads. Without a timing loop each `strobe` ends one.
module nanorx_reference_counters #(
    // nanorx_receiver describes these.
    parameter integer TYPES           = 1,
    parameter integer COUNTER_BITS    = 1,
    parameter integer WRAP            = 0,
    parameter integer ASYNCHRONOUS    = 0,
    parameter integer CLOCKS_PER_READ = 0,
    parameter integer ARRIVAL_BITS    = 1   // more makes each type's `pulse` a number of molecules
) (
    input  wire                          clk,
    input  wire                          reset,
    input  wire [TYPES*ARRIVAL_BITS-1:0] pulse,
    input  wire                          read,
    input  wire                          align,
    output wire                          strobe,      // `read`, or the timer's
    input  wire                          ends_read,
    output wire [TYPES*ARRIVAL_BITS-1:0] arrivals,
    output wire [             TYPES-1:0] accepted,    // the arrivals that found room
    output reg  [TYPES*COUNTER_BITS-1:0] counts = 0,
    output reg                           first = 0,   // this read began with `align`
    output wire                          overflowed
);
  reg [$clog2(CLOCKS_PER_READ+2)-1:0] elapsed = 0;
  reg [TYPES-1:0] one_ago = 0, two_ago = 0, three_ago = 0, overflows = 0;

  assign strobe = CLOCKS_PER_READ ? elapsed == CLOCKS_PER_READ : read;
  assign overflowed = overflows != 0;
  wire begins_read = ends_read || align;
  assign arrivals = ASYNCHRONOUS ? two_ago & ~three_ago : pulse;

  always @(posedge clk) begin
    {three_ago, two_ago, one_ago} <= {two_ago, one_ago, pulse};
    elapsed <= reset ? 0 : strobe || align ? 1 : elapsed + 1;
    first   <= !reset && (align || first && !ends_read);
  end

  genvar t;
  for (t = 0; t < TYPES; t = t + 1) begin : molecule
    wire [ARRIVAL_BITS-1:0] arrived = arrivals[t*ARRIVAL_BITS+:ARRIVAL_BITS];
    wire [COUNTER_BITS:0] exact = (begins_read ? 0 : counts[t*COUNTER_BITS+:COUNTER_BITS]) + arrived;
    wire too_many = exact[COUNTER_BITS];
    assign accepted[t] = arrived != 0 && !too_many;

    always @(posedge clk) begin
      counts[t*COUNTER_BITS+:COUNTER_BITS] <= reset ? 0 : too_many && !WRAP ? {COUNTER_BITS{1'b1}} : exact;
      overflows[t] <= !reset && (overflows[t] || too_many);
    end
  end
endmodule
