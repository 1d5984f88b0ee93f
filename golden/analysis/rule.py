"""What the analysis needs to know of a decoder, floating-point or integer."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from nanorx.support.arguments import checked
from nanorx.support.errors import InputError

from ..arrays import Floats, Integers
from ..decoder import GoldenTable, shift_register
from ..tail import GoldenTail

_ROUNDING = 1e-9
_TINY = 1e-200  # smaller weights have lost their digits


class Limits(NamedTuple):
    """Where counts and sums overflow. The sum saturates after each addition."""

    highest_count: int = 2**62 - 1
    wraps: bool = False
    lowest_sum: float = -math.inf
    highest_sum: float = math.inf


@checked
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
        levels: How many the sender must have. By default, the fewest that hold the symbols.
        tail: Tail registers, whose feedback is taken off each sum. The analysis refuses them.

    >>> Rule(np.ones((1, 1)), np.array([20.5]), np.zeros((1, 2), dtype=int)).zones
    2
    """

    weights: Floats
    thresholds: Floats
    next_state: Integers
    limits: Limits = field(default_factory=Limits)
    symbols: Integers | None = None
    levels: int = 0
    tail: GoldenTail | None = None

    def __post_init__(self) -> None:
        if self.weights.ndim < 2 or self.next_state.ndim != 2 or self.next_state.dtype.kind == "f":
            raise InputError("give weights and next_state a row for each state, and next_state as integers")
        if self.thresholds.size != self.states * (self.zones - 1) or len(self.next_state) != self.states:
            raise InputError(
                "give each state a row of next_state, and one threshold fewer than that has zones"
            )
        if not self.levels:
            object.__setattr__(self, "levels", 1 << max(int(self.symbol_rows.max()), 1).bit_length())

    @classmethod
    def of(cls, table: GoldenTable) -> "Rule":
        thresholds = table.threshold_rows if table.levels > 2 else table.threshold_rows[:, 0]
        next_state = shift_register(table.memory_bits, table.levels)
        return cls(table.finite_weights, thresholds, next_state, tail=table.tail)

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

    @property
    def is_nested(self) -> bool:
        """Whether counts that pass a state's test always pass the one before it.

        By Farkas's lemma they do if the earlier test is, term by term, at least some multiple of the later.
        """
        tests = np.concatenate([self.weight_rows, -self.threshold_rows[..., None]], axis=2)
        earlier = tests[:, :-1] + _ROUNDING * np.abs(tests[:, :-1]) + _TINY
        later = tests[:, 1:]
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            ratios = earlier / np.where(later == 0, 0.0, later)  # a term of -0.0 would turn the sign
        least_multiple = np.where(later < 0, ratios, 0).max(axis=2, initial=0)
        most_multiple = np.where(later >= 0, ratios, np.inf).min(axis=2)
        never_passes = np.all(later <= 0, axis=2)
        return bool(np.all((least_multiple <= most_multiple) | never_passes))
