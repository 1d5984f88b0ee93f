"""VHDL as Verilog, so that the same benches and proofs take both.

GHDL's Verilog cannot be trusted. `operators` and `netlist` correct its known faults. For the rest, it records
its ports in every simulation, and `Translation.check` repeats that run in GHDL's own simulator.
"""
