"""The receiver behind a front end, in plain integers: the reference that the Verilog and the C must equal."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from nanorx.golden import InputError
from nanorx.support.arguments import checked

from .blocks.correlate import Correlate
from .blocks.crc import CrcChecker
from .blocks.decoder import Decision
from .blocks.sensor import Sensor
from .blocks.wake import Mode, Wake
from .model import Receiver
from .stream import NOTHING, Beat, StreamReceiver
from .table import Table
from .tracking import TrackingReceiver


class Output(NamedTuple):
    decision: Decision
    last: bool  # of its packet


@checked
class PacketReceiver(StreamReceiver):
    """Takes raw samples or counts, and gives packets. Without `wake`, it gives one endless packet.

    It takes `ticks` inputs in a nominal slot. `inner` is the unchanged receiver, with any loops.

    Parameters:
        table: A table that has a `front_end`, such as that of a design with `tracking.wake`.

    >>> from nanorx.receiver import load_design
    >>> receiver = PacketReceiver(load_design("examples/packets.toml").table)
    >>> receiver.run([[0]] * 200), receiver.awake
    ([], False)
    """

    def __init__(self, table: Table) -> None:
        sizes, front_end = table.architecture, table.front_end
        if front_end is None:
            raise InputError("this table has no front end; set tracking.wake, or use Receiver")
        self.table = table
        self.ticks = table.ticks
        self.sensors = [Sensor(front_end, sizes) for _ in range(sizes.types)]
        self.crc = CrcChecker(table.crc, sizes.bits_per_symbol) if table.crc else None
        self.correlate = Correlate(front_end.correlate) if front_end.correlate else None
        self.wake = Wake(front_end.wake, sizes.types, self.correlate) if front_end.wake else None
        self.inner = _counting_receiver_for(table.without_front_end)
        self.bare = self.inner.bare
        self.counters = self.inner.counters
        self.timing = self.inner.timing
        self.gain = self.inner.gain
        self.lock = self.inner.lock
        self.histories = self.inner.histories
        self.decision: Decision | None = None  # of the latest decoded tick, even in a preamble
        self._ticks = 0
        self._ticks_in_step = front_end.ticks_in_step(table.loops)
        self.reset()

    def reset(self) -> None:
        self.inner.reset()
        if self.wake:
            self.wake.reset()
        self._start_ticks()

    @property
    def decoders(self) -> Receiver:
        """The same as `bare`."""
        return self.bare

    def step(self, *inputs: int) -> Output | None:
        """One tick, with a raw sample or a count for each molecule type."""
        beat = self.beat(inputs)
        return Output(beat.decision, beat.last) if beat.decision and beat.valid else None

    def beat(self, inputs: Sequence[int]) -> Beat:
        """`step`, as every receiver reports it."""
        if len(inputs) != len(self.sensors):
            raise InputError(f"give {len(self.sensors)} whole numbers for a tick, one for each molecule type")
        levels = list(map(Sensor.level, self.sensors, inputs))
        wake = self.wake
        if wake and wake.mode is not Mode.RECEIVING:
            wake.watch(levels)
            if wake.mode is Mode.RECEIVING:
                self._start_packet()
            return Beat(scored=True) if self.correlate and self.correlate.scored else NOTHING
        beat = self._receive(levels)
        if wake and beat.decision:
            valid = wake.take(beat.decision.symbol)
            beat = beat._replace(valid=valid, last=valid and not wake.awake)
        if self.crc and beat.decision and beat.valid:
            self.crc.take(beat.decision.bit)
            beat = beat._replace(crc_failed=beat.last and self.crc.fails)
        return beat

    @checked
    def run(self, inputs: Iterable[Sequence[int]]) -> list[Output]:
        """The `decision` and `last` of each symbol, for `inputs[tick][type]`."""
        return [output for each in inputs if (output := self.step(*each))]

    def align(self) -> None:
        """Make the next tick the first of a slot of type 0. With `wake` it starts a packet, with no wait.

        That is ignored until the idle level has first been measured.
        """
        if self.wake is None:
            self.inner.align()
            self._start_ticks()
        elif not self.wake.fresh:
            self.wake.start_packet()
            self._start_packet()

    def _receive(self, levels: list[int]) -> Beat:
        molecules = []
        for molecule, sensor in enumerate(self.sensors):
            molecules.append(sensor.molecules(levels[molecule], self.wake.idle(molecule) if self.wake else 0))
        self._ticks = (self._ticks + 1) % self._ticks_in_step
        if self._ticks == 0:
            beat = self.inner.beat(molecules)._replace(molecules=molecules)
        else:
            self.inner.add(*molecules)
            beat = Beat(molecules=molecules)
        self.decision = beat.decision
        return beat

    def _start_packet(self) -> None:
        self.inner.restart(self.table.start_states, tails=self.table.start_tails)
        self._start_ticks()

    def _start_ticks(self) -> None:
        self._ticks = 0
        for sensor in self.sensors:
            sensor.reset()
        if self.crc:
            self.crc.reset()


@checked
def receiver_for(table: Table) -> StreamReceiver:
    """The receiver that has all of a table's blocks.

    Its `beat` takes a tick's inputs, and says what came of them. Without the timing loop or a front end,
    a tick is a read.

    Parameters:
        table: Any table.

    >>> from nanorx.receiver import Architecture
    >>> receiver = receiver_for(Table(Architecture(reads=2, memory_bits=0), [[3, 1]], [10]))
    >>> receiver.beat([3]).valid, receiver.beat([2]).decision.bit, receiver.locked
    (False, 1, False)
    """
    return PacketReceiver(table) if table.front_end else _counting_receiver_for(table)


def _counting_receiver_for(table: Table) -> Receiver | TrackingReceiver:
    return TrackingReceiver(table) if table.loops else Receiver(table)
