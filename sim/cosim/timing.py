"""How a design under test may be driven."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto

from nanorx.hdl_model import Core
from nanorx.hdl_model.proving.contract import SYNCHRONISER_DELAY

from ..run import Run
from ..stimulus.protocol import Cycles

# A read with more arrivals than this is mostly loaded into the counter, where that can be done.
MOST_PULSES = 300
MOST_PULSES_IN_TICK = 24
# A timer of up to this many clocks runs through a whole period.
LONGEST_TRUE_PERIOD = 5_000_000

_SHORTEST_PERIOD = 32
_AROUND_A_STOP = 2
_PIPELINE_CYCLES = 5
_FRONT_END_TICK = 4  # cycles to take the input, scale it, split off its molecules and count them
_FRONT_END_DEAF = Cycles(1, 3, 4)  # its shortest jobs


class Holding(Enum):
    """For how long a design can hold a decision that is refused."""

    NEVER = auto()  # it has no ready input
    TO_NEXT_SYMBOL = auto()  # until the read that ends the next symbol
    ONE_READ_MORE = auto()  # until the read after that, as the core does
    TO_NEXT_TICK = auto()  # past the tick that ends the next symbol, if the tick after that waits
    ALWAYS = auto()  # it stops taking counts


@dataclass(frozen=True)
class DutTiming:
    """The next tick may come `spacing` cycles after one, and an answer takes at most `latency` cycles.

    Without the timing loop or a front end, a tick is a read. A design in `lockstep` finishes each tick before
    the next, and so can be compared at each. It loses one that comes in the `deaf` cycles. It may need
    `cycles_per_molecule` more after a tick, and `cycles_after_align` to show that input at its outputs.
    A tick that the correlate block scores needs `cycles_per_score` in all.

    A receiver takes pulses, or samples of `sample_bits`. `period` is that of its timer, or 0, and `can_load`
    says that its counters can be set from outside. A decoder takes counts in lanes of `lane_bits`, whose
    spare bits it may promise to ignore. A tick of over `most_pulses` is mostly loaded, where that can be done
    and no timer runs.

    A reset lasts at least `reset_cycles`, and `settling` idle cycles follow it. A design that
    `registers_inputs` may act on those of a reset's last cycle. A timer's first read takes no pulse in its
    first `blind_cycles`.
    """

    spacing: Cycles
    latency: int
    holding: Holding
    period: int = 0
    asynchronous: bool = False
    can_load: bool = False
    lane_bits: int = 0
    ignores_spare_bits: bool = False
    reset_cycles: int = 1
    settling: int = 0
    lockstep: bool = False
    deaf: Cycles = Cycles()  # noqa: RUF009 (it is a tuple)
    sample_bits: int = 0
    cycles_per_molecule: int = 0
    cycles_after_align: int = 1
    longest_job: int = 0
    most_pulses: int = MOST_PULSES
    registers_inputs: bool = False
    blind_cycles: int = 0
    cycles_per_score: int = 0

    @classmethod
    def of(cls, core: Core, traffic: Sequence[Run], can_load: bool) -> "DutTiming":
        """The core's. A long timer period is cut to what the counts need: idle cycles test nothing."""
        asynchronous = core.options.asynchronous_pulses
        read, decision = core.cycles_after_read, core.cycles_after_decision
        sample_bits = core.sample_bits
        timing = cls(
            Cycles(1, read, decision),
            3 * core.cycles_per_tick + _PIPELINE_CYCLES,
            Holding.TO_NEXT_TICK,
            _period(core, traffic, can_load or bool(sample_bits)),
            asynchronous,
            can_load and not sample_bits,
            reset_cycles=SYNCHRONISER_DELAY + 1 if asynchronous else 1,
            lockstep=True,
            deaf=Cycles(0, read - 1, decision - 1),
            sample_bits=sample_bits,
            longest_job=core.cycles_per_tick,
            most_pulses=MOST_PULSES if core.ticks_per_read == 1 else MOST_PULSES_IN_TICK,
        )
        if core.front_end:
            own = core.cycles_for(0) - decision
            timing = replace(
                timing,
                spacing=Cycles(_FRONT_END_TICK, own + read, own + decision),
                deaf=_FRONT_END_DEAF,
                cycles_per_molecule=core.cycles_for(1) - core.cycles_for(0),
                cycles_after_align=2,
                cycles_per_score=core.cycles_per_score,
            )
        elif not core.loops:  # one read can wait for the decoder
            timing = replace(
                timing,
                spacing=Cycles(read, read, read),
                holding=Holding.ONE_READ_MORE,
                lockstep=False,
                deaf=Cycles(),
            )
        return (
            replace(timing, deaf=Cycles()) if timing.period else timing
        )  # a timer's ticks cannot come early

    @property
    def safe_spacing(self) -> int:
        """The cycles that are enough after any tick."""
        return max(self.longest_job, *self.spacing)

    @property
    def molecules_take_time(self) -> bool:
        return bool(self.cycles_per_molecule) or not (self.can_load or self.lane_bits or self.sample_bits)

    @property
    def most_arrivals(self) -> int | None:
        """The most that one read can be given, if there is a limit."""
        if self.can_load or self.sample_bits or not self.period:
            return None
        return (self.period - self.blind_cycles) // (1 + self.asynchronous)


def _period(core: Core, traffic: Sequence[Run], can_load: bool) -> int:
    """The shortest that the core allows, or what the traffic and a full counter need as pulses."""
    ticks = core.ticks_per_read
    if ticks == 1 and core.tick_period <= MOST_PULSES:
        return core.tick_period
    busiest = 0 if can_load and ticks > 1 else max((int(run.arrivals.max()) for run in traffic), default=0)
    if not can_load:
        timing = core.table.timing
        filling = 1 << timing.tick_bits - 1 if timing else max(ticks // 2, 1)
        busiest = max(busiest, (core.sizes.count.highest + 1) // filling)
    needed = min(busiest + 1, MOST_PULSES) * (1 + core.options.asynchronous_pulses)
    return min(max(needed, _SHORTEST_PERIOD // ticks, core.cycles_per_tick), core.tick_period)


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
