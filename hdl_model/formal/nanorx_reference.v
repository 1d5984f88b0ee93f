// What a decoder must decide: the manual's arithmetic, on the design's table. It shares no module with the core.
// Stage s adds up the symbol that began s slots ago, and the last stage decides. Look-ahead has one stage, which
// keeps the earlier counts and adds DELAY + 1 terms of its sum for each read of the window's last slot.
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
    parameter integer LEVELS         = 2,
    parameter integer ZONES          = 2,
    parameter integer HAS_SYMBOLS    = 0,
    parameter integer TERMS_AT_ONCE  = 1,  // how many of a read's terms each `add` is for: one, or all
    parameter integer RESTART_WAITS  = 0,  // 1: a read is never taken in the cycle of its `restart`
    parameter integer SATURATE       = 0,  // 0: the sum is wide enough, which `overflowed` lets a proof confirm
    parameter integer WRITABLE       = 0,
    parameter integer START_STATES   = 0,  // a state for each type, the first lowest
    parameter integer FEEDBACK_BITS  = 1,
    // Derived; do not set.
    parameter integer KEPT           = DELAY >= TYPES ? DELAY * READS : 1,
    parameter integer OPERAND_BITS   = (DELAY >= TYPES ? 1 : DELAY + 1) * TERMS_AT_ONCE * (WEIGHT_BITS + COUNTER_BITS)
) (
    input  wire                          clk,
    input  wire                          reset,
    input  wire                          starts,       // a packet: as `reset`, but `overflowed` stays
    input  wire                          write,        // the table's port, as the manual describes it
    input  wire [                  23:0] write_address,
    input  wire [                  63:0] write_data,
    input  wire [TYPES*COUNTER_BITS-1:0] counts,
    input  wire                          first,        // a read is waiting, and is the first of a slot of type 0
    input  wire [                   1:0] terms_added,  // those of the waiting read
    input  wire                          add,
    input  wire                          take,         // the read is used up, with its last `add`
    input  wire [ KEPT*COUNTER_BITS-1:0] idle_kept,    // any value: it stands for `kept` until that is full
    output wire [      OPERAND_BITS-1:0] operands,     // each term's weight and count
    input  wire [      OPERAND_BITS-1:0] factors,      // what is multiplied: these must equal `operands` with `add`
    input  wire signed [FEEDBACK_BITS-1:0] feedback,   // of the tail registers of the type that is being decided
    output wire                          decides_second,  // that type
    output wire                          restart,      // the read cuts symbols short
    output wire                          ends_symbol,
    output wire [    $clog2(LEVELS)-1:0] symbol,
    output wire [    $clog2(LEVELS)-1:0] decision,     // the symbol's bits
    output reg                           overflowed = 0
);
  localparam integer LOOKS_AHEAD = DELAY >= TYPES;
  localparam integer STAGES = LOOKS_AHEAD ? 1 : DELAY + 1;
  localparam integer LAST = STAGES - 1;
  localparam integer TERMS = LOOKS_AHEAD ? DELAY + 1 : 1;
  localparam integer WINDOW = (DELAY + 1) * READS;
  localparam integer SYMBOL_BITS = $clog2(LEVELS);
  localparam integer STATES = 1 << MEMORY_BITS;
  localparam integer STATE_BITS = MEMORY_BITS > 0 ? MEMORY_BITS : 1;
  localparam integer PRODUCT_BITS = WEIGHT_BITS + COUNTER_BITS;
  localparam integer EXACT_BITS = (SUM_BITS > PRODUCT_BITS ? SUM_BITS : PRODUCT_BITS) + 2;
  localparam signed [EXACT_BITS-1:0] HIGHEST = {SUM_BITS{1'b1}} >> SIGNED;
  localparam signed [EXACT_BITS-1:0] LOWEST = SIGNED ? ~HIGHEST : 0;

  reg [WEIGHT_BITS-1:0] weights    [0:STATES*WINDOW-1];
  reg [   SUM_BITS-1:0] thresholds [0:STATES*(ZONES-1)-1];
  reg [ STATE_BITS-1:0] next_states[0:STATES*ZONES-1];
  reg [SYMBOL_BITS-1:0] symbols    [0:STATES*ZONES-1];

  initial begin
    $readmemh("nanorx_reference/weights.mem", weights);
    $readmemh("nanorx_reference/thresholds.mem", thresholds);
    $readmemh("nanorx_reference/next_state.mem", next_states);
    $readmemh("nanorx_reference/symbols.mem", symbols);
  end

  if (WRITABLE) begin : port
    wire [21:0] index = write_address[21:0];
    always @(posedge clk)
      if (write)
        case (write_address[23:22])
          0: if (HAS_WEIGHTS && index < STATES * WINDOW) weights[index] <= write_data;
          1: if (index < STATES * (ZONES - 1)) thresholds[index] <= write_data;
          2: if (HAS_NEXT_STATE && index < STATES * ZONES) next_states[index] <= write_data;
          3: if (HAS_SYMBOLS && index < STATES * ZONES) symbols[index] <= write_data;
        endcase
  end

  function signed [EXACT_BITS-1:0] value_of(input [SUM_BITS-1:0] word);
    value_of = {{EXACT_BITS - SUM_BITS{SIGNED && word[SUM_BITS-1]}}, word};
  endfunction

  // What the reads so far have left.
  reg [ $clog2(READS+1)-1:0] last_place = 0;
  reg                        last_turn = 0;
  reg [             DELAY:0] last_begun = 1;  // bit n: a symbol began n slots ago
  reg [ STAGES*SUM_BITS-1:0] last_sums = 0;
  reg [TYPES*STATE_BITS-1:0] states = 0;
  reg [KEPT*COUNTER_BITS-1:0] kept = 0;       // for look-ahead, the oldest in the low bits

  // The same, as the waiting read finds it.
  assign restart = first && (last_place != 0 || last_turn);
  wire                       afresh = restart && !RESTART_WAITS;
  wire [$clog2(READS+1)-1:0] place = afresh ? 0 : last_place;
  wire                       turn = !afresh && last_turn;
  wire [            DELAY:0] begun = afresh ? 1 : last_begun;
  wire [STAGES*SUM_BITS-1:0] sums = afresh ? 0 : last_sums;

  // Sums before the first full window are dropped. If they follow the design's, the multipliers have the same operands.
  wire [(KEPT+1)*COUNTER_BITS-1:0] recent = {counts[COUNTER_BITS-1:0], last_begun[DELAY] ? kept : idle_kept};
  wire [      STAGES*SUM_BITS-1:0] totals;
  wire [ STAGES*TERMS_AT_ONCE-1:0] overflows;

  genvar s, t;
  for (s = 0; s < STAGES; s = s + 1) begin : stage
    wire holds_symbol = begun[LOOKS_AHEAD ? DELAY : s];
    wire second_type = TYPES == 2 && turn != s % 2;
    wire [STATE_BITS-1:0] state = states >> (second_type ? STATE_BITS : 0);
    wire [COUNTER_BITS-1:0] arrived = counts >> (second_type ? COUNTER_BITS : 0);

    wire [(TERMS_AT_ONCE+1)*SUM_BITS-1:0] running;
    assign running[SUM_BITS-1:0] = sums[s*SUM_BITS+:SUM_BITS];
    assign totals[s*SUM_BITS+:SUM_BITS] = running[TERMS_AT_ONCE*SUM_BITS+:SUM_BITS];

    for (t = 0; t < TERMS_AT_ONCE; t = t + 1) begin : term
      // Since the slot began, each count has moved down by `place` words.
      wire [$clog2(WINDOW+1)-1:0] position = s * READS + place * TERMS + terms_added + t;
      wire [$clog2(KEPT+1)-1:0] word = position - place;
      wire [COUNTER_BITS-1:0] recalled = recent >> word * COUNTER_BITS;
      wire [WEIGHT_BITS-1:0] stored = HAS_WEIGHTS ? weights[state*WINDOW+position] : 1;
      assign operands[(s*TERMS_AT_ONCE+t)*PRODUCT_BITS+:PRODUCT_BITS] = {stored, LOOKS_AHEAD ? recalled : arrived};

      wire [COUNTER_BITS-1:0] count;
      wire [WEIGHT_BITS-1:0] weight;
      wire [PRODUCT_BITS-1:0] product;
      assign {weight, count} = factors[(s*TERMS_AT_ONCE+t)*PRODUCT_BITS+:PRODUCT_BITS];

      if (SIGNED) assign product = $signed(weight) * $signed({1'b0, count});
      else assign product = weight * count;

      wire signed [PRODUCT_BITS:0] added = {SIGNED && product[PRODUCT_BITS-1], product};
      wire signed [EXACT_BITS-1:0] exact = value_of(running[t*SUM_BITS+:SUM_BITS]) + added;
      wire outside = exact > HIGHEST || exact < LOWEST;

      assign running[(t+1)*SUM_BITS+:SUM_BITS] = !(SATURATE && outside) ? exact : exact < 0 ? LOWEST : HIGHEST;
      assign overflows[s*TERMS_AT_ONCE+t] = outside && holds_symbol;
    end
  end

  wire [STATE_BITS-1:0] state = stage[LAST].state;
  localparam integer NET_BITS = FEEDBACK_BITS < SUM_BITS ? EXACT_BITS : EXACT_BITS + FEEDBACK_BITS - SUM_BITS;
  wire signed [NET_BITS-1:0] total = value_of(totals[LAST*SUM_BITS+:SUM_BITS]) - feedback;
  assign decides_second = stage[LAST].second_type;

  // The zone is how many thresholds the sum exceeds. Those that are written need not rise.
  reg [$clog2(ZONES)-1:0] zone;
  integer above;
  always @* begin
    zone = 0;
    for (above = 1; above < ZONES; above = above + 1)
      if (total > value_of(thresholds[state*(ZONES-1)+above-1])) zone = WRITABLE ? zone + 1 : above;
  end

  assign symbol = HAS_SYMBOLS ? symbols[state*ZONES+zone] : zone;
  wire [STATE_BITS-1:0] next_state = HAS_NEXT_STATE ? next_states[state*ZONES+zone] : {state, symbol} & STATES - 1;
  assign decision = symbol ^ symbol >> 1;

  wire ends_slot = place == READS - 1;
  assign ends_symbol = ends_slot && begun[DELAY];

  always @(posedge clk) begin
    if (reset || starts || restart && !take) begin
      last_place <= 0;
      last_turn  <= 0;
      last_begun <= 1;
      last_sums  <= 0;
    end else if (take) begin
      last_place <= ends_slot ? 0 : place + 1;
      last_turn  <= TYPES == 2 && turn != ends_slot;
      last_begun <= ends_slot ? {begun, 1'b1} : begun;
      last_sums  <= ends_slot ? totals << SUM_BITS : totals;
    end else if (add) begin
      last_sums <= totals;
    end

    if (reset) kept <= 0;
    else if (take && LOOKS_AHEAD) kept <= {counts[COUNTER_BITS-1:0], kept} >> COUNTER_BITS;

    if (reset || starts) states <= START_STATES;
    else if (take && ends_symbol && stage[LAST].second_type) states[(TYPES-1)*STATE_BITS+:STATE_BITS] <= next_state;
    else if (take && ends_symbol) states[STATE_BITS-1:0] <= next_state;

    overflowed <= !reset && (overflowed || add && overflows != 0);
  end
endmodule
