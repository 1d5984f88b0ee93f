"""Runs as clock cycles: the reset, the reads and the ending of each."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nanorx.golden.arrays import Integers
from nanorx.hdl_model import Core
from nanorx.receiver import Architecture

from ..run import Pace, Run
from ..stimulus.rewriting import BusCycle, bus_cycles, last_minute_write
from ..trace import Flags, Trace, counted
from .frames import (
    CONTROL,
    CYCLES,
    FOREVER,
    PULSES,
    STALL,
    VALUE,
    Control,
    frame,
    join_empty_ticks,
    read_frames,
)
from .pacing import LONGEST_PAUSE, set_pace
from .timing import DutTiming, Holding

_LONG_RESET = 4
_QUIET_CYCLES = 32  # after a run's last decision, in which no other may come
_PIPELINE_CYCLES = 4
_ALL_ONES = 2**63 - 1


class _Layout(NamedTuple):
    """When the reads of a run may come, and what they do.

    `shortest` has the fewest cycles before each read. `ends` and `full` have an entry for each frame: whether
    its read ends a symbol, and whether it leaves a counter full. `offsets` has the cycles from the read
    before each `align` to it.
    """

    shortest: Integers
    ends: Flags
    full: Flags
    offsets: list[int]


def schedule(
    runs: Sequence[Run], traces: Sequence[Trace], core: Core, timing: DutTiming, rng: np.random.Generator
) -> list[Integers]:
    """The frames of each run. The last run must not be cut short."""
    parts = []
    follows_cut = False
    for run, expected in zip(runs, traces, strict=True):
        layout = _layout(run, expected, core.sizes, timing)
        reads = read_frames(run.arrivals, layout.shortest, core.sizes, timing, rng)
        if layout.full[-1]:
            reads[-1, PULSES:VALUE] = 0
        set_pace(reads, run.pace, layout.ends, timing, rng)
        if run.lost_from is not None:
            if run.lost_after:
                reads[run.lost_from, CYCLES] = run.lost_after
            else:
                reads[: run.lost_from + 2, STALL] = FOREVER
        reads = _with_aligns(reads, run.aligns, layout, timing)
        ending = np.array([reads[-1], *_ending(run, int(layout.ends.sum()), timing)])
        if timing.period:
            ending[:, CONTROL] |= Control.KEEP_ALIGNING  # holds the timer back, so that no further read comes
        rows = np.vstack([*_opening(run, follows_cut, core, timing, rng), reads[:-1], ending])
        rows = rows[rows[:, CYCLES] > 0]
        parts.append(join_empty_ticks(rows) if timing.lockstep and not timing.lane_bits else rows)
        follows_cut = run.cut_after is not None
    return parts


def _layout(run: Run, expected: Trace, sizes: Architecture, timing: DutTiming) -> _Layout:
    """Ticks as close as the design allows. `align` takes each cycle after a tick of one kind in turn."""
    after = np.array(timing.spacing)[expected.ends_read.astype(int) + expected.decides]
    after += timing.cycles_per_molecule * expected.molecules
    if run.lost_from is not None:  # so that no later tick can raise the flag in place of this one
        after[run.lost_from :] = timing.safe_spacing
    shortest = np.r_[1, after]
    seen: Counter[int] = Counter()
    offsets = []
    for tick in run.aligns:
        cycles = int(shortest[tick])
        offsets.append(seen[cycles] % min(cycles + 2, timing.period or cycles + 2))
        seen[cycles] += 1
    if not timing.lane_bits:
        aligned = list(run.aligns)
        reads = np.flatnonzero(expected.ends_read)
        firsts = np.searchsorted(reads, aligned)
        shortest[reads[firsts[firsts < len(reads)]] + 1] += (
            1  # the first read after `align` takes a cycle more
        )
        if run.pace is Pace.STEADY:
            shortest[aligned] -= np.array(offsets, dtype=int)
        shortest[aligned] = np.maximum(shortest[aligned], timing.cycles_after_align)
    full = (counted(run, expected) >= sizes.count.highest) & ~expected.ends_read
    return _Layout(shortest[:-1], np.r_[False, expected.valid], np.r_[False, full], offsets)


def _opening(
    run: Run, follows_cut: bool, core: Core, timing: DutTiming, rng: np.random.Generator
) -> list[Integers]:
    """The reset, with a read and pulses at its start that must be forgotten, and any writes to the table."""
    control = Control.RESET | Control.READ
    values = (_ALL_ONES, _ALL_ONES)
    if follows_cut:
        reset = frame(control | Control.CHECK, timing.reset_cycles, FOREVER, pulses=1, values=values)
    elif timing.lockstep:  # only a long run leaves their registers far from where a reset puts them
        reset = frame(control, timing.reset_cycles, FOREVER, pulses=1, values=values)
    else:
        reset = frame(control, max(timing.reset_cycles, _LONG_RESET), FOREVER, pulses=2, values=values)
    settling = timing.settling
    if timing.lane_bits and not follows_cut:
        settling = max(settling, 1)
    frames = [reset, frame(Control.NONE, settling)]
    if run.table:
        writes = _bus_frames(bus_cycles(core, run.table, rng))
        half = len(writes) // 2
        writes[:half, CONTROL] |= Control.RESET
        writes[half:, CONTROL] |= Control.KEEP_ALIGNING
        frames = [reset, writes, *frames]
        if timing.lane_bits:  # a decoder's first read comes in the very next cycle
            frames.append(_bus_frames(last_minute_write(core, run.table)))
    return frames


def _bus_frames(cycles: Sequence[BusCycle]) -> Integers:
    columns = np.array(cycles, dtype=np.int64).reshape(-1, 3)
    frames = np.tile(frame(Control.NONE, 1), (len(columns), 1))
    frames[:, CONTROL] = columns[:, 0] * Control.WRITE
    frames[:, VALUE:] = columns[:, 1:]
    return frames


def _with_aligns(reads: Integers, aligns: Sequence[int], layout: _Layout, timing: DutTiming) -> Integers:
    if timing.lane_bits:  # a decoder is told with the read itself
        reads[np.array(aligns, dtype=int) + 1, CONTROL] |= Control.ALIGN
        return reads
    for read, offset in reversed(list(zip(aligns, layout.offsets, strict=True))):
        if offset:
            # Align a little after the strobe, with an arrival between them that must be forgotten.
            control = reads[read, CONTROL] & (Control.READ | Control.ACCEPT)
            reads[read, CONTROL] &= ~Control.READ.value
            reads[read, CONTROL] |= Control.ALIGN
            pulses = int(offset > timing.asynchronous and not layout.full[read])
            before = frame(control, offset, reads[read, STALL], pulses=pulses)
            if timing.sample_bits:
                before[VALUE:] = reads[read, VALUE:]
            reads = np.insert(reads, read, before, axis=0)
        else:
            reads[read, CONTROL] |= Control.ALIGN
    return reads


def _ending(run: Run, decisions: int, timing: DutTiming) -> list[Integers]:
    """What follows the last read: the decisions and a quiet time, unless the next reset cuts in."""
    if run.cut_after is not None:
        if run.pace is Pace.ABANDONED and timing.holding is not Holding.NEVER:
            return [frame(Control.NONE, 1, FOREVER, decisions), frame(Control.NONE, run.cut_after, FOREVER)]
        return [frame(Control.NONE, run.cut_after)]
    frames = []
    quiet = max(_QUIET_CYCLES, timing.safe_spacing + _PIPELINE_CYCLES)  # the last read may end no symbol
    if run.pace is Pace.PAUSED:
        quiet = max(quiet, min(timing.latency, LONGEST_PAUSE))
        if timing.period:  # its reads cannot pause, so the long stall comes after them
            frames.append(frame(Control.NONE, LONGEST_PAUSE, FOREVER))
    sink = (
        Control.READY_AFTER_VALID
        if run.pace is Pace.READY_AFTER_VALID and timing.holding is not Holding.NEVER
        else Control.NONE
    )
    return [*frames, frame(sink, 1, due=decisions), frame(Control.NONE, quiet), frame(Control.CHECK, 1)]
