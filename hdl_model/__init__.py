"""Verilog sources, their parameters for a design, proofs and synthesis."""

from .core import Core
from .proofs import Proof, prove
from .synthesis import Synthesis, synthesise

__all__ = ["Core", "Proof", "Synthesis", "prove", "synthesise"]
