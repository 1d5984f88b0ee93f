"""The floating-point memory-limited decision-aided (MLDA) decoder."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from nanorx.support.arguments import checked
from nanorx.support.errors import InputError

from .arrays import Bits, Floats, Integers, RunStarts, as_counts, reset_mask
from .link import Link
from .symbols import bits_of
from .tail import MAX_REGISTERS, GoldenTail, TailModel

MAX_MEMORY_BITS = 12
CERTAIN = 1e30


@checked
@dataclass(frozen=True, eq=False)
class GoldenTable:
    """A floating-point decoder: a weighted sum and a threshold between each two neighbouring levels.

    The symbol is the number of thresholds that their sums exceed. The state holds the latest symbols of a
    molecule type, the newest in its low bits.

    Parameters:
        weights: `[state][read]` for two levels, and `[state][boundary][read]` for more. A weight is infinite
            where one of two levels can put no molecule in a read; it then adds nothing while the count is 0.
        signal: What a level adds to the mean of each read, over the level before it, in molecules: `[read]`
            for two levels, and `[boundary][read]` for more.
        types: Molecule types, each with its own state.
        centres: `[state][boundary][read]`, counts whose sum is the threshold. Without them the threshold is
            the sum of `signal`, as in a Poisson likelihood ratio.
        tail: Tail registers, whose feedback is taken off each sum.
        tail_model: What those were made from, which `quantise` needs.

    >>> table = GoldenTable(np.array([[0.5, 0.25]]), signal=np.array([8.0, 2.0]))
    >>> table.threshold, GoldenDecoder(table).decode([[16, 8], [16, 9]]).tolist()
    (10.0, [0, 1])
    """

    weights: Floats
    signal: Floats
    types: int = 1
    centres: Floats | None = None
    tail: GoldenTail | None = None
    tail_model: TailModel | None = None

    @classmethod
    def of_rows(cls, weight_rows: Floats, link: Link, centres: Floats | None = None) -> "GoldenTable":
        signal = np.diff(link.levels)[:, None] * link.taps(1)[0]
        if len(link.levels) == 2:
            return cls(np.array(weight_rows[:, 0]), signal[0], link.types, centres)
        return cls(np.array(weight_rows), signal, link.types, centres)

    @property
    def levels(self) -> int:
        return len(self.signal_rows) + 1

    @property
    def signal_rows(self) -> Floats:
        """`[boundary][read]`, for any number of levels."""
        return np.atleast_2d(self.signal)

    @property
    def weight_rows(self) -> Floats:
        """`[state][boundary][read]`, for any number of levels."""
        return self.weights.reshape(len(self.weights), *self.signal_rows.shape)

    @property
    def threshold_rows(self) -> Floats:
        """`[state][boundary]`."""
        if self.centres is not None:
            return (self.weight_rows * self.centres).sum(axis=2)
        return np.tile(self.signal_rows.sum(axis=1), (len(self.weights), 1))

    @property
    def threshold(self) -> float:
        """The one threshold of a likelihood ratio between two levels."""
        if self.levels > 2 or self.centres is not None:
            raise InputError("this table has several thresholds; use threshold_rows")
        return float(self.signal.sum())

    @property
    def finite_weights(self) -> Floats:
        """With a huge number for each infinite weight. It decides the same, and gives 0 for a count of 0."""
        return np.clip(self.weights, -CERTAIN, CERTAIN)

    @property
    def finite_weight_rows(self) -> Floats:
        return self.finite_weights.reshape(self.weight_rows.shape)

    @property
    def memory_bits(self) -> int:
        return len(self.weights).bit_length() - 1

    @property
    def packed(self) -> "PackedGolden":
        tail = self.tail or GoldenTail.none(self.levels)
        weights = np.ascontiguousarray(self.finite_weight_rows)
        return PackedGolden(weights, self.threshold_rows, tail.factors[:, None] * tail.steps, tail.keeps)


class PackedGolden(NamedTuple):
    """A `GoldenTable` as compiled loops take it. `steps[register][symbol]` are in the sum's unit."""

    weights: Floats
    thresholds: Floats
    steps: Floats
    keeps: Floats


def shift_register(memory_bits: int, levels: int = 2) -> Integers:
    """The `next_state[state][symbol]` table that keeps the last symbols, the newest in the low bits."""
    states = 1 << memory_bits
    return (levels * np.arange(states, dtype=np.int64)[:, None] + np.arange(levels)) % states


def likelihood_weights(link: Link, interference: Floats, boundary: int = 0) -> Floats:
    """`ln((I + p s1) / (I + p s0))` for each row `I` of interference; 0 where no signal arrives.

    `s0` and `s1` are the levels on the two sides of `boundary`.
    """
    own = link.taps(1)[0]
    low, high = sorted(link.levels[boundary : boundary + 2])
    quiet = interference + own * low
    step = own * (high - low)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        weights = np.where(step < quiet, np.log1p(step / quiet), np.log(quiet + step) - np.log(quiet))
    return np.where(step > 0, np.copysign(weights, link.levels[1] - link.levels[0]), 0.0)


