"""How a design under test may be driven."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

from nanorx.hdl_model import Core

from ..run import Run

# A read with more arrivals than this is mostly loaded into the counter, where that can be done.
MOST_PULSES = 300
MOST_PULSES_IN_TICK = 24
# A timer of up to this many clocks runs through a whole period.
LONGEST_TRUE_PERIOD = 5_000_000

_SHORTEST_PERIOD = 32
_SYNCHRONISER_RESET = 3
_AROUND_A_STOP = 2


class Holding(Enum):
    """For how long a design can hold a decision that is refused."""

    NEVER = auto()  # it has no ready input
    TO_NEXT_SYMBOL = auto()  # until the read that ends the next symbol
    ONE_READ_MORE = auto()  # until the read after that, as the core does
    TO_NEXT_TICK = auto()  # past the tick that ends the next symbol, if the tick after that waits
    ALWAYS = auto()  # it stops taking counts


class Spacing(NamedTuple):
    """With loops or a front end: the fewest cycles to the next tick, from one that ends nothing, or more."""

    after_tick: int
    after_read: int
    after_decision: int


@dataclass(frozen=True)
class Timing:
    """Reads are at least `cycles_per_read` apart, and an answer takes at most `latency` cycles.

    A receiver takes pulses: `period` is that of its read timer, or 0, and `can_load` says that its counters
    can be set from outside. A decoder takes counts in lanes of `lane_bits`, whose spare bits it may promise
    to ignore. A reset lasts at least `reset_cycles`, and `settling` idle cycles follow it.

    A receiver with loops has a `spacing`. Its reads here are ticks, and `cycles_per_read` is always enough.
    So has one with a front end. That may take samples of `sample_bits` in place of pulses, and need
    `cycles_per_molecule` more after a tick.
    """

    cycles_per_read: int
    latency: int
    holding: Holding
    period: int = 0
    asynchronous: bool = False
    can_load: bool = False
    lane_bits: int = 0
    ignores_spare_bits: bool = False
    reset_cycles: int = 1
    settling: int = 0
    spacing: Spacing | None = None
    sample_bits: int = 0
    cycles_per_molecule: int = 0

    @classmethod
    def of(cls, core: Core, traffic: Sequence[Run], can_load: bool) -> "Timing":
        """The core's. A long timer period is cut to what the counts need: idle cycles test nothing."""
        asynchronous = core.options.asynchronous_pulses
        reset_cycles = _SYNCHRONISER_RESET if asynchronous else 1
        if core.front_end:
            sensor = core.front_end.sensor
            own = core.cycles_for(0) - core.cycles_after_decision
            return cls(
                core.cycles_per_tick,
                3 * core.cycles_per_tick,
                Holding.TO_NEXT_TICK,
                _tick_period(core, traffic, can_load or sensor is not None),
                asynchronous,
                can_load and sensor is None,
                reset_cycles=reset_cycles,
                spacing=Spacing(own, own + core.cycles_after_read, core.cycles_for(0)),
                sample_bits=sensor.bits if sensor else 0,
                cycles_per_molecule=core.cycles_for(1) - core.cycles_for(0),
            )
        if core.loops:
            return cls(
                core.cycles_per_tick,
                3 * core.cycles_per_tick,
                Holding.TO_NEXT_TICK,
                _tick_period(core, traffic, can_load),
                asynchronous,
                can_load,
                reset_cycles=reset_cycles,
                spacing=Spacing(1, core.cycles_after_read, core.cycles_after_decision),
            )
        period = core.timer
        if period > MOST_PULSES:
            busiest = max(int(run.arrivals.max()) for run in traffic)
            if not can_load:
                busiest = core.sizes.count.highest + 1
            needed = min(busiest + 1, MOST_PULSES) * (1 + asynchronous)
            period = min(max(needed, _SHORTEST_PERIOD, core.cycles_per_read + 1), period)
        return cls(
            core.cycles_per_read,
            3 * core.cycles_per_read + 8,
            Holding.ONE_READ_MORE,
            period,
            asynchronous,
            can_load,
            reset_cycles=reset_cycles,
        )

    @property
    def most_arrivals(self) -> int | None:
        """The most that one read can be given, if there is a limit."""
        if self.can_load or self.sample_bits or not self.period:
            return None
        return self.period // (1 + self.asynchronous)

    @property
    def most_pulses(self) -> int:
        """A read with more arrivals than this is mostly loaded, where that can be done and no timer runs."""
        return MOST_PULSES_IN_TICK if self.spacing else MOST_PULSES


def _tick_period(core: Core, traffic: Sequence[Run], can_load: bool) -> int:
    """The shortest that the loops allow, or what the traffic and a full counter need as pulses."""
    needed = 0
    if not can_load:
        timing = core.loops and core.loops.timing
        ticks = 1 << timing.tick_bits - 1 if timing else max(core.ticks_per_read // 2, 1)
        busiest = max(core.sizes.count.highest // ticks, *(int(run.arrivals.max()) for run in traffic))
        needed = min(busiest + 1, MOST_PULSES) * (1 + core.options.asynchronous_pulses)
    return min(max(needed, core.cycles_per_tick), core.tick_period)


def timer_stops(period: int) -> list[tuple[int, int]]:
    """For a period that is too long to wait for: the counts to run from, and for how many cycles.

    They cross each carry, and each count that would end the period if one of its bits were ignored.
    """
    if period <= LONGEST_TRUE_PERIOD:
        return []
    bits = [1 << bit for bit in range(period.bit_length())]
    stops = {*bits, *(period & ~bit for bit in bits), period}
    starts = sorted({max(stop - _AROUND_A_STOP, 0) for stop in stops})
    return [(start, min(2 * _AROUND_A_STOP, period - start)) for start in starts if start < period]
