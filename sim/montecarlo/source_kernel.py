"""Random symbols and the means that they cause. `source.py` explains the tables."""

import numpy as np

from nanorx.golden.arrays import Bits, Floats
from nanorx.support.jit import inlined, lean

from .source import BYTE_BITS, Source

_BYTES_A_DRAW = 6  # a random float has 53 bits


@inlined
def fill_history(history: Bits, ages: int, patterns: int, steady: bool, rng: np.random.Generator) -> int:
    """Random bytes for the steady state, and none for an empty channel. Returns how many were sent."""
    for i in range(ages):
        history[i] = int(rng.random() * patterns) if steady else 0
    return ages if steady else 0


@lean
def send(
    source: Source,
    history: Bits,
    symbols: Bits,
    means: np.ndarray,
    size: int,
    before: int,
    rng: np.random.Generator,
) -> None:
    """Send `size` bytes, after `before` earlier ones. `history` starts with the latest of those.

    `symbols` needs room for `BYTE_BITS` entries after its last.
    """
    ages, patterns, width = source.added.shape
    group = BYTE_BITS // source.bits_per_symbol
    highest = (1 << source.bits_per_symbol) - 1
    for first in range(0, size, _BYTES_A_DRAW):
        random_bytes = np.int64(rng.random() * 2.0 ** (BYTE_BITS * _BYTES_A_DRAW))
        for number in range(first, min(first + _BYTES_A_DRAW, size)):
            newest = random_bytes & (patterns - 1)
            random_bytes >>= BYTE_BITS
            history[np.uint64(ages + number)] = newest
            # A loop of fixed length is unrolled. The next byte overwrites the entries beyond this one's.
            for i in range(BYTE_BITS):
                symbols[np.uint64(group * number + i)] = newest & highest
                newest >>= source.bits_per_symbol
    add_up(source, history, means.reshape(-1, width)[:size], before)
    for i in range(ages):
        history[i] = history[size + i]


@inlined
def add_up(source: Source, history: Bits, rows: np.ndarray, before: int) -> None:
    """A row of means for each new byte of `history`.

    Unsigned indices need no test for a negative one, which lets the inner loops use vector instructions.
    """
    added = source.added
    floor = source.floor
    ages, _, width = added.shape
    for row in range(len(rows)):
        base = np.uint64(min(before + row, len(floor) - 1))
        for i in range(width):
            rows[row, i] = floor[base, i]
    # Four ages at once, to load and store the rows less often, as far as every row has a byte that old.
    together = min(ages, before + 1) // 4 * 4
    for age in range(0, together, 4):
        a, b, c, d = added[age], added[age + 1], added[age + 2], added[age + 3]
        sent = history[ages - age - 3 :]
        for row in range(len(rows)):
            w, x, y, z = sent[row + 3], sent[row + 2], sent[row + 1], sent[row]
            for i in range(width):
                rows[row, i] = rows[row, i] + a[w, i] + b[x, i] + c[y, i] + d[z, i]
    for age in range(together, min(ages, before + len(rows))):
        a = added[age]
        for row in range(max(age - before, 0), len(rows)):
            w = history[np.uint64(ages + row - age)]
            for i in range(width):
                rows[np.uint64(row), i] += a[w, i]


@inlined
def take_back(
    own: Floats, symbols: Bits, means: np.ndarray, reads: int, end: int, new: int, stop: int
) -> None:
    """Remove what the symbols from a packet's `end` on add to the slots from `new` to before `stop`.

    `means` has `reads` entries for each of `symbols`.
    """
    for sender in range(end, stop):
        for read in range(max(new - sender, 0) * reads, (stop - sender) * reads):
            place = sender * reads + read
            means[place] = max(means[place] - own[symbols[sender], read], 0)
