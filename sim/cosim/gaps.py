"""What a playback left out, and where it differs from the real thing."""

from collections.abc import Mapping

from ..stimulus import Run
from .frames import loaded_reads
from .pacing import LONGEST_PAUSE
from .playback import Playback
from .timing import Holding, timer_stops

_TABLE_PARTS = {
    "transitions": "pairs of a state and a zone",
    "thresholds": "thresholds from close on both sides",
}


def not_exercised(playback: Playback, coverage: Mapping[str, int]) -> list[str]:
    """A phrase for each thing that a pass says nothing about. `coverage` is a `Coverage.summary`."""
    sizes, timing, wiring = playback.core.sizes, playback.timing, playback.wiring
    gaps = []
    largest = max(int(run.arrivals.max()) for run in playback.runs)
    if timing.lane_bits:
        gaps.append("counting pulses")
    elif largest <= sizes.count.highest:
        gaps.append(f"reads of over {largest:,} molecules")
    gaps += playback.faults.gaps
    if sizes.zones > 2 or sizes.looks_ahead:  # otherwise the walk takes every move that counts can cause
        for key, name in _TABLE_PARTS.items():
            total = coverage.get(f"{key}_total", 0)
            if missed := total - coverage.get(key, 0):
                gaps.append(f"{missed:,} of {total:,} {name}")
    if timing.lane_bits > sizes.counter_bits:
        gaps.append("the spare bits of the count port")
    if not wiring.signals & {"align", "first"}:
        gaps.append("alignment (no align port)")
    if timing.holding is Holding.NEVER:
        gaps.append("back-pressure (no bit_ready port)")
    elif timing.holding is Holding.TO_NEXT_SYMBOL:
        gaps.append("refusing a decision past the next symbol")
    if timing.reset_cycles > 1:
        gaps.append(f"resets of under {timing.reset_cycles} cycles")
    if wiring.unused:
        gaps.append(f"the ports {', '.join(wiring.unused)}")
    if playback.checks_timer and timer_stops(playback.core.timer):
        gaps.append("the timer's counts between its carries")
    elif not playback.checks_timer and timing.period not in (0, playback.core.timer):
        gaps.append("the timer's true period")
    longest = max(len(run.arrivals) for run in playback.runs) // sizes.reads - sizes.delay
    return [*gaps, f"runs of over {longest:,} symbols", f"pauses of over {LONGEST_PAUSE:,} cycles"]


def shortcuts(playback: Playback, traffic: list[Run]) -> list[str]:
    notes = []
    timing = playback.timing
    if timing.period and timing.period != playback.core.timer:
        note = f"the read timer ran with {timing.period} clocks a read, not {playback.core.timer}"
        notes.append(f"{note}; a second copy checked that period" if playback.checks_timer else note)
    if loaded := loaded_reads(playback.frames):
        notes.append(f"the counter was preloaded in {loaded:,} of the reads, which were too large to pulse")
    if (most := timing.most_arrivals) and any(run.arrivals.max() > most for run in traffic):
        notes.append(f"counts were cut to the {most} pulses that fit in a read")
    return notes
