"""Tables that turn random bytes into Poisson means, for all the symbols of a byte at once."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from nanorx.golden import Link
from nanorx.golden.analysis.parts import Interference
from nanorx.support.arguments import checked

from .sampler import COARSE, COARSE_ROWS

BYTE_BITS = 8
# Old symbols interfere at the mean level once their variance is under this share of the Poisson variance.
NEGLECTED_VARIANCE = 2e-4
_MOST_ENTRIES = 1 << 24
_LARGE_MEAN_COST = 4  # in reads: a mean beyond the sampler's tables goes to numpy
_CACHE_LINE = 64  # bytes
_SINGLE_PRECISION_MEAN = 1e4  # up to here, float32 rounds a mean by under 1e-4 of its Poisson spread


class Source(NamedTuple):
    """For one molecule type. A byte holds 8, 4 or 2 symbols, the earliest in its low bits.

    A row has the reads of a byte's symbols. `added[age][byte]` is what the byte sent `age` bytes ago adds.
    `floor[byte]` is the noise and all older symbols, for each byte of a packet; the steady state has one row.

    With look-ahead a symbol has only the reads of its own slot here, so that each count is drawn once, and
    its window reaches `ahead` slots further. `packet_symbols` is 0 in the steady state.
    """

    added: np.ndarray
    floor: np.ndarray
    bits_per_symbol: int
    ahead: int
    packet_symbols: int


@checked
def affordable_symbols(link: Link, reads: int) -> int:
    """How many symbols the simulation gets through for a given amount of work.

    Parameters:
        link: Long interference and large counts make its reads dearer.
        reads: The work, in reads of small counts with little interference.

    >>> from nanorx.golden import Diffusion1D
    >>> affordable_symbols(Link(Diffusion1D(0.3), slot_s=1.0, levels=(0, 60), reads=4), 1_000_000)
    181818
    """
    ages, _ = _ages(link)
    # Adding up one byte for each of its symbols takes about as long as the rest of a read.
    cost = max(ages / _symbols_in_byte(link), 1)
    if link.noise + max(link.levels) * link.tail(0).max() > COARSE * COARSE_ROWS:
        cost += _LARGE_MEAN_COST
    return max(int(reads / cost) // link.window, 1)


def source_tables(link: Link) -> tuple[Source, float]:
    """The tables, and the variance that they neglect as a share of the Poisson variance."""
    ages, neglected = _ages(link)
    added = _added(_apart(link), ages)
    floor = _floor(_apart(link), ages)
    largest = floor.max() + added.max(axis=1).sum(axis=0).max()
    precision = np.float32 if largest < _SINGLE_PRECISION_MEAN else float
    source = Source(
        _aligned(added.astype(precision)),
        floor.astype(precision),
        link.bits_per_symbol,
        _ahead(link),
        int(link.packet_symbols or 0),
    )
    return source, neglected


def needed_terms(variances: np.ndarray) -> int:
    """How many of the first must be kept, so that the others add up to `NEGLECTED_VARIANCE` at most."""
    return int(np.count_nonzero(np.cumsum(variances[::-1]) > NEGLECTED_VARIANCE))


def _aligned(table: np.ndarray) -> np.ndarray:
    """A copy that starts on a cache line, so that a row is fetched in as few lines as can hold it."""
    room = np.empty(table.nbytes + _CACHE_LINE, dtype=np.uint8)
    start = -room.ctypes.data % _CACHE_LINE
    copy = room[start : start + table.nbytes].view(table.dtype).reshape(table.shape)
    copy[...] = table
    return copy


def _added(link: Link, ages: int) -> np.ndarray:
    group = _symbols_in_byte(link)
    places = np.arange(group)
    lags = group * np.arange(ages)[:, None, None] + places - places[:, None]  # [age][sender][symbol]
    taps = np.where(lags[..., None] >= 0, link.taps(group * ages)[lags], 0)
    patterns = np.arange(len(link.levels) ** group)
    symbols = (patterns[:, None] >> link.bits_per_symbol * places) % len(link.levels)
    return np.asarray(link.levels)[symbols] @ taps.reshape(ages, group, -1)


def _floor(link: Link, ages: int) -> np.ndarray:
    group = _symbols_in_byte(link)
    tabulated = group * (ages - 1) + np.arange(group)  # the oldest lag in `added`, for each symbol of a byte
    symbols = _packet_length(link)
    if symbols is None:
        older = np.array([link.tail(int(lag) + 1) for lag in tabulated])
    else:
        sums = link.taps(group * max(ages, -(-symbols // group))).cumsum(axis=0)
        older = np.maximum(sums.reshape(-1, group, link.window) - sums[tabulated], 0)
    return (link.noise + link.mean_level * older).reshape(-1, group * link.window)


def _symbols_in_byte(link: Link) -> int:
    return BYTE_BITS // link.bits_per_symbol


def _ahead(link: Link) -> int:
    return int(link.delay) if link.looks_ahead else 0


def _apart(link: Link) -> Link:
    """The link whose symbols share no reads. Its packets include the slots that the last window reaches."""
    ahead = _ahead(link)
    packet_symbols = link.packet_symbols and link.packet_symbols + ahead
    return replace(link, delay=link.delay - ahead, packet_symbols=packet_symbols)


def _packet_length(link: Link) -> int | None:
    """In symbols of one molecule type."""
    return -(-link.packet_symbols // link.types) if link.packet_symbols else None


def _ages(link: Link) -> tuple[int, float]:
    """How many bytes interfere with their own symbols, and the variance of the older ones over a window."""
    apart = _apart(link)
    group = _symbols_in_byte(link)
    interference = Interference(apart)
    sizes = np.std(link.levels) * interference.taps / interference.poisson_spread
    variances = (1 + _ahead(link)) * (sizes[: _packet_length(apart)] ** 2).sum(axis=1)
    exact = max(needed_terms(variances) - 1, _ahead(link))
    entries_an_age = len(link.levels) ** group * group * apart.window
    ages = min(-(-exact // group) + 1, max(_MOST_ENTRIES // entries_an_age, 2))
    return ages, float(variances[group * (ages - 1) + 1 :].sum())
