"""The paper's saddle-point approximation for multiple reads."""

import numpy as np

from ..arrays import Floats
from ..decoder import CERTAIN
from ..errors import InputError
from .rule import Limits
from .trellis import arrival_range


class Saddle:
    """Takes the place of a `Trellis`. It treats the sum as continuous, and knows nothing of overflow."""

    def __init__(self, means: Floats, limits: Limits) -> None:
        self._means, self._limits = means, limits
        most = means.max(axis=0)
        self._likely = most + 6 * np.sqrt(most)
        self._possible = arrival_range(means)[1].clip(max=limits.highest_count)

    def __call__(self, weights: Floats, threshold: float) -> Floats:
        from .saddle_kernel import decide

        limits, cure = self._limits, "use --method analytic"
        if np.abs(weights).max() >= CERTAIN:
            raise InputError(f"the saddle point cannot take the infinite weight of zero interference; {cure}")
        if np.all(weights >= 0):
            saturates = threshold >= limits.highest_sum
        else:
            saturates = np.abs(weights) @ self._possible > limits.highest_sum + 1
        if saturates or self._likely.max() > limits.highest_count:
            raise InputError(f"the saddle point ignores overflow, which can happen in this design; {cure}")
        return decide(weights.astype(float), float(threshold), self._means)
