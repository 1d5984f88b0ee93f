"""The chance of each zone after every history of sent symbols."""

import math
from collections.abc import Sequence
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
_FEWEST_HISTORY_BITS = 3
_BITS_A_LEVEL = 2
_HEAD_START = 2  # levels of resolution


def symbols_a_level(symbol_bits: int) -> int:
    """How much longer the history is at each level of resolution than at the one before."""
    return math.ceil(_BITS_A_LEVEL / symbol_bits)


@dataclass(frozen=True)
class Resolution:
    """Every approximation of the analysis. They all tighten as `level` rises, so two levels show the error.

    `history` is `L`, the earlier symbols in the chain's state. The `recent` ones among them are convolved
    pattern by pattern, and the rest interpolated from `points` patterns. Older ones become `nodes` values.
    A symbol has `symbol_bits`, and `ahead` later ones reach its reads.

    A trellis spreads its nodes over the sums of all its rows, so each takes only `levels_together` levels.
    """

    level: int
    history: int
    recent: int
    nodes: int
    symbol_bits: int = 1
    ahead: int = 0
    levels_together: int = 2

    @classmethod
    def at(cls, level: int, interference: Interference, states: int) -> "Resolution":
        symbol_bits = interference.link.bits_per_symbol
        shortest = max(states.bit_length(), _FEWEST_HISTORY_BITS) // symbol_bits
        history = min(shortest + symbols_a_level(symbol_bits) * level, interference.longest)
        recent = min((1 + level // 2) // symbol_bits, history)
        while recent < history and interference.spread(recent + 1) > _SMOOTH_SPREAD:
            recent += 1
        older = interference.spread(history + 1)
        nodes = min(math.ceil(2 + 12 * older), 13) + (level if older > _SLIGHT_SPREAD else min(level, 2))
        return cls(level, history, recent, nodes, symbol_bits, interference.ahead)

    def patterns(self, earlier: int) -> int:
        """How many there are of the present symbol, the later ones, and `earlier` ones."""
        return 1 << self.symbol_bits * (self.ahead + 1 + earlier)

    def chain_entries(self, states: int, zones: int | None = None) -> int:
        """By default there is a zone for each level."""
        return states * (zones or 1 << self.symbol_bits) * self.nodes * self.patterns(self.history)

    @property
    def points(self) -> int:
        return 10 + 3 * self.level

    @property
    def sums(self) -> int:
        return round(256 * 1.3**self._fineness)

    @property
    def counts(self) -> int:
        return round(96 * 1.5**self._fineness)

    @property
    def growth(self) -> float:
        """How much older each stretch of a packet is than the last."""
        return 1 / (1.5 + self.level)

    @property
    def _fineness(self) -> int:
        """With more than two levels the history grows so fast that the convolution needs a head start."""
        return self.level + (_HEAD_START if self.symbol_bits > 1 else 0)


def tails(means: Floats, limits: Limits, method: str, resolution: Resolution) -> Saddle | Trellis:
    """What gives the chances of a sum on each side of a threshold, for each row of `means`."""
    if method == "saddle":
        return Saddle(means, limits)
    return Trellis(means, limits, resolution.sums, resolution.counts)


class Histories:
    """A history is any later symbols, the present one and up to `L` earlier ones, as in a `Chain`."""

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
        newest = interference.of_bits(0, recent + 1)[:, None] + interference.of_later(age)
        means = rest[points, None, None] + newest
        self._levels = len(interference.link.levels)
        self._ahead = interference.ahead
        window = means.shape[-1]
        self._group_size = resolution.levels_together * self._levels**self._ahead
        groups = means.reshape(-1, self._levels // resolution.levels_together, self._group_size, window)
        self._tails = [
            tails(group.reshape(-1, window), limits, method, resolution) for group in groups.swapaxes(0, 1)
        ]

    def chances(self, weights: Floats, threshold: float) -> Floats:
        """`[side][node][history]`: the chance that the sum does not exceed `threshold`, and that it does."""
        from scipy.special import ndtr, ndtri

        # As Gaussian deviations the chances are nearly linear in the means, and both tails keep their digits.
        groups = [each(weights, threshold).reshape(2, -1, self._group_size) for each in self._tails]
        zero, one = np.concatenate(groups, axis=2).reshape(2, self._extend.shape[1], -1)
        known = np.maximum(ndtri(np.minimum(zero, one)), -_MOST_DEVIATIONS) * np.where(one < zero, 1, -1)
        margin = 0.1 * np.ptp(known, axis=0)
        deviations = np.clip(self._extend @ known, known.min(axis=0) - margin, known.max(axis=0) + margin)
        deviations = deviations.reshape(len(self.older.weights), -1)
        rare = ndtr(-np.abs(deviations))
        return np.where([deviations > 0, deviations <= 0], rare, 1 - rare)

    def zone_chances(self, weight_rows: Floats, thresholds: Floats) -> Floats:
        """`[zone][node][history]` in one state, from `weight_rows[boundary][read]` and its `thresholds`."""
        sides = [self.chances(*boundary) for boundary in zip(weight_rows, thresholds, strict=True)]
        return between(sides)

    def chain(self, rule: Rule) -> Chain:
        rows = zip(rule.weight_rows, rule.threshold_rows, strict=True)
        chances = np.array([self.zone_chances(*row) for row in rows])
        return Chain(chances, rule.next_state, self.older, rule.symbol_rows, self._levels, self._ahead)


def between(sides: Sequence[Floats]) -> Floats:
    """The chance of each zone, from those of the two sides of each boundary. The boundaries are nested."""
    if len(sides) == 1:
        return sides[0]
    # Each boundary is approximated on its own, so two close ones can come out in the wrong order.
    below = np.maximum.accumulate([side[0] for side in sides])
    above = np.minimum.accumulate([side[1] for side in sides])
    # The difference of the two smaller chances keeps its digits.
    inner = np.where(above[:-1] < below[1:], above[:-1] - above[1:], below[1:] - below[:-1])
    return np.concatenate([below[:1], inner, above[-1:]])
