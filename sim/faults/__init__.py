"""A fault model of the decoder's arithmetic, and the symbols in which each fault changes a decision."""

from .coverage import FaultCoverage, fault_coverage

__all__ = ["FaultCoverage", "fault_coverage"]
