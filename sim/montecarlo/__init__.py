"""Error rates by simulation, on all cores and in constant memory."""

from .engine import Simulation, Stop, simulate
from .statistics import Estimate

__all__ = ["Estimate", "Simulation", "Stop", "simulate"]
