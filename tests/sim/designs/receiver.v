// A correct receiver for the example design: a saturating counter before `decoder`.
`include "widths.vh"
module receiver (
    input clk, rst_n, hit, sample,
    output m_axis_tvalid, m_axis_tdata
);
  reg [`COUNT_BITS-1:0] count;
  always @(posedge clk)
    if (!rst_n) count <= 0;
    else if (sample) count <= hit;
    else if (count != `FULL) count <= count + hit;

  decoder inner (clk, !rst_n, sample, count, m_axis_tvalid, m_axis_tdata);
endmodule
