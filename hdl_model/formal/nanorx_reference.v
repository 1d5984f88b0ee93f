// What a decoder must decide: the manual's arithmetic, on the design's table. It shares no module with the core.
// Stage s adds up the symbol that began s slots ago, and the last stage decides.
module nanorx_reference #(
    // nanorx_receiver describes these.
    parameter integer READS          = 1,
    parameter integer MEMORY_BITS    = 0,
    parameter integer TYPES          = 1,
    parameter integer DELAY          = 0,
    parameter integer COUNTER_BITS   = 1,
    parameter integer WEIGHT_BITS    = 1,
    parameter integer SUM_BITS       = 1,
    parameter integer SIGNED         = 0,
    parameter integer HAS_WEIGHTS    = 1,
    parameter integer HAS_NEXT_STATE = 0,
    parameter integer RESTART_WAITS  = 0,  // 1: a read is never taken in the cycle of its `restart`
    parameter integer SATURATE       = 0   // 0: the sum is wide enough, which `overflowed` lets a proof confirm
) (
    input  wire                          clk,
    input  wire                          reset,
    input  wire [TYPES*COUNTER_BITS-1:0] counts,
    input  wire                          first,        // a read is waiting, and is the first of a slot of type 0
    input  wire                          take,         // the read is used up
    output wire                          restart,      // the read cuts symbols short
    output wire                          ends_symbol,
    output wire                          decision,
    output reg                           overflowed = 0
);
  localparam integer STAGES = DELAY + 1;
  localparam integer STATES = 1 << MEMORY_BITS;
  localparam integer STATE_BITS = MEMORY_BITS > 0 ? MEMORY_BITS : 1;
  localparam integer PRODUCT_BITS = WEIGHT_BITS + COUNTER_BITS;
  localparam integer EXACT_BITS = (SUM_BITS > PRODUCT_BITS ? SUM_BITS : PRODUCT_BITS) + 2;
  localparam signed [EXACT_BITS-1:0] HIGHEST = {SUM_BITS{1'b1}} >> SIGNED;
  localparam signed [EXACT_BITS-1:0] LOWEST = SIGNED ? ~HIGHEST : 0;

  reg [WEIGHT_BITS-1:0] weights    [0:STATES*STAGES*READS-1];
  reg [   SUM_BITS-1:0] thresholds [0:STATES-1];
  reg [ STATE_BITS-1:0] next_states[0:2*STATES-1];

  initial begin
    $readmemh("nanorx_reference/weights.mem", weights);
    $readmemh("nanorx_reference/thresholds.mem", thresholds);
    $readmemh("nanorx_reference/next_state.mem", next_states);
  end

  function signed [EXACT_BITS-1:0] value_of(input [SUM_BITS-1:0] word);
    value_of = {{EXACT_BITS - SUM_BITS{SIGNED && word[SUM_BITS-1]}}, word};
  endfunction

  // What the reads so far have left.
  reg [ $clog2(READS+1)-1:0] last_place = 0;
  reg                        last_turn = 0;
  reg [          STAGES-1:0] last_begun = 1;  // the stages that hold a symbol
  reg [ STAGES*SUM_BITS-1:0] last_sums = 0;
  reg [TYPES*STATE_BITS-1:0] states = 0;

  // The same, as the waiting read finds it.
  assign restart = first && (last_place != 0 || last_turn);
  wire                       afresh = restart && !RESTART_WAITS;
  wire [$clog2(READS+1)-1:0] place = afresh ? 0 : last_place;
  wire                       turn = !afresh && last_turn;
  wire [         STAGES-1:0] begun = afresh ? 1 : last_begun;
  wire [STAGES*SUM_BITS-1:0] sums = afresh ? 0 : last_sums;

  wire [STAGES*SUM_BITS-1:0] totals;
  wire [         STAGES-1:0] overflows;

  genvar s;
  for (s = 0; s < STAGES; s = s + 1) begin : stage
    wire second_type = TYPES == 2 && turn != s % 2;
    wire [STATE_BITS-1:0] state = states >> (second_type ? STATE_BITS : 0);
    wire [COUNTER_BITS-1:0] count = counts >> (second_type ? COUNTER_BITS : 0);
    wire [WEIGHT_BITS-1:0] weight = HAS_WEIGHTS ? weights[(state*STAGES+s)*READS+place] : 1;
    wire [PRODUCT_BITS-1:0] product;

    if (SIGNED) assign product = $signed(weight) * $signed({1'b0, count});
    else assign product = weight * count;

    wire signed [PRODUCT_BITS:0] added = {SIGNED && product[PRODUCT_BITS-1], product};
    wire signed [EXACT_BITS-1:0] exact = value_of(sums[s*SUM_BITS+:SUM_BITS]) + added;
    wire outside = exact > HIGHEST || exact < LOWEST;

    assign totals[s*SUM_BITS+:SUM_BITS] = !(SATURATE && outside) ? exact : exact < 0 ? LOWEST : HIGHEST;
    assign overflows[s] = outside && begun[s];
  end

  wire [STATE_BITS-1:0] state = stage[DELAY].state;
  assign decision = value_of(totals[DELAY*SUM_BITS+:SUM_BITS]) > value_of(thresholds[state]);
  wire [STATE_BITS-1:0] next_state = HAS_NEXT_STATE ? next_states[{state, decision}] : {state, decision} & STATES - 1;

  wire ends_slot = place == READS - 1;
  assign ends_symbol = ends_slot && begun[DELAY];

  always @(posedge clk) begin
    if (reset || restart && !take) begin
      last_place <= 0;
      last_turn  <= 0;
      last_begun <= 1;
      last_sums  <= 0;
    end else if (take) begin
      last_place <= ends_slot ? 0 : place + 1;
      last_turn  <= TYPES == 2 && turn != ends_slot;
      last_begun <= ends_slot ? {begun, 1'b1} : begun;
      last_sums  <= ends_slot ? totals << SUM_BITS : totals;
    end

    if (reset) states <= 0;
    else if (take && ends_symbol && stage[DELAY].second_type) states[(TYPES-1)*STATE_BITS+:STATE_BITS] <= next_state;
    else if (take && ends_symbol) states[STATE_BITS-1:0] <= next_state;

    overflowed <= !reset && (overflowed || take && overflows != 0);
  end
endmodule
