  // The reference follows the arithmetic of the manual, with a state and a sum for each molecule type. It takes
  // its table from the design, not from the memory files.
  `include "f_table.vh"

  // Where the stream is, counted from the handshakes alone.
  wire f_taken = s_axis_tvalid && s_axis_tready;
  wire f_restarts = s_axis_tvalid && s_axis_tuser && (f_read != 0 || f_turn);
  wire f_slot_ends = f_taken && f_read == READS - 1;
  wire f_symbol_ends = f_slot_ends && (DELAY == 0 || f_primed);
  wire f_given = m_axis_tvalid && m_axis_tready;
  reg [7:0] f_read;
  reg f_turn, f_primed, f_running;

  always @(posedge clk) begin
    f_running <= !rst;
    if (rst || f_restarts) {f_read, f_turn, f_primed} <= 0;
    else if (f_slot_ends) {f_read, f_turn, f_primed} <= {8'd0, TYPES == 2 && !f_turn, 1'b1};
    else if (f_taken) f_read <= f_read + 1;
  end

  always @* if (!rst) begin
    `HOLDS(f_read < READS && read == f_read && turn == f_turn && primed == f_primed);
    `HOLDS(!(f_restarts && f_taken) && (TYPES == 2 || !f_turn));
  end

  localparam integer F_BITS = (SUM_BITS > PRODUCT_BITS + 8 ? SUM_BITS : PRODUCT_BITS + 8) + 2;
  localparam signed [F_BITS-1:0] F_ONE = 1;
  localparam signed [F_BITS-1:0] F_HIGHEST = (F_ONE << (SUM_BITS - SIGNED)) - F_ONE;
  localparam signed [F_BITS-1:0] F_LOWEST = SIGNED != 0 ? ~F_HIGHEST : 0;

  function signed [F_BITS-1:0] f_sum(input [SUM_BITS-1:0] word);
    f_sum = {{F_BITS - SUM_BITS{SIGNED != 0 && word[SUM_BITS-1]}}, word};
  endfunction

  function signed [F_BITS-1:0] f_product(input [PRODUCT_BITS-1:0] word);
    f_product = {{F_BITS - PRODUCT_BITS{SIGNED != 0 && word[PRODUCT_BITS-1]}}, word};
  endfunction

`ifdef PROVE_HANDSHAKES
  reg f_was_refused;
  reg [7:0] f_offered;
  reg [5:0] f_waited;  // cycles in which a read was refused although the output was free

  always @(posedge clk) begin
    f_was_refused <= m_axis_tvalid && !m_axis_tready;
    f_offered <= m_axis_tdata;
    if (rst || !s_axis_tvalid || f_taken || m_axis_tvalid && !m_axis_tready) f_waited <= 0;
    else f_waited <= f_waited + 1;
  end

  always @* if (!rst) begin
    if (!f_running) `HOLDS(!m_axis_tvalid);
    else if (f_was_refused) `HOLDS(m_axis_tvalid && m_axis_tdata == f_offered);
    `HOLDS(f_waited <= (SERIAL != 0 && HAS_WEIGHTS != 0 ? WEIGHT_BITS : 0) + 1);
    `REACHED(f_running && f_was_refused && f_given);
  end
`endif

`ifdef PROVE_ONE_DECISION
  reg [1:0] f_owed;
  reg f_has_given;

  always @(posedge clk) begin
    f_owed      <= rst ? 0 : f_owed + f_symbol_ends - f_given;
    f_has_given <= !rst && (f_has_given || f_given);
  end

  always @* if (!rst) begin
    `HOLDS(f_owed == m_axis_tvalid);
    `REACHED(f_has_given && f_owed == 0);
  end
