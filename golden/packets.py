"""The front end in floating point: raw inputs to molecules, and finding packets in a stream."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from nanorx.support.arguments import checked

from .analysis.rule import Rule
from .arrays import Floats
from .correlate import Correlate
from .tracking import GoldenLoops, Grids, Moment, Run, round_down

_PACKET_CONFIDENCE = 4


@dataclass(frozen=True)
class Sensor:
    """`molecules = gain * (sign * input - idle + bias)`, with inputs between `lowest` and `highest`."""

    lowest: float
    highest: float
    sign: int
    gain: float
    bias: float
    debt: float

    def molecules(self, excesses: Floats, highest_count: float, whole: bool) -> Floats:
        """For `excesses[tick]` of one type. A deficit, and with `whole` a fraction, goes to the next tick."""
        counts = np.zeros(len(excesses))
        carried = 0.5 if whole else 0.0
        for tick, wanted in enumerate(self.gain * (excesses + self.bias)):
            counts[tick] = max(round_down(carried + wanted, float(whole)), 0)
            carried = max(carried + wanted - counts[tick], -self.debt)
        return np.minimum(counts, highest_count)


@dataclass(frozen=True)
class Wake:
    """Times are in ticks, and levels in the input's unit."""

    packet_symbols: int
    preamble: tuple[int, ...]
    start_states: tuple[int, ...]
    slack: float
    margin: float
    wait: int
    level_ticks: int
    idle_ticks: int
    pause: int
    rest: int
    lead: tuple[int, ...] = ()

    def listen(
        self, levels: Floats, start: int, idle: Floats | None, grid: float
    ) -> tuple[int, Floats] | None:
        """The tick after the next wake, and the idle levels then. After a reset, `idle` is None."""
        first = start + self.level_ticks + (0 if idle is None else self.pause)
        if first > len(levels):
            return None
        means = levels[first - self.level_ticks : first].mean(axis=0)
        rested = first if idle is None else first + self.rest
        idle = means if idle is None else idle
        recent = means[0]
        rise = 0.0
        for tick in range(first, len(levels)):
            excess = levels[tick, 0] - round_down(recent, grid)
            if rise == 0:
                recent += excess / self.level_ticks
                if tick >= rested:
                    idle = idle + (levels[tick] - _all_down(idle, grid)) / self.idle_ticks
            rise = max(rise + excess - self.slack, 0.0)
            if rise > self.margin:
                return tick + 1, idle
        return None


def _all_down(values: Floats, grid: float) -> Floats:
    return np.array([round_down(value, grid) for value in values])


@dataclass(frozen=True)
class GoldenFrontEnd:
    """A receiver's front end in natural units. An integer table has it as `Table.golden_front_end`.

    Parameters:
        sensor, wake: The blocks. `wake` may be `None`.
        ticks_in_step: The ticks that make one of the loops' own.
        grid: The step to which the integer receiver rounds a level down.
        correlate: The block that times a packet after a wake, if there is one.

    >>> from nanorx.receiver import load_design
    >>> load_design("examples/packets.toml").table.golden_front_end.wake.preamble
    (0, 1, 1, 0, 0, 1, 0)
    """

    sensor: Sensor
    wake: Wake | None
    ticks_in_step: int
    grid: float
    correlate: Correlate | None = None


class Packet(NamedTuple):
    """The tick after the wake, and a `Moment` for each symbol after the preamble."""

    wake: int
    moments: list[Moment]


@checked
def find_packets(
    rule: Rule, loops: GoldenLoops, front_end: GoldenFrontEnd, inputs: ArrayLike, rounded: bool = False
) -> list[Packet]:
    """Run a front end, any loops and a decoder, from a reset. Each wake gives a `wake` and its `moments`.

    A wrong preamble or a low score leaves no moments. Without `wake`, the whole stream is one packet.

    Parameters:
        rule, loops, rounded: As for `track`.
        front_end: Its constants.
        inputs: `[tick][type]`: raw samples, or counts.

    >>> from nanorx.receiver import load_design
    >>> table = load_design("examples/packets.toml").table
    >>> find_packets(table.rule, table.golden_loops, table.golden_front_end, [[0]] * 100 + [[255]])
    [Packet(wake=101, moments=[])]
    """
    sensor, wake = front_end.sensor, front_end.wake
    values = np.asarray(inputs, dtype=float).reshape(-1, loops.types)
    levels = sensor.sign * values.clip(sensor.lowest, sensor.highest)
    grid = front_end.grid if rounded else 0.0
    run = Run(rule, loops, loops.grids if rounded else Grids())
    if wake is None:
        return [Packet(0, list(_receive(run, front_end, levels, 0, rounded)))]

    packets: list[Packet] = []
    start = 0
    idle = None
    symbols = len(wake.preamble) + wake.packet_symbols
    longest = 2 * (symbols + loops.delay) * loops.ticks * front_end.ticks_in_step
    recorded_from = 0
    while woken := wake.listen(levels, start, idle, grid):
        tick, idle = woken
        waited, found = wake.wait, True
        if correlate := front_end.correlate:
            waited, found = correlate.search(levels[recorded_from:], tick - recorded_from, wake.wait, rounded)
        first = tick + waited
        if not found:
            packets.append(Packet(tick, []))
            start = first
            continue
        run = run.restarted(wake.start_states, _PACKET_CONFIDENCE, wake.lead)
        excesses = levels[first : first + longest] - _all_down(idle, grid)
        moments = []
        for moment, known in zip(
            itertools.islice(_receive(run, front_end, excesses, first, rounded), symbols),
            itertools.chain(wake.preamble, itertools.repeat(None)),
            strict=False,
        ):
            moments.append(moment)
            if known not in (None, moment.symbol):
                break
        else:
            if len(moments) < symbols:  # the stream has ended
                return [*packets, Packet(tick, moments[len(wake.preamble) :])]
        packets.append(Packet(tick, moments[len(wake.preamble) :]))
        start = recorded_from = moments[-1].end
    return packets


def _receive(
    run: Run, front_end: GoldenFrontEnd, excesses: Floats, first: int, whole: bool
) -> Iterator[Moment]:
    highest, group = run.rule.limits.highest_count, front_end.ticks_in_step
    counts = np.transpose([front_end.sensor.molecules(each, highest, whole) for each in excesses.T])
    steps = counts[: len(counts) // group * group].reshape(-1, group, run.loops.types).sum(axis=1)
    for moment in run.moments(steps):
        yield moment._replace(end=first + moment.end * group)
