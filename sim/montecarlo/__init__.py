"""Error rates by simulation, on all cores and in constant memory."""

from .closed_loop import LoopTrace, trace_loops
from .engine import Simulation, Stop, simulate
from .lock import Locking
from .rate import SimulatedRate
from .source import affordable_symbols
from .statistics import Estimate

__all__ = [
    "Estimate",
    "Locking",
    "LoopTrace",
    "SimulatedRate",
    "Simulation",
    "Stop",
    "affordable_symbols",
    "simulate",
    "trace_loops",
]
