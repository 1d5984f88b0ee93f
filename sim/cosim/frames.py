"""Runs as clock cycles: the vectors that `nanorx_player.v` plays.

A frame lasts from one read strobe up to the next. Its first cycle carries the strobe that ends the previous
read, so a pulse that starts there is an arrival on the read cycle.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import IntFlag

import numpy as np

from nanorx.golden.arrays import Integers
from nanorx.hdl_model import Core

from ..stimulus import Run

# Columns of a frame. Those from START on have one for each of two molecule types.
CONTROL, CYCLES, WIDTH, START, PULSES, VALUE, COLUMNS = 0, 1, 2, 3, 5, 7, 9

# A read with more arrivals than this is mostly loaded into the counter, and only its last ones are pulses.
MOST_PULSES = 300
_PULSES_AFTER_LOAD = 8


class Control(IntFlag):
    """`nanorx_player.v` describes these."""

    RESET = 1
    READ = 2
    ALIGN = 4
    KEEP_ALIGNING = 8
    CHECK = 16
    LOAD = 32  # and the next bit for type 1
    WRITE = 128
    STALL = 256
    BLOCK = 512


@dataclass(frozen=True)
class Timing:
    """How a design under test may be driven.

    `period` is that of its read timer, or 0. `can_load` says that its counters can be set from outside, and
    `stalls` that it can hold a decision until the next read.
    """

    cycles_per_read: int
    latency: int
    period: int = 0
    asynchronous: bool = False
    can_load: bool = False
    stalls: bool = True

    @classmethod
    def of(cls, core: Core, traffic: Sequence[Run], can_load: bool) -> "Timing":
        """A long timer period is cut to what the traffic needs: idle cycles test nothing."""
        asynchronous, period = core.options.asynchronous_pulses, core.timer
        if period > MOST_PULSES:
            busiest = max(int(run.arrivals.max()) for run in traffic)
            period = min(max((busiest + 1) * (1 + asynchronous), 32), MOST_PULSES)
        return cls(core.cycles_per_read, 3 * core.cycles_per_read + 8, period, asynchronous, can_load)

    @property
    def most_arrivals(self) -> int | None:
        """The most that one read can be given, if there is a limit."""
        return None if self.can_load or not self.period else self.period // (1 + self.asynchronous)


def frames(run: Run, core: Core, timing: Timing, rng: np.random.Generator) -> Integers:
    """The reset, a frame for each read, and time for the last decision."""
    reads = _read_frames(run.arrivals, core, timing, rng)
    if run.lost_from is not None:
        reads[: run.lost_from + 2, CONTROL] |= Control.BLOCK
    for number, read in reversed(list(enumerate(run.aligns))):
        if not timing.period and read + 1 < len(reads):
            reads[read + 1, CYCLES] += 1
        opening = reads[read, CONTROL] & Control.READ
        reads[read, CONTROL] |= Control.ALIGN
        if number % 2 and timing.period != 2:
            # Align a little after the strobe, with an arrival between them that must be forgotten.
            reads[read, CONTROL] &= ~Control.READ.value
            reads = np.insert(reads, read, _frame(opening, cycles=2, pulses=1), axis=0)

    reset = [_frame(Control.RESET, cycles=4, pulses=2)]
    for address, data in core.writes(run.table) if run.table else ():
        reset.append(_frame(Control.RESET | Control.WRITE, cycles=1, values=(address, data)))
    # `align` holds the timer back, so that no further read comes. The stray pulse is for the next reset.
    ending = Control.READ | Control.CHECK | (Control.KEEP_ALIGNING if timing.period else 0)
    return np.vstack([*reset, reads, _frame(ending, cycles=timing.latency, pulses=1)])


def vector_lines(rows: Integers) -> Iterator[str]:
    line = " ".join(["%x"] * COLUMNS) + "\n"
    for start in range(0, len(rows), 4096):
        yield from (line % tuple(row) for row in rows[start : start + 4096].tolist())


def arrivals_on_read_cycle(rows: Integers) -> int:
    at_once = (rows[:, START:PULSES] == 0) & (rows[:, PULSES:VALUE] > 0)
    return int(at_once[rows[:, CONTROL] & (Control.READ | Control.CHECK) == Control.READ].sum())


def loaded_reads(rows: Integers) -> int:
    return int(np.count_nonzero(rows[:, CONTROL] & 3 * Control.LOAD))


def _read_frames(arrivals: Integers, core: Core, timing: Timing, rng: np.random.Generator) -> Integers:
    reads, types = arrivals.shape
    rows = np.zeros((reads, COLUMNS), dtype=np.int64)
    rows[1:, CONTROL] = Control.READ
    rows[:, CONTROL] |= Control.STALL * (rng.random(reads) < 0.3 * timing.stalls)

    # An asynchronous pulse is high for `width` cycles and low for one. A synchronous one is a cycle.
    busiest = arrivals.max(axis=1, keepdims=True)
    width = np.ones_like(busiest)
    if timing.asynchronous:
        fits = 3 * np.minimum(busiest, 1 << 40) <= (timing.period or MOST_PULSES)
        width += fits & (rng.random(busiest.shape) < 0.3)
    spacing = width + timing.asynchronous

    room = timing.period // spacing if timing.period else MOST_PULSES
    loaded = timing.can_load & (arrivals > room)
    after_load = np.clip((timing.period - 2) // spacing if timing.period else room, 0, _PULSES_AFTER_LOAD)
    pulses = np.where(loaded, after_load, arrivals)
    earliest = 2 * loaded
    needed = earliest + pulses * spacing
    cycles = needed.max(axis=1, keepdims=True) + rng.integers(0, 3, busiest.shape)
    cycles = (
        np.full_like(cycles, timing.period) if timing.period else np.maximum(cycles, timing.cycles_per_read)
    )
    slack = cycles - needed
    place = rng.integers(0, 3, arrivals.shape)  # first cycle, last cycle, or between

    # A loaded value has the overflow flag above the count.
    before, full = arrivals - pulses, core.sizes.count.highest
    count = before & full if core.sizes.counter_overflow == "wrap" else np.minimum(before, full)
    rows[:, CONTROL] |= (loaded * Control.LOAD << np.arange(types)).sum(axis=1)
    rows[:, CYCLES], rows[:, WIDTH] = cycles[:, 0], width[:, 0]
    rows[:, START : START + types] = earliest + slack * place // 2
    rows[:, PULSES : PULSES + types] = pulses
    rows[:, VALUE : VALUE + types] = loaded * (count + (full + 1) * (before > full))
    return rows


def _frame(control: int, cycles: int, pulses: int = 0, values: tuple[int, int] = (0, 0)) -> Integers:
    return np.array([control, cycles, 1, 0, 0, pulses, pulses, *values], dtype=np.int64)
