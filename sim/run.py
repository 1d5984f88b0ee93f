"""What a receiver is given between two resets, in any implementation."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np

from nanorx.golden.arrays import Integers
from nanorx.receiver import Architecture, Table
from nanorx.receiver.model import reads_in_time

_TICKS_AT_ONCE = 1 << 14


class Pace(StrEnum):
    """How hardware gets its reads and has its decisions taken. The value describes a run in a message."""

    STEADY = "at full speed"
    THROTTLED = "with gaps and back-pressure"
    CONGESTED = "with each decision refused for as long as it can be"
    READY_AFTER_VALID = "with a ready that waits for valid"
    PAUSED = "with long pauses"
    ABANDONED = "with the last decision refused"


@dataclass(frozen=True, eq=False)
class Run:
    """A reset, then `arrivals[tick][type]`. Without the timing loop or a front end, a tick is a read.

    `traffic` tells channel or recorded symbols from directed ones. `align` comes before each tick in
    `aligns`. In the Verilog core alone, decisions are refused until the tick `lost_from` overruns, and
    `table` is written to the RAM first. Hardware is driven at `pace`. With `cut_after`, the next reset is the
    shortest allowed, and comes that many cycles after the last tick, whatever is still due.

    With `lost_after`, the tick `lost_from` overruns by coming that many cycles after the one before it, and
    no decision is refused. Around the ticks of a `mixed` run, hardware gets its other inputs at random.
    """

    label: str
    arrivals: Integers
    traffic: bool = False
    aligns: tuple[int, ...] = ()
    lost_from: int | None = None
    table: Table | None = None
    pace: Pace = Pace.STEADY
    cut_after: int | None = None
    lost_after: int | None = None
    mixed: bool = False

    @property
    def is_plain(self) -> bool:
        """Whether it is only counts, with nothing that happens over time."""
        return self.pace is Pace.STEADY and not (self.mixed or self.aligns)

    def ticks(self, start: int = 0) -> Iterator[tuple[bool, list[int]]]:
        """Whether `align` comes before it, and its inputs, for each tick from `start` that is not lost."""
        aligns = set(self.aligns)
        kept = self.arrivals[: self.lost_from]
        for first in range(start, len(kept), _TICKS_AT_ONCE):
            for tick, inputs in enumerate(kept[first : first + _TICKS_AT_ONCE].tolist(), first):
                yield tick in aligns, inputs

    def first(self, ticks: int) -> "Run":
        aligns = tuple(tick for tick in self.aligns if tick < ticks)
        return replace(self, arrivals=self.arrivals[:ticks], aligns=aligns)

    def at_most(self, arrivals: int) -> "Run":
        return replace(self, arrivals=np.minimum(self.arrivals, arrivals))


def symbol_run(label: str, counts: Integers, sizes: Architecture, traffic: bool = False) -> Run:
    """A run of whole symbols. Reads that belong to none hold 1, which a receiver must ignore."""
    return Run(label, reads_in_time(counts, sizes, unused=1), traffic)


def window_run(label: str, counts: Integers, sizes: Architecture, traffic: bool = False) -> Run:
    """A run in which each row of `counts` is some symbol's whole window, though the rows share no reads.

    With look-ahead they lie end to end, and `delay` other symbols come between each and the next.
    """
    if sizes.looks_ahead:
        return Run(label, counts.reshape(-1, 1), traffic)
    return symbol_run(label, counts, sizes, traffic)
