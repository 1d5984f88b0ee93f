"""Runs as clock cycles: the reset, the reads and the ending of each."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from nanorx.golden.arrays import Integers
from nanorx.hdl_model import Core
from nanorx.receiver import Architecture

from ..stimulus import Pace, Run
from .frames import CONTROL, CYCLES, FOREVER, REFUSAL, Control, frame, read_frames
from .pacing import LONGEST_PAUSE, Flags, set_pace
from .rewriting import bus_cycles
from .timing import Holding, Timing

_LONG_RESET = 4
_QUIET_CYCLES = 32  # after a run's last decision, in which no other may come
_PIPELINE_CYCLES = 4
_ALL_ONES = 2**63 - 1


def schedule(runs: Sequence[Run], core: Core, timing: Timing, rng: np.random.Generator) -> Integers:
    """The frames of `runs`. The last of them must not be cut short."""
    parts = []
    follows_cut = False
    for run in runs:
        ends = _symbol_ends(run, core.sizes)
        reads = read_frames(run.arrivals, core.sizes, timing, rng)
        set_pace(reads, run.pace, ends, timing, rng)
        if run.lost_from is not None:
            reads[: run.lost_from + 2, REFUSAL] = FOREVER
            ends[run.lost_from + 1 :] = False
        reads = _with_aligns(reads, run.aligns, timing)
        ending = np.array([reads[-1], *_ending(run, int(ends.sum()), timing)])
        if timing.period:
            ending[:, CONTROL] |= Control.KEEP_ALIGNING  # holds the timer back, so that no further read comes
        parts += [*_opening(run, follows_cut, core, timing, rng), reads[:-1], ending]
        follows_cut = run.cut_after is not None
    rows = np.vstack(parts)
    return rows[rows[:, CYCLES] > 0]


def _symbol_ends(run: Run, sizes: Architecture) -> Flags:
    """Whether the read of each frame ends a symbol."""
    starts = [0]
    for read in run.aligns:
        if (read - starts[-1]) % (sizes.reads * sizes.types):
            starts.append(read)
    ends = np.zeros(len(run.arrivals) + 1, dtype=bool)
    for start, stop in pairwise([*starts, len(run.arrivals)]):
        ends[start + sizes.window : stop + 1 : sizes.reads] = True
    return ends


def _opening(
    run: Run, follows_cut: bool, core: Core, timing: Timing, rng: np.random.Generator
) -> list[Integers]:
    """The reset, with a read and pulses at its start that must be forgotten, and any writes to the table."""
    control = Control.RESET | Control.READ
    values = (_ALL_ONES, _ALL_ONES)
    if follows_cut:
        reset = frame(control | Control.CHECK, timing.reset_cycles, FOREVER, pulses=1, values=values)
    else:
        reset = frame(control, max(timing.reset_cycles, _LONG_RESET), FOREVER, pulses=2, values=values)
    settling = timing.settling
    if timing.lane_bits and not follows_cut:
        settling = max(settling, 1)
    frames = [reset, frame(Control.NONE, settling)]
    if run.table:
        writes = np.array(
            [
                frame(Control.WRITE if enabled else Control.NONE, 1, values=(address, data))
                for enabled, address, data in bus_cycles(core, run.table, rng)
            ]
        )
        half = len(writes) // 2
        writes[:half, CONTROL] |= Control.RESET
        writes[half:, CONTROL] |= Control.KEEP_ALIGNING
        frames = [reset, writes, *frames]
    return frames


def _with_aligns(reads: Integers, aligns: Sequence[int], timing: Timing) -> Integers:
    if timing.lane_bits:  # a decoder is told with the read itself
        reads[np.array(aligns, dtype=int) + 1, CONTROL] |= Control.ALIGN
        return reads
    for number, read in reversed(list(enumerate(aligns))):
        if not timing.period:
            reads[read + 1, CYCLES] += 1
        if number % 2 and timing.period != 2:
            # Align a little after the strobe, with an arrival between them that must be forgotten.
            control = reads[read, CONTROL] & (Control.READ | Control.ACCEPT)
            reads[read, CONTROL] &= ~Control.READ.value
            reads[read, CONTROL] |= Control.ALIGN
            reads = np.insert(reads, read, frame(control, 2, reads[read, REFUSAL], pulses=1), axis=0)
        else:
            reads[read, CONTROL] |= Control.ALIGN
    return reads


def _ending(run: Run, decisions: int, timing: Timing) -> list[Integers]:
    """What follows the last read: the decisions and a quiet time, unless the next reset cuts in."""
    if run.cut_after is not None:
        if run.pace is Pace.ABANDONED and timing.holding is not Holding.NEVER:
            return [frame(Control.NONE, 1, FOREVER, decisions), frame(Control.NONE, run.cut_after, FOREVER)]
        return [frame(Control.NONE, run.cut_after)]
    frames = []
    quiet = max(_QUIET_CYCLES, timing.cycles_per_read + _PIPELINE_CYCLES)  # the last read may end no symbol
    if run.pace is Pace.PAUSED:
        quiet = max(quiet, min(timing.latency, LONGEST_PAUSE))
        if timing.period:  # its reads cannot pause, so the long stall comes after them
            frames.append(frame(Control.NONE, LONGEST_PAUSE, FOREVER))
    sink = Control.SHY if run.pace is Pace.SHY and timing.holding is not Holding.NEVER else Control.NONE
    return [*frames, frame(sink, 1, due=decisions), frame(Control.NONE, quiet), frame(Control.CHECK, 1)]