`endif

`ifdef PROVE_ACCUMULATOR
  // After n reads a sum is within n times the largest product, and the last of those bounds fits the word.
  localparam signed [F_BITS-1:0] F_FULL = (F_ONE << COUNTER_BITS) - F_ONE;
  localparam signed [F_BITS-1:0] F_MOST = F_FULL * ((F_ONE << (WEIGHT_BITS - SIGNED)) - F_ONE);
  localparam signed [F_BITS-1:0] F_LEAST = SIGNED != 0 ? -(F_FULL << (WEIGHT_BITS - 1)) : 0;

  generate
    for (s = 0; s < STAGES; s = s + 1) begin : f_range
      wire signed [F_BITS-1:0] f_reads = s * READS + f_read;
      wire signed [F_BITS-1:0] f_before = f_sum(sums[s*SUM_BITS+:SUM_BITS]);
      wire signed [F_BITS-1:0] f_added = f_product(products[s*PRODUCT_BITS+:PRODUCT_BITS]);

      always @* if (!rst) begin
        `HOLDS(f_before >= f_reads * F_LEAST && f_before <= f_reads * F_MOST);
        if (f_taken) `HOLDS(f_sum(totals[s*SUM_BITS+:SUM_BITS]) == f_before + f_added);
        `HOLDS(!accumulator_overflow);
        if (s == DELAY) `REACHED(f_symbol_ends);
      end
    end
  endgenerate
`endif

`ifdef PROVE_FORMULA
  wire [TYPES-1:0] f_decides, f_bits, f_saturates;
  reg f_bit, f_overflowed;

  genvar f_t;
  generate
    for (f_t = 0; f_t < TYPES; f_t = f_t + 1) begin : f_molecule
      reg [STATE_BITS-1:0] f_state;
      reg [SUM_BITS-1:0] f_z;

      wire f_own_slot = f_turn == f_t;
      wire f_counts = f_own_slot || DELAY == 1 && f_primed;
      wire f_stage = DELAY == 1 && !f_own_slot;
      wire [31:0] f_place = f_state * STAGES * READS + f_stage * READS + f_read;

      // The multiplier's own property says that this is its weight times its count.
      wire signed [F_BITS-1:0] f_exact = f_sum(f_z) + f_product(products[f_stage*PRODUCT_BITS+:PRODUCT_BITS]);
      wire [SUM_BITS-1:0] f_next = f_exact > F_HIGHEST ? F_HIGHEST : f_exact < F_LOWEST ? F_LOWEST : f_exact;

      assign f_saturates[f_t] = f_taken && f_counts && f_sum(f_next) != f_exact;
      assign f_decides[f_t] = f_slot_ends && f_counts && f_stage == DELAY;
      assign f_bits[f_t] = f_sum(f_next) > f_sum(f_thresholds(f_state));

      always @(posedge clk) begin
        if (rst || f_restarts || f_decides[f_t]) f_z <= 0;
        else if (f_taken && f_counts) f_z <= f_next;
        if (rst) f_state <= 0;
`ifdef F_NEXT_STATE
        else if (f_decides[f_t]) f_state <= f_next_state(2 * f_state + f_bits[f_t]);
`else
        else if (f_decides[f_t]) f_state <= (2 * f_state + f_bits[f_t]) % F_STATES;
`endif
      end

      always @* if (!rst) begin
        `HOLDS(f_state < F_STATES && type_states[f_t*STATE_BITS+:STATE_BITS] == f_state);
        `HOLDS(f_z == (f_counts ? sums[f_stage*SUM_BITS+:SUM_BITS] : 0));
        `HOLDS(f_z == 0 || f_read != 0 || f_stage);
        if (f_counts) begin
          `HOLDS(weights[f_stage*WEIGHT_BITS+:WEIGHT_BITS] == $unsigned(f_weights(f_place)));
          `HOLDS(counts[f_stage*COUNTER_BITS+:COUNTER_BITS] == s_axis_tdata[f_t*LANE_BITS+:COUNTER_BITS]);
        end
      end
    end
  endgenerate

  always @(posedge clk) begin
    f_overflowed <= !rst && (f_overflowed || |f_saturates);
    if (|f_decides) f_bit <= |(f_decides & f_bits);
  end

  always @* if (!rst) begin
    `HOLDS(!f_taken || &multiplied);
    `HOLDS(accumulator_overflow == f_overflowed);
    if (m_axis_tvalid) `HOLDS(m_axis_tdata == {7'd0, f_bit});
    `REACHED(f_given);
  end
`endif
