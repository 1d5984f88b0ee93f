"""The parts of the analysis that the simulation and the tuning build on. They are not in the public API."""

from .budget import affordable_resolutions
from .chain import Chain
from .genie import best_quantiser
from .histories import Histories, Resolution, between
from .interference import Interference
from .optimal import theorem_2_applies
from .rate import coarse_error_rate, require_analysable
from .refinement import spread_bias
from .result import LOWEST_RATE, TRUSTED_UNCERTAINTY
from .rule import Limits
from .trellis import Trellis

__all__ = [
    "LOWEST_RATE",
    "TRUSTED_UNCERTAINTY",
    "Chain",
    "Histories",
    "Interference",
    "Limits",
    "Resolution",
    "Trellis",
    "affordable_resolutions",
    "best_quantiser",
    "between",
    "coarse_error_rate",
    "require_analysable",
    "spread_bias",
    "theorem_2_applies",
]
