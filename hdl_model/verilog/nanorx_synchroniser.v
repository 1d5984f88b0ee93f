// Turns each rising edge of an asynchronous pulse into one arrival, two cycles later.
// A pulse must stay high, and then low, for more than one clock period each.
`timescale 1ns / 1ps
`default_nettype none

module nanorx_synchroniser (
    input  wire clk,
    input  wire pulse,
    output wire arrival
);
  // No reset: it would invent an edge from a pulse that is already high. Three cycles flush these.
  (* async_reg = "true" *) reg sampled, settled;
  reg previous;

  always @(posedge clk) begin
    sampled  <= pulse;
    settled  <= sampled;
    previous <= settled;
  end

  assign arrival = settled && !previous;
endmodule

`default_nettype wire
