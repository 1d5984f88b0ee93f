"""Tables that turn random bytes into the Poisson means of eight symbols at a time."""

from typing import NamedTuple

import numpy as np

from nanorx.golden import Link
from nanorx.golden.analysis.interference import Interference

# Old symbols interfere at the mean level once their variance is under this share of the Poisson variance.
_NEGLECTED_VARIANCE = 2e-4
_MOST_ENTRIES = 1 << 24
_SINGLE_PRECISION_MEAN = 1e4  # up to here, float32 rounds a mean by under 1e-4 of its Poisson spread


class Source(NamedTuple):
    """For one molecule type. A row has the reads of eight symbols, and a byte has the earliest in bit 0.

    `added[age][byte]` is what the byte sent `age` bytes ago adds. `floor[byte]` is the noise and all older
    symbols, for each byte of a packet; the steady state has one row.
    """

    added: np.ndarray
    floor: np.ndarray


def source_tables(link: Link) -> tuple[Source, float]:
    """The tables, and the variance that they neglect as a share of the Poisson variance."""
    interference, window = Interference(link), link.window
    symbols = -(-link.packet_symbols // link.types) if link.packet_symbols else None
    variances = ((interference.swing * interference.taps / interference.poisson_spread) ** 2).sum(axis=1)
    from_here_on = np.r_[np.cumsum(variances[:symbols][::-1])[::-1], 0]
    exact = max(int(np.argmax(from_here_on <= _NEGLECTED_VARIANCE)) - 1, 0)
    ages = min(-(-exact // 8) + 1, max(_MOST_ENTRIES // (256 * 8 * window), 2))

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
    neglected = from_here_on[min(8 * (ages - 1) + 1, len(from_here_on) - 1)]
    return Source(added.astype(precision), floor.astype(precision)), float(neglected)
