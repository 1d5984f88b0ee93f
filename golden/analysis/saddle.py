"""The paper's saddle-point approximation for multiple reads."""

import numpy as np

from nanorx.support.errors import InputError

from ..arrays import Floats
from ..decoder import CERTAIN
from .rule import Limits
from .trellis import arrival_range

_CURE = "use --method analytic"


class Saddle:
    """Takes the place of a `Trellis`. It treats the sum as continuous, and knows nothing of overflow."""

    def __init__(self, means: Floats, limits: Limits) -> None:
        self._means, self._limits = means, limits
        most = means.max(axis=0)
        self._likely = most + 6 * np.sqrt(most)
        self._possible = arrival_range(means)[1].clip(max=limits.highest_count)

    def __call__(self, weights: Floats, threshold: float) -> Floats:
        from .saddle_kernel import decide

        self._refuse_overflow(weights, threshold)
        # A read in which one molecule decides 1 is nothing like continuous, and its exact chance is plain.
        decisive = (weights > threshold) & (threshold >= 0) & np.all(weights >= 0)
        others = np.where(decisive, 0.0, weights)
        if np.abs(others).max() >= CERTAIN:
            raise InputError(
                f"the saddle point cannot take the infinite weight of zero interference; {_CURE}"
            )
        zero, one = decide(others, float(threshold), self._means)
        if np.isnan(zero).any():
            raise InputError(f"the search for the saddle point did not converge; {_CURE}")
        arrivals = self._means[:, decisive].sum(axis=1)
        none_arrives = np.exp(-arrivals)
        return np.array([none_arrives * zero, none_arrives * one - np.expm1(-arrivals)])

    def _refuse_overflow(self, weights: Floats, threshold: float) -> None:
        limits = self._limits
        if np.all(weights >= 0):
            saturates = threshold >= limits.highest_sum
        else:
            saturates = np.abs(weights) @ self._possible > limits.highest_sum + 1
        if saturates or self._likely.max() > limits.highest_count:
            raise InputError(f"the saddle point ignores overflow, which can happen in this design; {_CURE}")