def table_for_interference(link: Link, interference: Floats) -> GoldenTable:
    """The likeliest level, if row `k` of `interference` is the truth in state `k`.

    The log-likelihood is concave in the level, so comparing neighbours finds its maximum.
    """
    rows = [likelihood_weights(link, interference, boundary) for boundary in range(len(link.levels) - 1)]
    return GoldenTable.of_rows(np.stack(rows, axis=1), link)


def remembered_symbols(link: Link, memory_bits: int) -> int:
    """How many symbols a shift register of `memory_bits` holds."""
    if not 0 <= memory_bits <= MAX_MEMORY_BITS:
        raise InputError(f"memory_bits is {memory_bits}; give 0 to {MAX_MEMORY_BITS}")
    if memory_bits % link.bits_per_symbol:
        raise InputError(
            f"memory_bits is {memory_bits}, and a symbol of {len(link.levels)} levels takes "
            f"{link.bits_per_symbol} bits; give a multiple of {link.bits_per_symbol}"
        )
    return memory_bits // link.bits_per_symbol


def remembered_interference(link: Link, memory_bits: int) -> Floats:
    """`[state][read]`: the noise, the taps of the state's symbols, and all older taps at the mean level."""
    known = remembered_symbols(link, memory_bits)
    places = link.bits_per_symbol * np.arange(known)
    symbols = (np.arange(1 << memory_bits)[:, None] >> places) % len(link.levels)
    remembered = np.asarray(link.levels)[symbols] @ link.taps(known + 1)[1:]
    older = link.mean_level * link.tail(known + 1)
    return link.noise + remembered + older


@checked
def mlda(link: Link, memory_bits: int) -> GoldenTable:
    """The paper's decoder with `B = memory_bits` bits of past decisions for each molecule type.

    A state's interference is the noise, its decisions' taps, and all older taps at the mean level. The
    decoder takes the level that is likeliest with that interference.

    Parameters:
        link: Any link that does not look ahead.
        memory_bits: 0 to 12, and a multiple of `link.bits_per_symbol`.

    >>> from nanorx.golden import Diffusion1D
    >>> table = mlda(Link(Diffusion1D(0.3), slot_s=1.0, levels=(0, 60), noise_rate=0.4), memory_bits=1)
    >>> (table.threshold / table.weights).round(1).tolist()
    [[22.6], [30.6]]
    """
    if link.looks_ahead:
        raise InputError("the MLDA has no form for CSK with a delay; use golden_table, or set delay = 0")
    return table_for_interference(link, remembered_interference(link, memory_bits))


@checked
def conventional(link: Link) -> GoldenTable:
    """The likelihood-ratio test that allows for the noise and ignores the interference.

    Parameters:
        link: Any link. With look-ahead, the later symbols are ignored too.

    >>> from nanorx.golden import Diffusion1D
    >>> table = conventional(Link(Diffusion1D(0.3), slot_s=1.0, levels=(0, 60), noise_rate=0.4))
    >>> (table.threshold / table.weights).round(1).tolist()
    [[7.8]]
    """
    return table_for_interference(link, np.full((1, link.window), link.noise))


@checked
class GoldenDecoder:
    """Runs a `GoldenTable` on unbounded counts. It keeps its state from one call to the next.

    Parameters:
        table: The decoder. `decode` takes its counts as `[symbol][read]`.

    >>> from nanorx.golden import Diffusion1D
    >>> table = mlda(Link(Diffusion1D(0.3), slot_s=1.0, levels=(0, 60), noise_rate=0.4), memory_bits=1)
    >>> GoldenDecoder(table).decode([[25], [25], [25]]).tolist()  # a 1 raises the next threshold
    [1, 0, 1]
    """

    def __init__(self, table: GoldenTable) -> None:
        self.table = table
        self._states: Integers = np.zeros(table.types, dtype=np.int64)
        self._tails = np.zeros((table.types, MAX_REGISTERS))

    def reset(self) -> None:
        self._states[:] = 0
        self._tails[:] = 0

    def decode(self, counts: ArrayLike, run_starts: RunStarts = ()) -> Bits:
        """The bits that the rows of `counts` carry, with a reset before each row in `run_starts`."""
        from .decoder_kernel import decode_rows

        table = self.table
        rows = as_counts(counts, table.weights.shape[-1])
        resets = reset_mask(run_starts, len(rows))
        symbols = decode_rows(table.packed, rows, resets, self._states, self._tails)
        return bits_of(symbols, table.levels)
