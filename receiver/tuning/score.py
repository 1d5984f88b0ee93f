"""What a search needs to know of a table: its error rates, and what each decision costs."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nanorx.golden import Link
from nanorx.golden.arrays import Floats, Integers

from ..table import Table

RECOVERY_SYMBOLS = 200
WORST_CASE_POWER = 6  # a norm this high follows the worst link, and has no ridges for the search to stall on
TINY = 1e-300
_RECOVERED, _RECOVERED_SHARE = 1e-6, 0.01

Weights = tuple[int, ...]
Row = tuple[Weights, tuple[int, ...]]  # a state's weights and thresholds


def overall(rates: Floats) -> float:
    worst = max(float(rates.max()), TINY)
    return worst * float(np.linalg.norm(rates.clip(0) / worst, WORST_CASE_POWER))


def has_recovered(excess: float, rate: float) -> bool:
    """Whether a wrong start adds next to nothing to the error rate."""
    return excess < _RECOVERED + _RECOVERED_SHARE * rate


@dataclass(frozen=True, eq=False)
class Cases(ABC):
    """The situations in which one state has to decide, on one link.

    Parameters:
        shares: `[case]`, how often each arises.
        losses: `[decided symbol][case]`, the share of the symbol's bits that are wrong.
        later: `[next state][case]`, the summed losses of the symbols that follow.
        counts: `[case][read]`, about which the counts scatter.
        blur: How far they scatter, in Poisson deviations.
    """

    shares: Floats
    losses: Floats
    later: Floats
    counts: Floats
    blur: float

    @abstractmethod
    def sides(self, weights: Weights, threshold: int) -> Floats:
        """`[side][case]`: the chance that the sum does not exceed `threshold`, and that it does."""

    @abstractmethod
    def up_to(self, weights: Weights, thresholds: Integers, costs: Floats) -> Floats:
        """`[threshold][choice]`: what of `costs[choice][case]` falls on sums up to each threshold."""

    def regrets(self, symbols: Integers, next_states: Integers) -> Floats:
        """`[boundary][side][case]`, for a row of zones.

        Summed over the sides on which a sum lies, they give what its zone costs more than the best one.
        So each threshold can be chosen on its own, and small rates keep their digits.
        """
        outcomes = self.losses[symbols] + self.later[next_states]
        slopes = self.shares * np.diff(outcomes, axis=0)
        best_is_below = outcomes.argmin(axis=0) <= np.arange(len(slopes))[:, None]
        return np.stack([-slopes * ~best_is_below, slopes * best_is_below], axis=1)


@dataclass(frozen=True, eq=False)
class Scored(ABC):
    """A table, and its error rate on each link."""

    table: Table
    rates: Floats

    @property
    def score(self) -> float:
        return overall(self.rates)

    @abstractmethod
    def recovery(self) -> int | None:
        """The symbols after which the starting state hardly adds to the chance of error, if that is soon."""

    @abstractmethod
    def cases(self, state: int) -> list[Cases]:
        """For each link."""


class TableScorer(ABC):
    """Scores tables of the same sizes on `links`, of which the first is the nominal one.

    An analysis has its `level` of resolution, and follows `history` earlier symbols. Otherwise the errors
    are counted in `symbols` on each link.
    """

    links: Sequence[Link]
    level = 0
    history = 0
    symbols: int | None = None

    @abstractmethod
    def __call__(self, table: Table) -> Scored: ...

    @abstractmethod
    def coarser(self, entries: int) -> "TableScorer":
        """A quicker one, whose work for a table goes with `entries`."""
