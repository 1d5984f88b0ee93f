"""Error rates with intervals that allow for errors in bursts."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from nanorx.golden.arrays import Floats, Integers

BATCH = 256  # symbols whose errors are counted together
_LONG_BATCH = 16  # batches, for bursts that outlast one
_FEWEST_LONG_BATCHES = 200
_FORCED_WEIGHT = 3  # a few batches with errors say little about bursts, so the forced ones count as this many
_CONFIDENCE = 0.95
TAIL = (1 - _CONFIDENCE) / 2  # on each side of an interval
_INTERVAL_STANDARD_ERRORS = 1.96


def amount_sent(symbols: int, bits: int) -> str:
    """What errors were counted in."""
    return f"{symbols:,} symbols" if bits == symbols else f"the {bits:,} bits of {symbols:,} symbols"


def clopper_pearson(wrong: float, right: float) -> tuple[float, float]:
    """The exact 95 % interval for the share of independent trials that go wrong."""
    from scipy.special import betaincinv

    low = float(betaincinv(wrong, right + 1, TAIL)) if wrong else 0.0
    high = float(betaincinv(wrong + 1, right, 1 - TAIL)) if right else 1.0
    return low, high


@dataclass(frozen=True)
class Estimate:
    """A counted bit error rate.

    Parameters:
        errors: Wrong bits.
        symbols: Symbols that were decided.
        interval: Holds the true rate with 95 % confidence.
        burst: The variance of the error count over its mean: 1 for independent errors.
        bits: The bits that the symbols carry. 0 gives one for each.

    >>> Estimate(errors=50, symbols=1000, interval=(0.018, 0.034), burst=1.2, bits=2000).ber
    0.025
    """

    errors: int
    symbols: int
    interval: tuple[float, float]
    burst: float
    bits: int = 0

    def __post_init__(self) -> None:
        object.__setattr__(self, "bits", self.bits or self.symbols)

    @property
    def ber(self) -> float:
        return self.errors / self.bits

    @property
    def precision(self) -> float:
        """Half the interval's width, over the rate."""
        return (self.interval[1] - self.interval[0]) / (2 * self.ber) if self.errors else math.inf

    def standard_errors_from(self, rate: float) -> float:
        """How far `rate` lies from this one, by the half of the interval on its side."""
        low, high = self.interval
        end = high if rate > self.ber else low
        return _INTERVAL_STANDARD_ERRORS * (rate - self.ber) / (end - self.ber) if rate != self.ber else 0.0


@dataclass(frozen=True, eq=False)
class BatchTally:
    """Wrong bits by batch, in constant memory.

    `forced_burst` is the burst that a forced error causes. `moments` has, for each length of batch, the sums
    of errors², errors × bits and bits². Batches hold whole symbols, so the bits of a symbol that fail
    together count as a burst. `run_moments` has the same for whole runs, where each start has its own luck.
    """

    forced_burst: float = 1.0
    bits_per_symbol: int = 1
    errors: int = 0
    symbols: int = 0
    moments: Floats = field(default_factory=lambda: np.zeros((2, 3)))
    run_moments: Floats = field(default_factory=lambda: np.zeros(3))

    @property
    def bits(self) -> int:
        return self.symbols * self.bits_per_symbol

    def plus(self, errors: Integers, symbols: int) -> "BatchTally":
        """`errors` has an entry for each batch of `symbols`. The last may be short."""
        moments = self.moments.copy()
        for row, batches in zip(moments, (1, _LONG_BATCH), strict=True):
            starts = np.arange(0, symbols, batches * BATCH)
            found = np.add.reduceat(errors, starts // BATCH).astype(float)
            sizes = self.bits_per_symbol * np.minimum(symbols - starts, batches * BATCH).astype(float)
            row += (found @ found, found @ sizes, sizes @ sizes)
        return replace(
            self, errors=self.errors + int(errors.sum()), symbols=self.symbols + symbols, moments=moments
        )

    def with_runs(self, errors: Integers, symbols: Integers) -> "BatchTally":
        """The same symbols as were given to `plus`, with an entry for each run."""
        found = errors.astype(float)
        sizes = self.bits_per_symbol * symbols.astype(float)
        more = np.array([found @ found, found @ sizes, sizes @ sizes])
        return replace(self, run_moments=self.run_moments + more)

    @property
    def run_burst(self) -> float:
        """The burst size that the spread between runs shows."""
        if not 0 < self.errors < self.bits:
            return 0.0
        rate = self.errors / self.bits
        return float(self.run_moments @ (1, -2 * rate, rate * rate)) / (self.errors * (1 - rate))

    def estimate(self) -> Estimate:
        """A Clopper-Pearson interval for the count of bursts, whose upper end allows for one more, unseen."""
        burst = max(self._burst(), self.run_burst)
        interval = clopper_pearson(self.errors / burst, (self.bits - self.errors) / burst)
        return Estimate(self.errors, self.symbols, interval, burst, self.bits)

    def _burst(self) -> float:
        if not 0 < self.errors < self.bits:
            return self.forced_burst
        rate = self.errors / self.bits
        lengths = 2 if self.symbols >= _FEWEST_LONG_BATCHES * _LONG_BATCH * BATCH else 1
        variance = float((self.moments[:lengths] @ (1, -2 * rate, rate * rate)).max())
        measured = variance / (self.errors * (1 - rate))
        seen = min(self.errors / max(measured, 1), max(self.symbols / BATCH - 1, 0))
        return max((seen * measured + _FORCED_WEIGHT * self.forced_burst) / (seen + _FORCED_WEIGHT), 1.0)
