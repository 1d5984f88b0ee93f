"""Proofs of a user's own Verilog or VHDL, and the replay of a counterexample in a simulator."""

from .own_design import prove_design

__all__ = ["prove_design"]
