"""What every receiver looks like from outside, whichever blocks it has."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from nanorx.support.errors import warn

from .blocks.correlate import Correlate
from .blocks.counter import Counter
from .blocks.crc import CrcChecker
from .blocks.decoder import Decision
from .blocks.gain import Gain
from .blocks.lock import Lock
from .blocks.sensor import Sensor
from .blocks.timing import Timing
from .blocks.wake import Wake
from .table import Table

if TYPE_CHECKING:
    from .model import Receiver


class Beat(NamedTuple):
    """What one tick did. Without the timing loop or a front end, each tick is a read.

    A `decision` is `valid` if it is given out, which those of a preamble are not. `molecules` are what a
    front end made of the tick's inputs, and are empty outside a packet. `crc_failed` comes with `last`.
    """

    ends_segment: bool = False
    ends_read: bool = False
    decision: Decision | None = None
    valid: bool = False
    last: bool = False
    molecules: Sequence[int] = ()
    crc_failed: bool = False
    scored: bool = False  # by the correlate block, which takes time


NOTHING = Beat()


class StreamReceiver(ABC):
    """Takes `ticks` inputs in a nominal slot. `receiver_for` picks the kind that a table needs.

    `bare` is the receiver behind any loops and front end, and `counters` are those that form its reads.
    A block that the table lacks is `None`, and its outputs are constant.
    """

    table: Table
    ticks: int
    bare: "Receiver"
    counters: list[Counter]
    timing: Timing | None = None
    gain: Gain | None = None
    lock: Lock | None = None
    histories: Sequence[int] = ()  # each type's latest symbols, for the loops
    sensors: Sequence[Sensor] = ()
    wake: Wake | None = None
    crc: CrcChecker | None = None
    correlate: Correlate | None = None

    @abstractmethod
    def reset(self) -> None: ...

    @abstractmethod
    def align(self) -> None: ...

    @abstractmethod
    def beat(self, inputs: Sequence[int]) -> Beat:
        """One tick, with an input for each molecule type."""

    def add(self, *arrivals: int) -> None:
        """Count arrivals of each molecule type within a read."""
        for counter, each in zip(self.counters, arrivals, strict=True):
            counter.add(each)

    @property
    def locked(self) -> bool:
        """Whether the loops have found the sender. It stays as a packet left it until the next one starts."""
        return self.lock is not None and self.lock.locked

    @property
    def awake(self) -> bool:
        """From a wake to the end of its packet. Without `wake`, always."""
        return self.wake is None or self.wake.awake

    @property
    def counter_overflowed(self) -> bool:
        """Whether a molecule has arrived at a full counter since the last reset."""
        return self.counters[0].overflowed or self.counters[-1].overflowed

    @property
    def accumulator_overflowed(self) -> bool:
        """Whether a sum has saturated since the last reset."""
        return self.bare.decoders[0].overflowed or self.bare.decoders[-1].overflowed


def warn_if_blocks_are_ignored(name: str, table: Table, used: Table) -> None:
    """The class `name` was given `table`, and has only the blocks of `used`."""
    if used is table:
        return
    ignored, right = ("front end", "PacketReceiver") if table.front_end else ("loops", "TrackingReceiver")
    if table.front_end and table.loops != used.loops:
        ignored = "front end and loops"
    fast = "Fast" if name.startswith("Fast") else ""
    meant = "table.without_front_end" if used.loops else "table.bare"
    warn(f"{name} ignores this table's {ignored}; use {fast}{right}, or give it {meant} if that is meant")
