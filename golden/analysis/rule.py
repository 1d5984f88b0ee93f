"""What the analysis needs to know of a decoder, floating-point or integer."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Integers
from ..decoder import GoldenTable, shift_register


class Limits(NamedTuple):
    """Where counts and sums overflow. The sum saturates after each addition."""

    highest_count: int = 2**62 - 1
    wraps: bool = False
    lowest_sum: float = -math.inf
    highest_sum: float = math.inf


@dataclass(frozen=True, eq=False)
class Rule:
    """A decoder as the analysis sees it: sums and thresholds give a zone, and the zone a symbol and a state.

    The zone is the number of thresholds that their sums exceed. A sum that exceeds its threshold must imply
    that all earlier ones do. An integer table has a rule as `Table.rule`.

    Parameters:
        weights: `[state][read]`, or `[state][boundary][read]` if each threshold has its own sum.
        thresholds: `[state]` for two zones, or `[state][boundary]`.
        next_state: `[state][zone]`.
        limits: Where counts and sums overflow.
        symbols: `[state][zone]`, the number of the level that is decided. By default it is the zone.

    >>> Rule(np.ones((1, 1)), np.array([20.5]), np.zeros((1, 2), dtype=int)).zones
    2
    """

    weights: Floats
    thresholds: Floats
    next_state: Integers
    limits: Limits = field(default_factory=Limits)
    symbols: Integers | None = None

    @classmethod
    def of(cls, table: GoldenTable) -> "Rule":
        thresholds = table.threshold_rows if table.levels > 2 else table.threshold_rows[:, 0]
        return cls(table.finite_weights, thresholds, shift_register(table.memory_bits, table.levels))

    @property
    def states(self) -> int:
        return len(self.weights)

    @property
    def zones(self) -> int:
        return self.next_state.shape[1]

    @property
    def threshold_rows(self) -> Floats:
        """`[state][boundary]`, for any number of zones."""
        return self.thresholds.reshape(self.states, self.zones - 1)

    @property
    def weight_rows(self) -> Floats:
        """`[state][boundary][read]`, whether or not the thresholds share a sum."""
        window = self.weights.shape[-1]
        rows = self.weights.reshape(self.states, -1, window)
        return np.broadcast_to(rows, (self.states, self.zones - 1, window))

    @property
    def symbol_rows(self) -> Integers:
        """`[state][zone]`."""
        return np.tile(np.arange(self.zones), (self.states, 1)) if self.symbols is None else self.symbols
