"""Better tables, and the smallest hardware for an error rate."""

from .cheapest import Candidate, Front, cheapest
from .robustness import robustness
from .search import Tuned, tune

__all__ = ["Candidate", "Front", "Tuned", "cheapest", "robustness", "tune"]
