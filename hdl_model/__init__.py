"""Verilog sources, their parameters for a design, proofs and synthesis."""

from .core import Core
from .proofs import Proof, prove
from .standard_cells import CellArea, cell_area
from .synthesis import Synthesis, synthesise

__all__ = ["CellArea", "Core", "Proof", "Synthesis", "cell_area", "prove", "synthesise"]
