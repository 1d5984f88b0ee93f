  reg f_cleared = 1'b0;  // true from the second cycle on: the first is in reset

  always @(posedge clk) f_cleared <= 1'b1;

  // `*` on the weight's bits `f_weight`, which are signed only when they are all of them.
  function [PRODUCT_BITS-1:0] f_times(input [WEIGHT_BITS-1:0] f_weight);
    if (SIGNED != 0) f_times = $signed(f_weight) * $signed({1'b0, count});
    else f_times = f_weight * count;
  endfunction

  generate
    if (SERIAL != 0) begin : f_serial
      wire [STEP_BITS-1:0] f_step = serial.step;
      wire [WEIGHT_BITS-1:0] f_used = weight & ~({WEIGHT_BITS{1'b1}} << f_step);

      always @* if (f_cleared) begin
        `HOLDS(f_step <= STEPS && (f_step == 0 || run));
`ifdef PROVE_PRODUCTS
        `HOLDS(product == f_times(f_used) << (STEPS - f_step));
        `HOLDS(!done || f_used == weight);
`endif
      end
    end
`ifdef PROVE_PRODUCTS
    else begin : f_parallel
      always @* if (f_cleared) `HOLDS(product == f_times(weight));
    end
`endif
  endgenerate
