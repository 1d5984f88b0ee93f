  // Names that start with f_ exist only in proofs.
  wire f_taken = held_valid && decoder_ready;
  reg f_running, f_was_refused;

  always @(posedge clk) begin
    f_running     <= !rst;
    f_was_refused <= held_valid && !decoder_ready;
  end

`ifdef PROVE_ARRIVALS
  reg f_lost, f_aligned, f_first, f_cut;
  reg [1:0] f_reads_due;

  always @(posedge clk) begin
    f_lost      <= !rst && (f_lost || strobe && f_reads_due != 0 && !f_taken);
    f_reads_due <= rst ? 0 : f_reads_due + strobe - f_taken;
    f_aligned   <= !rst && (align || f_aligned && !strobe);
    f_cut       <= strobe || align;
    if (strobe) f_first <= f_aligned;
  end

  // Every read reaches the decoder once, with its mark of alignment, or `overrun` says that one did not.
  always @* if (!rst) begin
    `HOLDS(overrun == f_lost);
    `HOLDS(aligned == f_aligned);
    `HOLDS(CLOCKS_PER_READ != 0 || strobe == read);
    if (!f_lost) `HOLDS(f_reads_due == held_valid && (!held_valid || held_first == f_first));
  end

  generate
    for (t = 0; t < TYPES; t = t + 1) begin : f_ledger
      wire [COUNTER_BITS-1:0] count = counts[t*LANE_BITS+:COUNTER_BITS];
      wire [COUNTER_BITS-1:0] held = held_counts[t*LANE_BITS+:COUNTER_BITS];
      reg [2:0] f_pulses;
      reg f_arrived, f_overflowed, f_seen;
      reg [COUNTER_BITS:0] f_due;  // molecules that have arrived and have not been given to the decoder
      wire f_arrival = ASYNCHRONOUS != 0 ? f_pulses[1] && !f_pulses[2] : pulse[t];

      always @(posedge clk) begin
        f_pulses     <= {f_pulses[1:0], pulse[t]};
        f_arrived    <= f_arrival;
        f_overflowed <= !rst && (f_overflowed || f_arrival && &count && !strobe && !align);
        // `align` on its own drops what came since the last read.
        f_due        <= rst ? 0 : f_due + f_arrival - (f_taken ? held : 0) - (align && !strobe ? count : 0);
        f_seen       <= !rst && (f_seen || f_taken && held != 0 && f_cut && f_arrived && !f_lost);
      end

      always @* if (!rst) begin
        `HOLDS(arrivals[t] == f_arrival);
        `HOLDS(overflows[t] == f_overflowed && (!f_overflowed || counter_overflow));
        if (f_running && f_cut) `HOLDS(count == f_arrived);  // it belongs to the next read
        if (!f_overflowed && !f_lost) `HOLDS(f_due == {1'b0, count} + (held_valid ? held : 0));
        if (t == 0) `REACHED(f_seen && !f_overflowed && !f_lost);
      end
    end
  endgenerate
`endif

`ifdef PROVE_HANDSHAKES
  // A read that the decoder refuses is offered again, unchanged.
  reg [TYPES*LANE_BITS:0] f_offered;

  always @(posedge clk) f_offered <= {held_first, held_counts};

  always @* if (!rst) begin
    if (!f_running) `HOLDS(!held_valid);
    else if (f_was_refused) `HOLDS(held_valid && {held_first, held_counts} == f_offered);
  end
`endif
