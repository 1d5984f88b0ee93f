"""Random symbols and the means that they cause. `source.py` explains the tables."""

import numpy as np

from nanorx.golden.arrays import Bits, Floats
from nanorx.support.jit import kernel

from .source import BYTE_BITS, Source

_BYTES_A_DRAW = 6  # a random float has 53 bits


@kernel
def fill_history(history: Bits, ages: int, patterns: int, steady: bool, rng: np.random.Generator) -> int:
    """Random bytes for the steady state, and none for an empty channel. Returns how many were sent."""
    for i in range(ages):
        history[i] = int(rng.random() * patterns) if steady else 0
    return ages if steady else 0


@kernel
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
    added = source.added
    floor = source.floor
    ages, patterns, width = added.shape
    group = BYTE_BITS // source.bits_per_symbol
    highest = (1 << source.bits_per_symbol) - 1
    rows = means.reshape(-1, width)
    for number in range(size):
        if number % _BYTES_A_DRAW == 0:
            random_bytes = np.int64(rng.random() * 2.0 ** (BYTE_BITS * _BYTES_A_DRAW))
        newest = random_bytes >> BYTE_BITS * (number % _BYTES_A_DRAW) & (patterns - 1)
        history[ages + number] = newest
        # A loop of fixed length is unrolled. The next byte overwrites the entries beyond this one's symbols.
        for i in range(BYTE_BITS):
            symbols[np.uint64(group * number + i)] = newest & highest
            newest >>= source.bits_per_symbol
        # Unsigned indices need no test for a negative one, which lets these loops use vector instructions.
        row = np.uint64(number)
        base = np.uint64(min(before + number, len(floor) - 1))
        for i in range(width):
            rows[row, i] = floor[base, i]
        for age in range(min(ages, before + number + 1)):
            byte = history[np.uint64(ages + number - age)]
            for i in range(width):
                rows[row, i] += added[np.uint64(age), byte, i]
    for i in range(ages):
        history[i] = history[size + i]


@kernel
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
