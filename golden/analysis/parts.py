"""The parts of the analysis that the simulation and the tuning build on. They are not in the public API."""

from .budget import affordable_resolutions
from .chain import Chain
from .genie import best_quantiser
from .histories import Histories, Resolution, between
from .interference import Interference
from .optimal import theorem_2_applies
from .rate import require_analysable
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
    "Resolution",
    "Trellis",
    "affordable_resolutions",
    "best_quantiser",
    "between",
    "require_analysable",
    "spread_bias",
    "theorem_2_applies",
]
