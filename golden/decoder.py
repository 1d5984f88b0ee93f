"""The floating-point memory-limited decision-aided (MLDA) decoder."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from nanorx.support.errors import InputError

from .arrays import Bits, Floats, Integers, RunStarts, as_counts, reset_mask
from .link import Link

MAX_MEMORY_BITS = 12
CERTAIN = 1e30


@dataclass(frozen=True, eq=False)
class GoldenTable:
    """Decide 1 when the sum of `weights[state][q] * count[q]` exceeds `threshold`.

    The state is the last `memory_bits` decisions of a molecule type, newest in bit 0. `signal[q]` is what
    bit 1 adds to the mean of read `q`, over bit 0. A weight is infinite where one of the two bits can put no
    molecule in a read; that read then adds nothing while its count is 0.
    """

    weights: Floats
    signal: Floats
    types: int = 1

    @property
    def threshold(self) -> float:
        return float(self.signal.sum())

    @property
    def finite_weights(self) -> Floats:
        """With a huge number for each infinite weight. It decides the same, and gives 0 for a count of 0."""
        return np.clip(self.weights, -CERTAIN, CERTAIN)

    @property
    def memory_bits(self) -> int:
        return len(self.weights).bit_length() - 1


def shift_register(memory_bits: int) -> Integers:
    """The `next_state[state][bit]` table that keeps the last decisions, newest in bit 0."""
    states = 1 << memory_bits
    return (2 * np.arange(states, dtype=np.int64)[:, None] + np.arange(2)) % states


def likelihood_weights(link: Link, interference: Floats) -> Floats:
    """`ln((I + p s1) / (I + p s0))` for each row `I` of interference; 0 where no signal arrives."""
    own = link.taps(1)[0]
    low, high = sorted(link.levels)
    quiet, step = interference + own * low, own * (high - low)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        weights = np.where(step < quiet, np.log1p(step / quiet), np.log(quiet + step) - np.log(quiet))
    return np.where(step > 0, np.copysign(weights, link.levels[1] - link.levels[0]), 0.0)


def table_for_interference(link: Link, interference: Floats) -> GoldenTable:
    """The likelihood-ratio test that takes row `k` of `interference` as the truth in state `k`."""
    signal = (link.levels[1] - link.levels[0]) * link.taps(1)[0]
    return GoldenTable(likelihood_weights(link, interference), signal, link.types)


def mlda(link: Link, memory_bits: int) -> GoldenTable:
    """The paper's decoder with `B = memory_bits` past decisions for each molecule type.

    A state's interference is the noise, its decisions' taps, and all older taps at the mean level.

    >>> from nanorx.golden import Diffusion1D
    >>> table = mlda(Link(Diffusion1D(0.3), slot_s=1.0, levels=(0, 60), noise_rate=0.4), memory_bits=1)
    >>> (table.threshold / table.weights).round(1).tolist()
    [[22.6], [30.6]]
    """
    if not 0 <= memory_bits <= MAX_MEMORY_BITS:
        raise InputError(f"memory_bits is {memory_bits}; give 0 to {MAX_MEMORY_BITS}")
    decisions = (np.arange(1 << memory_bits)[:, None] >> np.arange(memory_bits)) & 1
    remembered = np.asarray(link.levels)[decisions] @ link.taps(memory_bits + 1)[1:]
    older = link.mean_level * link.tail(memory_bits + 1)
    return table_for_interference(link, link.noise + remembered + older)


def conventional(link: Link) -> GoldenTable:
    """The likelihood-ratio test that allows for the noise and ignores the interference."""
    return table_for_interference(link, np.full((1, link.window), link.noise))


class GoldenDecoder:
    """Runs a `GoldenTable` on unbounded counts. It keeps its state from one call to the next."""

    def __init__(self, table: GoldenTable) -> None:
        self.table = table
        self._states: Integers = np.zeros(table.types, dtype=np.int64)

    def reset(self) -> None:
        self._states[:] = 0

    def decode(self, counts: ArrayLike, run_starts: RunStarts = ()) -> Bits:
        """Decide a bit for each row of `counts`, with a reset before each row in `run_starts`."""
        from .decoder_kernel import decode_rows

        rows = as_counts(counts, self.table.weights.shape[1])
        resets = reset_mask(run_starts, len(rows))
        return decode_rows(self.table.finite_weights, self.table.threshold, rows, resets, self._states)
