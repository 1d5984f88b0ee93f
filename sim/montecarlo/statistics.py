"""Error rates with intervals that allow for errors in bursts."""

import math
from dataclasses import dataclass, field

import numpy as np

from nanorx.golden.arrays import Floats, Integers

BATCH = 256  # symbols whose errors are counted together
_LONG_BATCH = 16  # batches, for bursts that outlast one
_FEWEST_LONG_BATCHES = 200
_CONFIDENCE = 0.95
_INTERVAL_STANDARD_ERRORS = 1.96


@dataclass(frozen=True)
class Estimate:
    """`interval` holds the true rate with 95 % confidence.

    `burst` is the variance of the error count over its mean: 1 for independent errors.
    """

    errors: int
    symbols: int
    interval: tuple[float, float]
    burst: float

    @property
    def ber(self) -> float:
        return self.errors / self.symbols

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
class Tally:
    """Errors by batch, in constant memory.

    `forced_burst` is the burst that a forced error causes. `moments` has, for each length of batch, the sums
    of errors², errors × symbols and symbols².
    """

    forced_burst: float = 1.0
    errors: int = 0
    symbols: int = 0
    moments: Floats = field(default_factory=lambda: np.zeros((2, 3)))

    def plus(self, errors: Integers, symbols: int) -> "Tally":
        """`errors` has an entry for each batch of `symbols`. The last may be short."""
        moments = self.moments.copy()
        for row, batches in zip(moments, (1, _LONG_BATCH), strict=True):
            starts = np.arange(0, symbols, batches * BATCH)
            found = np.add.reduceat(errors, starts // BATCH).astype(float)
            sizes = np.minimum(symbols - starts, batches * BATCH).astype(float)
            row += (found @ found, found @ sizes, sizes @ sizes)
        return Tally(self.forced_burst, self.errors + int(errors.sum()), self.symbols + symbols, moments)

    def estimate(self) -> Estimate:
        """A Clopper-Pearson interval for the count of bursts, whose upper end allows for one more, unseen."""
        from scipy.special import betaincinv

        errors, symbols, rate = self.errors, self.symbols, self.errors / self.symbols
        burst = self.forced_burst
        if 0 < errors < symbols:
            lengths = 1 + (symbols >= _FEWEST_LONG_BATCHES * _LONG_BATCH * BATCH)
            measured = float((self.moments[:lengths] @ (1, -2 * rate, rate * rate)).max()) / (
                errors * (1 - rate)
            )
            # A few batches with errors say little about bursts, so the forced ones count as three more.
            seen = min(errors / max(measured, 1), symbols / BATCH - 1 if symbols > BATCH else 0)
            burst = max((seen * measured + 3 * self.forced_burst) / (seen + 3), 1.0)
        wrong, right, tail = errors / burst, (symbols - errors) / burst, (1 - _CONFIDENCE) / 2
        low = float(betaincinv(wrong, right + 1, tail)) if errors else 0.0
        high = float(betaincinv(wrong + 1, right, 1 - tail)) if right else 1.0
        return Estimate(errors, symbols, (low, high), burst)
