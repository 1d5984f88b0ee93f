"""Verilog sources, their parameters for a design, lint, proofs and synthesis."""
