"""The symbols that a fit may look at."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from nanorx.golden.arrays import Floats, Integers
from nanorx.golden.symbols import bits_in_symbol

from ..captures.rows import Capture, chosen_rows, decided_slots, windows

_LEAST_STEP = 1e-3  # of the levels' span, since a link cannot have two equal levels


@dataclass(frozen=True, eq=False)
class Training:
    """`earlier[symbol][k]` is the `k`-th earlier level number of the same molecule type, its own at 0.

    It is -1 before the start of a run. `slots` has each symbol's place in the recording.
    """

    counts: Floats
    earlier: np.ndarray
    run_starts: Integers
    slots: Integers
    levels: int

    @classmethod
    def of(cls, slots: Capture, ahead: int, types: int, depth: int) -> "Training":
        """Each known symbol whose window, with the `ahead` later slots, lies inside `slots`."""
        capture = windows(slots, ahead)
        known = np.flatnonzero(capture.symbols >= 0)
        capture = chosen_rows(capture, known)
        starts = capture.run_starts
        numbers = np.arange(len(known))
        sources = numbers[:, None] - types * np.arange(depth + 1)
        in_run = sources >= starts[starts.searchsorted(numbers, "right") - 1, None]
        earlier = np.where(in_run, capture.symbols[sources.clip(0)], -1)
        return cls(capture.counts, earlier, starts, decided_slots(slots, ahead)[known], slots.levels)

    @property
    def symbols(self) -> np.ndarray:
        return self.earlier[:, 0]

    def rows(self, chosen: np.ndarray) -> "Training":
        """Some symbols, for regression. They no longer follow one another."""
        return Training(
            self.counts[chosen], self.earlier[chosen], self.run_starts[:0], self.slots[chosen], self.levels
        )

    def after(self, lead: Sequence[int], types: int) -> "Training":
        """With the symbols of `lead` before each run."""
        numbers = np.arange(len(self.earlier))
        in_run = numbers - self.run_starts[self.run_starts.searchsorted(numbers, "right") - 1]
        in_lead = len(lead) + in_run[:, None] - types * np.arange(self.earlier.shape[1])
        known = np.array([-1, *lead], dtype=self.earlier.dtype)[(in_lead + 1).clip(0, len(lead))]
        return replace(self, earlier=np.where(self.earlier < 0, known, self.earlier))

    def first_reads(self, reads: int) -> "Training":
        return replace(self, counts=self.counts[:, :reads])

    def states(self, memory_bits: int) -> Integers:
        """The shift register's state before each symbol, if no decision was wrong."""
        remembered = memory_bits // bits_in_symbol(self.levels)
        symbols = self.earlier[:, 1 : remembered + 1].clip(0).astype(np.int64)
        return symbols @ self.levels ** np.arange(remembered)


def rising_shares(values: Floats) -> Floats:
    """The nearest levels that always rise, scaled to run from 0 to 1. Even ones if `values` fall."""
    from scipy.optimize import isotonic_regression

    rising = isotonic_regression(values).x
    even = np.linspace(0, 1, len(values))
    if rising[-1] <= rising[0]:
        return even
    steps = np.maximum(np.diff(rising) / (rising[-1] - rising[0]), _LEAST_STEP)
    shares = np.r_[0, steps.cumsum()]
    return shares / shares[-1]
