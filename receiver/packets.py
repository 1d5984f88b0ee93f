"""The receiver behind a front end, in plain integers: the reference that the Verilog and the C must equal."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from nanorx.golden import InputError

from .decoder import Decision
from .front_end import PACKET_CONFIDENCE
from .model import Receiver
from .sensor import Sensor
from .table import Table
from .tracking import TrackingReceiver
from .wake import Mode, Wake


class Output(NamedTuple):
    decision: Decision
    last: bool  # of its packet


class PacketReceiver:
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
        self.ticks = front_end.ticks(sizes, table.loops)
        self.sensors = [Sensor(front_end, sizes) for _ in range(sizes.types)]
        self.wake = Wake(front_end.wake, sizes.types) if front_end.wake else None
        self.inner = TrackingReceiver(table) if table.loops else Receiver(table)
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
        """The receiver behind both the front end and any loops."""
        return self.inner.receiver if isinstance(self.inner, TrackingReceiver) else self.inner

    @property
    def awake(self) -> bool:
        """From a wake to the end of its packet."""
        return self.wake is None or self.wake.mode in (Mode.WAITING, Mode.RECEIVING)

    @property
    def locked(self) -> bool:
        """The loops' flag. It stays as a packet left it until the next one starts."""
        return isinstance(self.inner, TrackingReceiver) and self.inner.locked

    @property
    def counter_overflowed(self) -> bool:
        return self.inner.counter_overflowed

    @property
    def accumulator_overflowed(self) -> bool:
        return self.inner.accumulator_overflowed

    def step(self, *inputs: int) -> Output | None:
        """One tick, with a raw sample or a count for each molecule type."""
        if len(inputs) != len(self.sensors) or any(each != int(each) for each in inputs):
            raise InputError(f"give {len(self.sensors)} whole numbers for a tick, one for each molecule type")
        levels = [sensor.level(int(each)) for sensor, each in zip(self.sensors, inputs, strict=True)]
        wake = self.wake
        if wake is None:
            decision = self._receive(levels)
            return Output(decision, last=False) if decision else None
        if wake.mode is not Mode.RECEIVING:
            wake.watch(levels)
            if wake.mode is Mode.RECEIVING:
                self._start_packet()
            return None
        decision = self._receive(levels)
        if decision and wake.take(decision.symbol):
            return Output(decision, last=wake.mode is not Mode.RECEIVING)
        return None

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

    def _receive(self, levels: list[int]) -> Decision | None:
        molecules = [
            sensor.molecules(level, self.wake.idle(molecule) if self.wake else 0)
            for molecule, (sensor, level) in enumerate(zip(self.sensors, levels, strict=True))
        ]
        self._ticks = (self._ticks + 1) % self._ticks_in_step
        self.decision = None
        if self._ticks == 0:
            self.decision = self.inner.step(*molecules)
        else:
            self.inner.add(*molecules)
        return self.decision

    def _start_packet(self) -> None:
        if isinstance(self.inner, TrackingReceiver):
            self.inner.restart(self.table.start_states, PACKET_CONFIDENCE)
        else:
            self.inner.restart(self.table.start_states)
        self._start_ticks()

    def _start_ticks(self) -> None:
        self._ticks = 0
        for sensor in self.sensors:
            sensor.reset()
