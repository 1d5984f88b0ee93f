"""Error rates without simulation."""

from .genie import genie_error_rate, genie_threshold_error_rate
from .optimal import map_error_rate, theorem_2_conditions, theorem_2_levels
from .rate import error_rate, highest_rate
from .result import ErrorRate, TooLargeError
from .rule import Rule

__all__ = [
    "ErrorRate",
    "Rule",
    "TooLargeError",
    "error_rate",
    "genie_error_rate",
    "genie_threshold_error_rate",
    "highest_rate",
    "map_error_rate",
    "theorem_2_conditions",
    "theorem_2_levels",
]
