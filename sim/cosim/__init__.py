"""cocotb benches, and the parts to build your own."""

from ..scoreboard import MismatchError, Scoreboard
from .agents import Driver, Monitor
from .ports import Ports
from .session import CosimResult, cosimulate
from .testbench import Testbench
from .user_design import UserDesign

__all__ = [
    "CosimResult",
    "Driver",
    "MismatchError",
    "Monitor",
    "Ports",
    "Scoreboard",
    "Testbench",
    "UserDesign",
    "cosimulate",
]
