"""Tables that turn random bytes into the Poisson means of eight symbols at a time."""

from typing import NamedTuple

import numpy as np

from nanorx.golden import Link
from nanorx.golden.analysis.parts import Interference

from .sampler import COARSE, COARSE_ROWS

# Old symbols interfere at the mean level once their variance is under this share of the Poisson variance.
_NEGLECTED_VARIANCE = 2e-4
_MOST_ENTRIES = 1 << 24
_AGES_A_READ = 8  # adding up this many bytes takes about as long as the rest of a read
_LARGE_MEAN_COST = 4  # in reads: a mean beyond the sampler's tables goes to numpy
_SINGLE_PRECISION_MEAN = 1e4  # up to here, float32 rounds a mean by under 1e-4 of its Poisson spread


class Source(NamedTuple):
    """For one molecule type. A row has the reads of eight symbols, and a byte has the earliest in bit 0.

    `added[age][byte]` is what the byte sent `age` bytes ago adds. `floor[byte]` is the noise and all older
    symbols, for each byte of a packet; the steady state has one row.
    """

    added: np.ndarray
    floor: np.ndarray


def affordable_symbols(link: Link, reads: int) -> int:
    """The symbols that take as long as `reads` reads of small counts with little interference."""
    ages, _ = _ages(Interference(link))
    large = link.noise + max(link.levels) * link.tail(0).max() > COARSE * COARSE_ROWS
    cost = max(ages / _AGES_A_READ, 1) + _LARGE_MEAN_COST * large
    return max(int(reads / cost) // link.window, 1)


def source_tables(link: Link) -> tuple[Source, float]:
    """The tables, and the variance that they neglect as a share of the Poisson variance."""
    interference, window, symbols = Interference(link), link.window, _packet_length(link)
    ages, neglected = _ages(interference)

    lags = 8 * np.arange(ages)[:, None, None] + np.arange(8) - np.arange(8)[:, None]  # [age][sender][symbol]
    taps = link.taps(8 * max(ages, -(-(symbols or 0) // 8)))
    levels = np.asarray(link.levels)[np.arange(256)[:, None] >> np.arange(8) & 1]
    added = levels @ np.where(lags[..., None] >= 0, taps[lags], 0).reshape(ages, 8, -1)

    tabulated = 8 * (ages - 1) + np.arange(8)  # the oldest lag that `added` holds for each symbol of a byte
    if symbols is None:
        older = np.array([interference.tail(lag + 1) for lag in tabulated])
    else:
        sums = taps.cumsum(axis=0)
        older = np.maximum(sums.reshape(-1, 8, window) - sums[tabulated], 0)
    floor = (link.noise + link.mean_level * older).reshape(-1, 8 * window)
    precision = (
        np.float32 if floor.max() + added.max(axis=1).sum(axis=0).max() < _SINGLE_PRECISION_MEAN else float
    )
    return Source(added.astype(precision), floor.astype(precision)), neglected


def _packet_length(link: Link) -> int | None:
    """In symbols of one molecule type."""
    return -(-link.packet_symbols // link.types) if link.packet_symbols else None


def _ages(interference: Interference) -> tuple[int, float]:
    """How many bytes interfere with their own bits, and the variance of the older ones."""
    link, variances = interference.link, (interference.sizes**2).sum(axis=1)
    from_here_on = np.r_[np.cumsum(variances[: _packet_length(link)][::-1])[::-1], 0]
    exact = max(int(np.argmax(from_here_on <= _NEGLECTED_VARIANCE)) - 1, 0)
    ages = min(-(-exact // 8) + 1, max(_MOST_ENTRIES // (256 * 8 * link.window), 2))
    return ages, float(from_here_on[min(8 * (ages - 1) + 1, len(from_here_on) - 1)])
