"""The chance of each decision after every history of sent bits."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..arrays import Floats
from .chain import Chain
from .interference import Interference
from .interpolation import interpolation
from .rule import Limits, Rule
from .saddle import Saddle
from .trellis import Trellis

TailMethod = Literal["analytic", "saddle"]  # how the chance that a sum exceeds a threshold is found

_MOST_DEVIATIONS = 26.0  # a chance of 1e-149
_SMOOTH_SPREAD = 2.0
_SLIGHT_SPREAD = 0.5  # below this, more nodes change nothing


@dataclass(frozen=True)
class Resolution:
    """Every approximation of the analysis. They all tighten as `level` rises, so two levels show the error.

    `history` is `L`, the earlier bits in the chain's state. The `recent` ones among them are convolved
    pattern by pattern, and the rest interpolated from `points` patterns. Older bits become `nodes` values.
    """

    level: int
    history: int
    recent: int
    nodes: int

    @classmethod
    def at(cls, level: int, interference: Interference, states: int) -> "Resolution":
        history = min(max(states.bit_length(), 3) + 2 * level, interference.longest)
        recent = min(1 + level // 2, history)
        while recent < history and interference.spread(recent + 1) > _SMOOTH_SPREAD:
            recent += 1
        older = interference.spread(history + 1)
        nodes = min(math.ceil(2 + 12 * older), 13) + (level if older > _SLIGHT_SPREAD else min(level, 2))
        return cls(level, history, recent, nodes)

    def chain_entries(self, states: int) -> int:
        return (states << self.history + 2) * self.nodes

    @property
    def points(self) -> int:
        return 10 + 3 * self.level

    @property
    def sums(self) -> int:
        return round(256 * 1.3**self.level)

    @property
    def counts(self) -> int:
        return round(96 * 1.5**self.level)

    @property
    def growth(self) -> float:
        """How much older each stretch of a packet is than the last."""
        return 1 / (1.5 + self.level)


class Histories:
    """A history is the present bit, in bit 0 of its number, and up to `L` earlier ones."""

    def __init__(
        self,
        interference: Interference,
        resolution: Resolution,
        limits: Limits,
        method: TailMethod = "analytic",
        age: int | None = None,
    ) -> None:
        history = resolution.history if age is None else min(resolution.history, age)
        recent = min(resolution.recent, history)
        self.older = interference.older(history + 1, age, resolution.nodes)
        rest = self.older.means[:, None] + interference.of_bits(recent + 1, history + 1)
        rest = rest.reshape(-1, rest.shape[-1])
        points, self._extend = interpolation(rest / interference.poisson_spread, resolution.points)
        means = (rest[points, None] + interference.of_bits(0, recent + 1)).reshape(-1, rest.shape[-1])
        self._decide = (
            Saddle(means, limits)
            if method == "saddle"
            else Trellis(means, limits, resolution.sums, resolution.counts)
        )

    def chances(self, weights: Floats, threshold: float) -> Floats:
        """`[decision][node][history]` in one state."""
        from scipy.special import ndtr, ndtri

        # As Gaussian deviations the chances are nearly linear in the means, and both tails keep their digits.
        zero, one = self._decide(weights, threshold).reshape(2, self._extend.shape[1], -1)
        known = np.maximum(ndtri(np.minimum(zero, one)), -_MOST_DEVIATIONS) * np.where(one < zero, 1, -1)
        margin = 0.1 * np.ptp(known, axis=0)
        deviations = np.clip(self._extend @ known, known.min(axis=0) - margin, known.max(axis=0) + margin)
        deviations = deviations.reshape(len(self.older.weights), -1)
        rare = ndtr(-np.abs(deviations))
        return np.where([deviations > 0, deviations <= 0], rare, 1 - rare)

    def chain(self, rule: Rule) -> Chain:
        rows = zip(rule.weights, rule.thresholds, strict=True)
        return Chain(np.array([self.chances(*row) for row in rows]), rule.next_state, self.older)
