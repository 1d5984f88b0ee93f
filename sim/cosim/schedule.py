"""Runs as clock cycles: the reset, the reads and the ending of each."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from nanorx.golden.arrays import Integers
from nanorx.hdl_model import Core
from nanorx.receiver import Architecture

from ..run import Pace, Run
from ..stimulus.rewriting import BusCycle, bus_cycles, last_minute_write
from ..trace import Flags, Trace, counted
from .frames import (
    ADDRESS,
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
from .noise import LONG_RESET, add_writes, noisy_reset
from .pacing import LONGEST_PAUSE, set_pace
from .timing import MOST_PULSES, DutTiming, Holding

_QUIET_CYCLES = 32  # after a run's last decision, in which no other may come
_PIPELINE_CYCLES = 4
_ALL_ONES = 2**63 - 1
_CHANCE_OF_A_FULL_COUNTER = 0.15


class _Layout(NamedTuple):
    """When the reads of a run may come, and what they do.

    `shortest` has the fewest cycles before each read. `ends` and `room` have an entry for each frame: whether
    its read ends a symbol, and how many more molecules the counters can then take. `offsets` has the cycles
    from the read before each `align` to it.
    """

    shortest: Integers
    ends: Flags
    room: Integers
    offsets: list[int]


def schedule(
    runs: Sequence[Run], traces: Sequence[Trace], core: Core, timing: DutTiming, rng: np.random.Generator
) -> list[Integers]:
    """The frames of each run. The last run must not be cut short."""
    parts = []
    follows_cut = False
    aligned: Counter[int] = Counter()
    for run, expected in zip(runs, traces, strict=True):
        layout = _layout(run, expected, core.sizes, timing, aligned)
        # Only what comes through the ports can be compared in every cycle.
        pulsing = replace(timing, most_pulses=MOST_PULSES) if run.mixed else timing
        reads = read_frames(run.arrivals, layout.shortest, core.sizes, pulsing, rng)
        if layout.room[-1] == 0:
            reads[-1, PULSES:VALUE] = 0
        set_pace(reads, run.pace, layout.ends, np.r_[False, expected.last], timing, rng)
        has_writes = run.mixed and core.writable and run.lost_from is None
        writes_in_reset = add_writes(reads, expected, core, timing, rng) if has_writes else []
        if run.lost_from is not None and run.lost_after:
            reads[run.lost_from, CYCLES] = run.lost_after
        elif run.lost_from is not None:
            reads[: run.lost_from + 2, STALL] = FOREVER
        reads = _with_aligns(reads, run.aligns, layout, timing, rng)
        ending = np.array([reads[-1], *_ending(run, int(layout.ends.sum()), timing)])
        if timing.period:
            ending[:, CONTROL] |= Control.KEEP_ALIGNING  # holds the timer back, so that no further read comes
        reset, *opening = _opening(run, expected, follows_cut, core, timing, rng)
        rows = np.vstack([reset, *writes_in_reset, *opening, reads[:-1], ending])
        if run.mixed:
            rows[:, CONTROL] |= Control.WATCH
        rows = rows[rows[:, CYCLES] > 0]
        parts.append(join_empty_ticks(rows) if timing.lockstep and not timing.lane_bits else rows)
        follows_cut = run.cut_after is not None
    return parts


def _layout(run: Run, expected: Trace, sizes: Architecture, timing: DutTiming, seen: Counter[int]) -> _Layout:
    """Ticks as close as the design allows. `align` takes each cycle after a tick of one kind in turn.

    `seen` counts the aligns so far, by the cycles that the tick before them needs.
    """
    after = np.array(timing.spacing)[expected.ends_read.astype(int) + expected.decides]
    after += timing.cycles_per_molecule * expected.molecules
    after[expected.scored] = timing.cycles_per_score
    if run.lost_from is not None:  # so that no later tick can raise the flag in place of this one
        after[run.lost_from :] = timing.safe_spacing
    shortest = np.r_[1, after]
    offsets = []
    for tick in run.aligns:
        cycles = int(shortest[tick])
        offsets.append(seen[cycles] % min(cycles + 2, timing.period or cycles + 2))
        seen[cycles] += 1
    if not timing.lane_bits:
        aligned = list(run.aligns)
        reads = np.flatnonzero(expected.ends_read)
        firsts = np.searchsorted(reads, aligned)
        # The first read after `align` takes a cycle more.
        shortest[reads[firsts[firsts < len(reads)]] + 1] += 1
        shortest[aligned] += timing.cycles_after_align - 1  # so that the registers show it, even after a job
        if run.pace is Pace.STEADY:
            shortest[aligned] -= np.array(offsets, dtype=int)
        shortest[aligned] = np.maximum(shortest[aligned], timing.cycles_after_align)
    held = np.where(expected.ends_read, 0, counted(run, expected))
    room = (sizes.count.highest - np.r_[0, held]).clip(0, sizes.count.highest)
    if run.lost_from is not None:
        room[run.lost_from :] = 0
    return _Layout(shortest[:-1], np.r_[False, expected.valid], room, offsets)


def _opening(
    run: Run, expected: Trace, follows_cut: bool, core: Core, timing: DutTiming, rng: np.random.Generator
) -> list[Integers]:
    """The reset, with a read and pulses at its start that must be forgotten, and any writes to the table."""
    if run.mixed:
        reset = noisy_reset(run, expected, timing, rng)
    else:
        is_short = follows_cut or timing.lockstep  # only a long run leaves the loops far from their reset
        cycles = timing.reset_cycles if is_short else max(timing.reset_cycles, LONG_RESET)
        control = Control.RESET | Control.READ
        reset = frame(control, cycles, FOREVER, pulses=1 if is_short else 2, values=(_ALL_ONES, _ALL_ONES))[
            None
        ]
    if follows_cut:
        reset[0, CONTROL] |= Control.CHECK
    settling = timing.settling
    if timing.lane_bits and not follows_cut:
        settling = max(settling, 1)
    frames = [reset, frame(Control.NONE, settling)]
    if run.table:
        writes = _bus_frames(bus_cycles(core, run.table, rng))
        half = len(writes) // 2
        writes[:half, CONTROL] |= Control.RESET
        writes[half:, CONTROL] |= Control.KEEP_ALIGNING
        again = reset.copy()
        again[:, CONTROL] &= ~Control.CHECK.value
        frames = [reset, writes, again, *frames[1:]]
        if timing.lane_bits:  # a decoder's first read comes in the very next cycle
            frames.append(_bus_frames(last_minute_write(core, run.table)))
    return frames


def _bus_frames(cycles: Sequence[BusCycle]) -> Integers:
    columns = np.array(cycles, dtype=np.int64).reshape(-1, 3)
    frames = np.tile(frame(Control.NONE, 1), (len(columns), 1))
    frames[:, CONTROL] = columns[:, 0] * Control.WRITE
    frames[:, ADDRESS:] = columns[:, 1:]
    return frames


def _with_aligns(
    reads: Integers, aligns: Sequence[int], layout: _Layout, timing: DutTiming, rng: np.random.Generator
) -> Integers:
    if timing.lane_bits:  # a decoder is told with the read itself
        reads[np.array(aligns, dtype=int) + 1, CONTROL] |= Control.ALIGN
        return reads
    for read, offset in reversed(list(zip(aligns, layout.offsets, strict=True))):
        if offset:
            # Align a little after the strobe, with arrivals between them that must be forgotten.
            control = reads[read, CONTROL] & (Control.READ | Control.ACCEPT)
            reads[read, CONTROL] &= ~Control.READ.value
            reads[read, CONTROL] |= Control.ALIGN
            room = int(layout.room[read])
            pulses = min(int(offset > timing.asynchronous), room)
            if 0 < room <= MOST_PULSES and not timing.period and rng.random() < _CHANCE_OF_A_FULL_COUNTER:
                pulses = room
                offset = max(offset, room * (1 + timing.asynchronous))
            before = frame(control, offset, reads[read, STALL], pulses=pulses)
            if timing.sample_bits:
                before[VALUE:ADDRESS] = reads[read, VALUE:ADDRESS]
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
        if timing.period and timing.holding is not Holding.NEVER:  # its reads cannot pause for the stall
            frames.append(frame(Control.NONE, LONGEST_PAUSE, FOREVER))
    sink = (
        Control.READY_AFTER_VALID
        if run.pace is Pace.READY_AFTER_VALID and timing.holding is not Holding.NEVER
        else Control.NONE
    )
    return [*frames, frame(sink, 1, due=decisions), frame(Control.NONE, quiet), frame(Control.CHECK, 1)]
