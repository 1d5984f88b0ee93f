"""The symbols that a fit may look at."""

from dataclasses import dataclass

import numpy as np

from nanorx.golden.arrays import Floats, Integers

from ..captures import Capture


@dataclass(frozen=True, eq=False)
class Training:
    """`earlier[symbol][k]` is the `k`-th earlier bit of the same molecule type, from the symbol's own at 0.

    It is -1 before the start of a run.
    """

    counts: Floats
    earlier: np.ndarray
    run_starts: Integers

    @classmethod
    def first(cls, capture: Capture, symbols: int, types: int, depth: int) -> "Training":
        assert capture.bits is not None
        bits, starts = capture.bits[:symbols], capture.run_starts[capture.run_starts < symbols]
        numbers = np.arange(len(bits))
        sources = numbers[:, None] - types * np.arange(depth + 1)
        in_run = sources >= starts[starts.searchsorted(numbers, "right") - 1, None]
        return cls(capture.counts[:symbols], np.where(in_run, bits[sources.clip(0)], -1), starts)

    @property
    def bits(self) -> np.ndarray:
        return self.earlier[:, 0]

    def rows(self, chosen: np.ndarray) -> "Training":
        """Some symbols, for regression. They no longer follow one another."""
        return Training(self.counts[chosen], self.earlier[chosen], self.run_starts[:0])

    def states(self, memory_bits: int) -> Integers:
        """The shift register's state before each symbol, if no decision was wrong."""
        return self.earlier[:, 1 : memory_bits + 1].clip(0).astype(np.int64) @ (1 << np.arange(memory_bits))
