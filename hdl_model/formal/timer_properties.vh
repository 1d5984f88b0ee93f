`ifdef PROVE_ARRIVALS
  // A read ends exactly CLOCKS_PER_READ cycles after it began.
  reg [31:0] f_left;

  always @(posedge clk) f_left <= rst ? CLOCKS_PER_READ : f_left == 0 || align ? CLOCKS_PER_READ - 1 : f_left - 1;

  always @* if (!rst) begin
    `HOLDS(read == (f_left == 0));
    `HOLDS(f_left <= CLOCKS_PER_READ && elapsed == CLOCKS_PER_READ - f_left);
  end
`endif
