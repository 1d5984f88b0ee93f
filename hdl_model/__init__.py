"""Verilog sources, their parameters for a design, proofs and synthesis."""

from .core import Core

__all__ = ["Core"]
