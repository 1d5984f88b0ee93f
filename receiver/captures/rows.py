"""A recording as rows of counts, and the windows that look-ahead makes of them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from nanorx.golden import InputError
from nanorx.golden.arrays import Bits, Integers
from nanorx.golden.symbols import bits_in_symbol, bits_of, symbols_of
from nanorx.support.arguments import checked

from ..scoring.tally import Tally


@checked
@dataclass(frozen=True, eq=False)
class Ticks:
    """A run of a recording, or part of one, ready for `FastTrackingReceiver` or `FastPacketReceiver`.

    Parameters:
        counts: `[tick][type]`. A nominal slot has `table.loops.ticks(sizes)` ticks. With a front end
            it has `table.front_end.ticks(sizes, table.loops)`, and with a sensor these are raw samples.
        sent: More of the run's sent level numbers, with -1 for one that is not known. They follow the
            sender's clock, and so do not line up with `counts`.
        starts_run: Whether the receiver is reset first.
        is_plain_binary: As in `Capture`.
        source, start_s: The run's file, and the time of its first tick on that file's axis.

    >>> Ticks(np.zeros((64, 1), dtype=int), sent=np.array([1])).starts_run
    True
    """

    counts: Integers
    sent: np.ndarray
    starts_run: bool = True
    is_plain_binary: bool = False
    source: str = ""
    start_s: float = 0.0


@checked
@dataclass(frozen=True, eq=False)
class Capture:
    """A recording, ready for `Receiver.decode`.

    Parameters:
        counts: `[symbol][read]`. With look-ahead a row also has the reads of the next slots, so the last
            `delay` slots of each run have no row of their own.
        bits: The sent bits, flat and Gray-coded as `decode` gives them, with -1 where they are not known.
            None if none is.
        run_starts: The rows before which the receiver is reset.
        levels: How many levels the sender has: 2, 4 or 8.
        is_plain_binary: Whether the sender's own bits were its level numbers in binary, as AcCoRD's are.
            `bits` has the Gray codes of those levels all the same.
        ticks: For a design with loops or a front end, each run as its receiver takes it. `counts` and `bits`
            are then what a fixed clock would cut, with no loop. With `wake` they are empty.

    >>> capture = Capture(np.array([[3], [90]]), np.array([0, 0, 1, 0]), np.array([0]), levels=4)
    >>> capture.symbols.tolist(), capture.errors(np.array([0, 0, 1, 1]))
    ([0, 3], (1, 4))
    """

    counts: np.ndarray
    bits: np.ndarray | None
    run_starts: Integers
    levels: int = 2
    is_plain_binary: bool = False
    ticks: tuple[Ticks, ...] = ()

    @property
    def bits_per_symbol(self) -> int:
        return bits_in_symbol(self.levels)

    @property
    def symbols(self) -> np.ndarray:
        """The number of the level that was sent for each row, or -1 where it is not known."""
        if self.bits is None:
            return np.full(len(self.counts), -1, np.int8)
        symbols = symbols_of(self.bits.clip(0), self.levels).astype(np.int8)
        symbols[self.bits[:: self.bits_per_symbol] < 0] = -1
        return symbols

    def errors(self, decided: Bits, first: int = 0) -> tuple[int, int]:
        """How many of the `decided` bits are wrong from symbol `first` on, and how many were compared."""
        tally = self.tally(decided, first)
        return tally.errors, tally.compared

    @checked
    def plain_binary_errors(self, decided: Bits, first: int = 0) -> int:
        """The errors if each level carried its number in binary, and not its Gray code."""
        sent = self.symbols[first:]
        differences = sent ^ symbols_of(decided, self.levels)[first:]
        return int(np.bitwise_count(differences[sent >= 0]).sum())

    @checked
    def tally(self, decided: Bits, first: int = 0) -> Tally:
        """The `decided` bits against the sent ones, from symbol `first` on."""
        if self.bits is not None and decided.shape != self.bits.shape:
            raise InputError(f"decided has shape {decided.shape}; give a row of {len(self.bits):,} bits")
        start = first * self.bits_per_symbol
        sent = None if self.bits is None else self.bits[start:]
        return Tally.of(sent, decided[start:], self.bits_per_symbol)


def known_bits(symbols: np.ndarray, levels: int) -> np.ndarray:
    """`bits_of`, with -1 for the bits of a symbol that is -1."""
    bits = bits_of(symbols.clip(0), levels).astype(np.int8)
    bits[np.repeat(symbols < 0, bits_in_symbol(levels))] = -1
    return bits


def whole(parts: Iterable[Capture]) -> Capture:
    parts = list(parts)
    starts = np.cumsum([0, *(len(part.counts) for part in parts)])
    bits = np.concatenate(
        [known_bits(part.symbols, part.levels) if part.bits is None else part.bits for part in parts]
    )
    return replace(
        parts[0],
        counts=np.vstack([part.counts for part in parts]),
        bits=bits if np.any(bits >= 0) else None,
        run_starts=np.concatenate(
            [start + part.run_starts for start, part in zip(starts, parts, strict=False)]
        ),
    )


def chosen_rows(capture: Capture, rows: Integers) -> Capture:
    """Some `rows`, in rising order. A run starts at the first of its rows that is left."""
    starts = np.unique(rows.searchsorted(capture.run_starts))
    bits = None if capture.bits is None else capture.bits.reshape(-1, capture.bits_per_symbol)[rows].ravel()
    return replace(capture, counts=capture.counts[rows], bits=bits, run_starts=starts[starts < len(rows)])


def decided_slots(slots: Capture, ahead: int) -> Integers:
    """The slots that have `ahead` more after them in their run."""
    numbers = np.arange(len(slots.counts))
    run_ends = np.r_[slots.run_starts, len(numbers)][slots.run_starts.searchsorted(numbers, "right")]
    return numbers[numbers + ahead < run_ends]


def windows(slots: Capture, ahead: int) -> Capture:
    """A row for each of the `decided_slots`, with its own reads and those of the next `ahead` slots."""
    decided = decided_slots(slots, ahead)
    counts = np.hstack([slots.counts[decided + later] for later in range(1 + ahead)])
    return replace(chosen_rows(slots, decided), counts=counts)


def looking_ahead(parts: Iterable[Capture], ahead: int, source: str) -> Iterator[Capture]:
    """The `windows` of a stream of slots, each of whose parts lies in one run."""
    waiting: list[Capture] = []
    is_empty = True
    for part in parts:
        slots = part if len(part.run_starts) else whole([*waiting, part])
        ready = windows(slots, ahead)
        rest = chosen_rows(slots, np.arange(len(ready.counts), len(slots.counts)))
        if len(ready.counts):
            rest = replace(rest, run_starts=rest.run_starts[:0])
            is_empty = False
            yield ready
        waiting = [rest]
    if is_empty:
        raise InputError(f"{source} has no run of over {ahead} slots; record more, or lower receiver.delay")
