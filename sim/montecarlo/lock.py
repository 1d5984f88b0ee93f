"""How soon, and how truly, a receiver's loops lock."""

import math
from collections import Counter
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from nanorx.golden.arrays import Integers

# A lock is false if, in this many of the lock detector's blocks, the timing or the decisions are far off.
PROOF_BLOCKS = 4
MOST_OFFSET = 0.25  # slots
_MOST_WRONG = 0.25  # of the symbols


@dataclass(frozen=True)
class Locking:
    """How a receiver's loops found the signal, over many starts from a reset.

    A lock is false if, in the four blocks of symbols after `locked` rises, over a quarter of the symbols are
    wrong, or the timing loop is ever a quarter of a slot off. Only a true one ends the time to lock.

    Parameters:
        starts: How many were tried.
        within: The symbols that each had to lock in.
        median, p95: The symbols within which half, and 95 %, of all starts locked. None if fewer did.
        never: The starts with no true lock.
        false: The starts that had a false one first, or only that.
        held: The share of the counted symbols in which `locked` was high.

    >>> print(Locking(starts=400, within=1024, median=144, p95=208, never=0, false=1, held=1.0))
    of 400 starts, half locked within 144 symbols and 95 % within 208; 0 had not by 1,024; 1 locked falsely
    """

    starts: int
    within: int
    median: int | None
    p95: int | None
    never: int
    false: int
    held: float

    def __str__(self) -> str:
        times = "under half locked"
        if self.median is not None:
            times = f"half locked within {self.median:,} symbols"
        if self.p95 is not None:
            times += f" and 95 % within {self.p95:,}"
        failures = f"{self.never:,} had not by {self.within:,}; {self.false:,} locked falsely"
        return f"of {self.starts:,} starts, {times}; {failures}"


@dataclass(frozen=True)
class Starts:
    """A running count for `Locking`. `times` has the starts by their symbols to lock, with 0 for never."""

    within: int = 0
    times: Counter[int] = field(default_factory=Counter)
    false: int = 0
    locked_symbols: int = 0
    symbols: int = 0

    def __add__(self, other: "Starts") -> "Starts":
        return Starts(
            max(self.within, other.within),
            self.times + other.times,
            self.false + other.false,
            self.locked_symbols + other.locked_symbols,
            self.symbols + other.symbols,
        )

    def summary(self) -> Locking | None:
        if not self.times:
            return None
        held = self.locked_symbols / self.symbols
        median, p95 = self._time_for(50), self._time_for(95)
        return Locking(self.times.total(), self.within, median, p95, self.times[0], self.false, held)

    def _time_for(self, percent: int) -> int | None:
        missing = math.ceil(percent * self.times.total() / 100)
        for time in sorted(self.times.keys() - {0}):
            missing -= self.times[time]
            if missing <= 0:
                return time
        return None


def lock_times(
    locked: NDArray[np.bool_], wrong: NDArray[np.bool_], astray: NDArray[np.bool_], within: int, block: int
) -> tuple[Integers, int]:
    """From flags `[run][decision]`: each run's symbols to a true lock or 0, and the runs with a false one."""
    rises = np.diff(locked[:, :within], prepend=False) & locked[:, :within]
    runs, places = np.nonzero(rises)
    proof = np.minimum(places[:, None] + np.arange(PROOF_BLOCKS * block), locked.shape[1] - 1)
    # A packet may end before the proof does.
    real = np.diff(proof, prepend=-1) > 0
    false = (wrong[runs[:, None], proof] & real).sum(axis=1) > _MOST_WRONG * proof.shape[1]
    false |= astray[runs[:, None], proof].any(axis=1)

    first = np.full(len(locked), within)
    np.minimum.at(first, runs[~false], places[~false])
    misled = np.unique(runs[false & (places < first[runs])])
    return np.where(first < within, first + 1, 0), len(misled)
