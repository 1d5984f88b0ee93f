"""The parts of the analysis that the simulation and the tuning build on. They are not in the public API."""

from .budget import affordable_resolutions
from .chain import Chain
from .genie import best_quantiser
from .histories import Histories, between
from .interference import Interference
from .refinement import spread_bias
from .result import TRUSTED_UNCERTAINTY
from .rule import Limits
from .trellis import Trellis

__all__ = [
    "TRUSTED_UNCERTAINTY",
    "Chain",
    "Histories",
    "Interference",
    "Limits",
    "Trellis",
    "affordable_resolutions",
    "best_quantiser",
    "between",
    "spread_bias",
]
