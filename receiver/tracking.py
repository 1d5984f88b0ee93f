"""The receiver with its loops, in plain integers: the reference that the Verilog and the C must equal."""

from collections.abc import Iterable, Sequence

from nanorx.golden import InputError
from nanorx.support.arguments import checked

from .blocks.counter import Counter
from .blocks.decoder import Decision
from .blocks.gain import Gain
from .blocks.lock import Lock
from .blocks.timing import Timing
from .model import Receiver
from .stream import NOTHING, Beat, StreamReceiver, warn_if_blocks_are_ignored
from .table import Table
from .table.front_end import PACKET_CONFIDENCE
from .table.loops import NOMINAL_STEP, UNIT_OCTAVE


@checked
class TrackingReceiver(StreamReceiver):
    """Finds the sender's slots and strength by itself, around an unchanged `Receiver`.

    It takes `ticks` counts in a nominal slot. `timing` and `gain` are the loops, or `None`.

    Parameters:
        table: A table that has `loops`, such as that of a design with a `[tracking]` section.

    >>> import numpy as np
    >>> from nanorx.golden import generate_ticks
    >>> from nanorx.receiver import load_design
    >>> design = load_design("examples/tracking.toml")
    >>> receiver = TrackingReceiver(design.table)
    >>> rng = np.random.default_rng(1)
    >>> traffic = generate_ticks(design.link, design.impairments, receiver.ticks, slots=400, rng=rng)
    >>> decisions = receiver.run(traffic.counts)
    >>> receiver.locked
    True
    """

    lock: Lock

    def __init__(self, table: Table) -> None:
        sizes, loops = table.architecture, table.loops
        if loops is None:
            raise InputError("this table has no loops; set tracking.timing or tracking.gain, or use Receiver")
        warn_if_blocks_are_ignored("TrackingReceiver", table, table.without_front_end)
        self.table = table
        self.loops = loops
        self.ticks = loops.ticks(sizes)
        self.counters = [Counter(sizes) for _ in range(sizes.types)]
        self.timing = Timing(loops.timing) if loops.timing else None
        self.gain = Gain(loops.gain, sizes) if loops.gain else None
        self.lock = Lock(loops.lock, loops.timing.lock_threshold if loops.timing else 0)
        self.receiver = Receiver(table.bare)
        self.bare = self.receiver
        self.histories: list[int] = []
        self.reset()

    def reset(self) -> None:
        for block in (*self.counters, self.timing, self.gain, self.lock, self.receiver):
            if block:
                block.reset()
        self.histories[:] = [0] * len(self.counters)
        self._start_slot()

    def step(self, *arrivals: int) -> Decision | None:
        """One tick, with the arrivals of each molecule type. A symbol's last tick returns its decision."""
        self.add(*arrivals)
        return self.tick()

    def beat(self, inputs: Sequence[int]) -> Beat:
        """`step`, as every receiver reports it."""
        if any(inputs):
            self.add(*inputs)
        return self._end_tick()

    @checked
    def run(self, arrivals: Iterable[Sequence[int]]) -> list[Decision]:
        """The decisions for `arrivals[tick][type]`."""
        return [decision for each in arrivals if (decision := self.step(*each))]

    def add(self, *arrivals: int) -> None:
        """Count molecules within a tick. The loops see only those that the counter has room for."""
        if len(arrivals) != len(self.counters):
            raise InputError(f"give {len(self.counters)} counts for a tick, one for each molecule type")
        slot, _ = self.receiver.position
        for molecule, counter in enumerate(self.counters):
            before = counter.count
            counter.add(arrivals[molecule])
            if self.timing:
                self.timing.add(counter.count - before, (molecule - slot) % len(self.counters))

    def tick(self) -> Decision | None:
        """End a tick."""
        return self._end_tick().decision

    def align(self) -> None:
        """Make the next tick the first of a slot of type 0. The loops keep what they have learnt."""
        for counter in self.counters:
            counter.read()
        for block in (self.timing, self.gain, self.receiver):
            if block:
                block.align()
        self._start_slot()

    def restart(
        self, states: Sequence[int], confidence: int = PACKET_CONFIDENCE, tails: Sequence[Sequence[int]] = ()
    ) -> None:
        """Start a packet, as `Receiver.restart` does. Gain, frequency and overflow flags stay."""
        self.align()
        self.receiver.restart(states, tails)
        self.histories[:] = [0] * len(self.counters)
        self.lock.reset()
        self.lock.confidence = confidence
        if self.timing:
            self.timing.step = NOMINAL_STEP

    def _end_tick(self) -> Beat:
        if self.timing:
            if not self.timing.tick():
                return NOTHING
            if self.timing.segment % (self.timing.constants.segments // self.table.architecture.reads):
                return Beat(ends_segment=True)
        return self._read()

    def _read(self) -> Beat:
        sizes = self.table.architecture
        slot, read = self.receiver.position
        counts = [counter.read() for counter in self.counters]
        self._molecules += sum(counts)
        self._full |= sizes.count.highest in counts
        if self.gain:
            counts = [self.gain.scaled(count, molecule) for molecule, count in enumerate(counts)]
        beat = self.receiver.beat(counts)
        if beat.decision:
            self._steer(beat.decision.symbol, (slot - sizes.delay) % sizes.types)
        if read == sizes.reads - 1:
            self._start_slot()
        return beat

    def _steer(self, symbol: int, molecule: int) -> None:
        """Both loops use the gear and the octave from before this decision."""
        longer = self.histories[molecule] << self.table.architecture.bits_per_symbol | symbol
        history = self.histories[molecule] = longer % (1 << self.loops.history_bits)
        listening = self.lock.hear(self._molecules) and not self._full
        lock_sum = 0
        miss = self._full
        if self.timing:
            octave = self.gain.octave if self.gain else UNIT_OCTAVE
            lock_sum = self.timing.steer(history, listening, self.lock.gear, octave)
        if self.gain:
            tail = self.receiver.decoders[molecule].tail.values
            miss |= self.gain.steer(molecule, history, listening, self.lock.gear, tail)
        self.lock.judge(symbol, lock_sum, miss)

    def _start_slot(self) -> None:
        self._molecules = 0
        self._full = False
        if self.timing:
            self.timing.start_sums()
        if self.gain:
            self.gain.start_slot()
