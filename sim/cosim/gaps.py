"""What a playback left out, and where it differs from the real thing."""

from collections.abc import Mapping

from nanorx.hdl_model.folder import UNCHECKED_RESET
from nanorx.receiver.table.loops import GEARS

from ..coverage import Coverage
from ..run import Pace, Run
from ..trace import counted
from .frames import loaded_reads
from .pacing import LONGEST_PAUSE
from .playback import Playback
from .timing import Holding, timer_stops
from .wiring import MARK_BITS

_TABLE_PARTS = {
    "transitions": "pairs of a state and a zone",
    "thresholds": "thresholds from close on both sides",
}


def not_exercised(
    playback: Playback, coverage: Mapping[str, int], decoder: Playback | None = None
) -> list[str]:
    """A phrase for each thing that a pass says nothing about. `coverage` is a `Coverage.summary`.

    `decoder` is what another bench gave directly to the decoder behind the loops.
    """
    sizes, timing, wiring = playback.core.sizes, playback.timing, playback.wiring
    gaps = _front_end_gaps(playback, decoder) if playback.core.front_end else _count_gaps(playback, decoder)
    if playback.core.loops:
        gaps += _loop_gaps(playback)
    # In other designs the walk takes every move that counts can cause.
    if sizes.zones > 2 or sizes.looks_ahead or playback.core.table.tail or (timing.lockstep and not decoder):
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
    if wiring.decoder and not wiring.quiet_in_reset:
        gaps.append(UNCHECKED_RESET)
    if wiring.unused:
        gaps.append(f"the ports {', '.join(wiring.unused)}")
    if playback.checks_timer and timer_stops(playback.core.tick_period):
        gaps.append("the timer's counts between its carries")
    elif not playback.checks_timer and timing.period not in (0, playback.core.tick_period):
        gaps.append("the timer's true period")
    longest = max(playback.symbols)
    return [*gaps, f"runs of over {longest:,} symbols", f"pauses of over {LONGEST_PAUSE:,} cycles"]


def _count_gaps(playback: Playback, decoder: Playback | None) -> list[str]:
    gaps = []
    largest = max(int(counted(*each).max()) for each in zip(playback.runs, playback.traces, strict=True))
    if playback.timing.lane_bits:
        gaps.append("counting pulses")
    elif largest <= playback.core.sizes.count.highest:
        gaps.append(f"reads of over {largest:,} molecules")
    faults = playback.faults
    return gaps + (decoder.faults.gaps + faults.loops.gaps if decoder and faults.loops else faults.gaps)


def _front_end_gaps(playback: Playback, decoder: Playback | None) -> list[str]:
    gaps = playback.scored.gaps + (decoder.faults.gaps if decoder else [])
    if playback.core.loops:
        gaps.append("the loops' own ties and limits")
    outputs = [port.role for port in playback.core.ports if port.role in ("awake", *MARK_BITS)]
    gaps += [f"{role} (no such port)" for role in outputs if role not in playback.wiring.signals]
    missed = [
        f"packets {pace}"
        for pace in (Pace.CONGESTED, Pace.PAUSED)
        if all(run.pace is not pace for run in playback.runs)
    ]
    if "overrun" in playback.wiring.signals and all(run.lost_from is None for run in playback.runs):
        missed.append("overrun")
    if missed:
        gaps.append(f"{', '.join(missed)} (no inputs were found for the preamble)")
    return gaps


def _loop_gaps(playback: Playback) -> list[str]:
    gaps = []
    traces = playback.traces
    if missed := sorted(set(range(GEARS)).difference(*(expected.gears for expected in traces))):
        gaps.append(f"the loops' gear {', '.join(map(str, missed))}")
    if "locked" not in playback.wiring.signals:
        gaps.append("locked (no such port)")
    elif not any(expected.locked.any() for expected in traces):
        gaps.append("locking")
    elif not any((expected.locked[:-1] > expected.locked[1:]).any() for expected in traces):
        gaps.append("losing lock")
    if (missed_entries := _missed_on_rewritten_tables(playback)) and not playback.wiring.registers:
        gaps.append(f"{missed_entries:,} entries of the rewritten tables")
    if "overrun" not in playback.wiring.signals and playback.timing.safe_spacing > 1:
        gaps.append(f"ticks under {playback.timing.safe_spacing:,} cycles apart")
    return gaps


def _missed_on_rewritten_tables(playback: Playback) -> int:
    coverages: dict[int, Coverage] = {}
    for expected in playback.traces:
        if (table := expected.model.table) is not playback.core.table:
            coverage = coverages.setdefault(id(table), Coverage(table))
            for decision in expected.decisions:
                coverage.sample(decision)
    summaries = [coverage.summary() for coverage in coverages.values()]
    return sum(each["table_entries_total"] - each["table_entries"] for each in summaries)


def shortcuts(playback: Playback, traffic: list[Run]) -> list[str]:
    notes = []
    timing = playback.timing
    strobe, period = playback.core.strobe, playback.core.tick_period
    if timing.period and timing.period != period:
        note = f"the read timer ran with {timing.period} clocks a {strobe}, not {period}"
        notes.append(f"{note}; a second copy checked that period" if playback.checks_timer else note)
    if loaded := sum(map(loaded_reads, playback.frames)):
        what = "the counter and the timing sums were" if strobe == "tick" else "the counter was"
        if playback.core.front_end:
            what = "the tick's counter was"
        notes.append(f"{what} preloaded in {loaded:,} of the {strobe}s, which were too large to pulse")
    played = [run for run in playback.runs if run.traffic]
    if (most := timing.most_arrivals) and _molecules(played) < _molecules(traffic):
        notes.append(f"counts were cut to the {most} pulses that fit in a {strobe}")
    return notes


def _molecules(runs: list[Run]) -> float:
    return sum(run.arrivals.sum(dtype=float) for run in runs)
