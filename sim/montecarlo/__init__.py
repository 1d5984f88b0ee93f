"""Error rates by simulation, on all cores and in constant memory."""

from .delivery import Delivery
from .engine import Simulation, Stop, simulate
from .lock import Locking
from .rate import SimulatedRate
from .source import affordable_symbols
from .statistics import Estimate

__all__ = [
    "Delivery",
    "Estimate",
    "Locking",
    "SimulatedRate",
    "Simulation",
    "Stop",
    "affordable_symbols",
    "simulate",
]
