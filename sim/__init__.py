"""Experiments. Each has a module of its own, so that importing one does not load the others' libraries.

`nanorx.sim.montecarlo` simulates error rates, `nanorx.sim.cosim` drives Verilog, and `nanorx.sim.targets`
runs the C.
"""

__all__ = ["cosim", "montecarlo", "targets"]
