"""The whole receiver in plain integers: the reference that the Verilog and the C must equal."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from nanorx.golden import InputError
from nanorx.golden.arrays import Bits, Integers, RunStarts, as_counts, reset_mask
from nanorx.golden.symbols import bits_of
from nanorx.support.arguments import checked

from .blocks.counter import Counter
from .blocks.decoder import Decision, Decoder
from .stream import Beat, StreamReceiver, warn_if_blocks_are_ignored
from .table import Table
from .table.architecture import Architecture


@checked
class Receiver(StreamReceiver):
    """A counter and a decoder for each molecule type, sharing one table.

    `step` follows time, read by read. `trace` and `decode` take whole symbols. All three keep the state
    from one call to the next.

    Parameters:
        table: The weights, thresholds and sizes. Counts have a row for each symbol, and `window` columns.

    >>> table = Table(Architecture(reads=2, memory_bits=0), weights=[[3, 1]], thresholds=[10])
    >>> Receiver(table).decode([[3, 1], [3, 2]]).tolist()
    [0, 1]
    """

    def __init__(self, table: Table) -> None:
        warn_if_blocks_are_ignored("Receiver", table, table.bare)
        self.table = table
        self.ticks = table.architecture.reads
        self.bare = self
        self.counters = [Counter(table.architecture) for _ in range(table.architecture.types)]
        self.decoders = [Decoder(table) for _ in self.counters]
        self.reset()

    def reset(self) -> None:
        """Go back to state 0 and the start of a slot, and clear the overflow flags."""
        for counter, decoder in zip(self.counters, self.decoders, strict=True):
            counter.reset()
            decoder.reset()
        self._start_slots()

    @property
    def position(self) -> tuple[int, int]:
        """The slot, and the read in it, that `step` takes next."""
        return divmod(self._reads, self.ticks)

    @property
    def kept_counts(self) -> list[int]:
        """With look-ahead, the counts of the slots whose symbols are not yet decided."""
        return list(self._window)

    def step(self, *arrivals: int) -> Decision | None:
        """One read, with the arrivals of each molecule type. The last read of a symbol returns its decision.

        Slot `i` carries symbol `i`, of type `i mod types`. The other type's arrivals are dropped, unless
        `delay = 1` makes them the second half of symbol `i - 1`. In CSK, symbol `i` is decided at the end
        of slot `i + delay`.
        """
        architecture = self.table.architecture
        if len(arrivals) != architecture.types:
            raise InputError(f"give {architecture.types} counts for a read, one for each molecule type")
        slot, _ = self.position
        if self._symbols != max(slot - architecture.delay, 0):
            raise InputError("this receiver has been given whole symbols; reset it before stepping by reads")
        self._reads += 1
        counts = [counter.measure(each) for counter, each in zip(self.counters, arrivals, strict=True)]
        decision = self._look_ahead(counts[0]) if architecture.looks_ahead else self._take(counts, slot)
        self._symbols += decision is not None
        return decision

    def beat(self, inputs: Sequence[int]) -> Beat:
        """`step`, as every receiver reports it."""
        decision = self.step(*inputs)
        return Beat(ends_segment=True, ends_read=True, decision=decision, valid=decision is not None)

    def restart(self, states: Sequence[int], tails: Sequence[Sequence[int]] = ()) -> None:
        """Start a packet, with a state and any tail registers for each molecule type. The flags stay."""
        for counter, decoder, state in zip(self.counters, self.decoders, states, strict=True):
            counter.read()
            decoder.start_symbol()
            decoder.memory.state = state
            decoder.tail.reset()
        for decoder, values in zip(self.decoders, tails, strict=False):
            decoder.tail.values = tuple(values)
        self._start_slots()

    def align(self) -> None:
        """Make the next read the first of a slot of type 0, dropping the symbols that this cuts short."""
        architecture = self.table.architecture
        for counter in self.counters:
            counter.read()
        if self._reads % (architecture.reads * architecture.types):
            self._start_slots()
            for decoder in self.decoders:
                decoder.start_symbol()

    def trace(self, counts: ArrayLike, run_starts: RunStarts = ()) -> list[Decision]:
        """Every internal value for each row of arrivals, with a reset before each row in `run_starts`."""
        rows = as_counts(counts, self.table.architecture.window)
        decisions = []
        for row, reset in zip(rows.tolist(), reset_mask(run_starts, len(rows)), strict=True):
            if reset:
                self.reset()
            if self._reads:
                raise InputError("this receiver has been stepped by reads; reset it before giving it symbols")
            molecule = self._symbols % len(self.counters)
            decisions += self.decoders[molecule].run(map(self.counters[molecule].measure, row))
            self._symbols += 1
        return decisions

    def decode(self, counts: ArrayLike, run_starts: RunStarts = ()) -> Bits:
        """The bits of `trace`."""
        symbols = [decision.symbol for decision in self.trace(counts, run_starts)]
        return bits_of(symbols, self.table.architecture.levels)

    def _start_slots(self) -> None:
        self._reads = 0
        self._symbols = 0
        self._window: list[int] = []

    def _take(self, counts: list[int], slot: int) -> Decision | None:
        """Give each unfinished symbol the count of its own molecule type."""
        decision = None
        for symbol in range(self._symbols, slot + 1):
            molecule = symbol % len(counts)
            decision = self.decoders[molecule].step(counts[molecule]) or decision
        return decision

    def _look_ahead(self, count: int) -> Decision | None:
        """Keep the count, since a symbol's weights are known only once the symbol before it is decided.

        In the last slot of its window the symbol catches up: each read adds `1 + delay` counts, in order.
        """
        sizes, (decoder,) = self.table.architecture, self.decoders
        self._window.append(count)
        reads_of_last_slot = max(len(self._window) - sizes.delay * sizes.reads, 0)
        decisions = decoder.run(self._window[len(decoder.counts) : reads_of_last_slot * (1 + sizes.delay)])
        if not decisions:
            return None
        del self._window[: sizes.reads]
        return decisions[0]


def reads_in_time(counts: ArrayLike, architecture: Architecture, unused: int = 0) -> Integers:
    """Lay out one run of symbols as `Receiver.step` takes it: `arrivals[read][type]`.

    Reads that belong to no symbol hold `unused`. Where rows share a read, the latest row's count stands.
    """
    rows = as_counts(counts, architecture.window)
    slots = len(rows) + architecture.delay
    arrivals = np.full((slots * architecture.reads, architecture.types), unused, dtype=np.int64)
    symbols = np.arange(len(rows))[:, None]
    for slot in reversed(range(1 + architecture.delay)):
        reads = slot * architecture.reads + np.arange(architecture.reads)
        arrivals[symbols * architecture.reads + reads, symbols % architecture.types] = rows[:, reads]
    return arrivals
