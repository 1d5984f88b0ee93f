"""The training symbols' counts, which can be cut again at any start, speed and strength."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from nanorx.golden import InputError
from nanorx.golden.arrays import Bits, Floats, Integers
from nanorx.golden.loop_design import segments_in_slot

from ...captures.recording import Recording
from ...captures.rows import Ticks
from ...captures.ticks import as_sampled, ticks_of, whole_runs
from ...derive.loops import tick_bits_for
from ...design import Design
from ...table.architecture import Architecture
from ..timing import find_timing

_HARMLESS_DRIFT = 0.25  # slots, over the training symbols


@dataclass(frozen=True, eq=False)
class Signal:
    """One run. `totals[point][type]` are the counts up to `times`, in slots from the first `sent` symbol."""

    times: Floats
    totals: Floats
    sent: np.ndarray

    @classmethod
    def of(cls, run: Ticks, ticks: int, symbols: int) -> "Signal":
        """The first `symbols` of a run. The slot before them is taken to be as quiet as their first gets."""
        counts = run.counts[: symbols * ticks]
        parts = np.array_split(counts[:ticks], min(ticks, 4))
        before = ticks * np.min([part.mean(axis=0) for part in parts], axis=0)
        totals = np.vstack([-before, np.zeros_like(before), counts.cumsum(axis=0)])
        return cls(np.r_[-1, np.arange(len(counts) + 1) / ticks], totals, run.sent[:symbols])

    def cut(self, start: float, step: float, end: float = np.inf, gain: float = 1.0) -> Integers:
        """`[part][type]`, in parts of `step` slots. Rounding the running total loses nothing."""
        parts = max(int((min(end, self.times[-1]) - start) / step + 1e-6), 0)
        edges = start + step * np.arange(parts + 1)
        totals = np.column_stack([np.interp(edges, self.times, each) for each in self.totals.T])
        return np.diff(np.floor(gain * totals + 0.5001), axis=0).astype(np.int64)

    def slots(self, lateness: float, parts: int) -> Integers:
        """`[slot][part][type]`, as a steady clock that is `lateness` slots late would count."""
        counts = self.cut(lateness, 1 / parts)
        return counts[: len(counts) // parts * parts].reshape(-1, parts, counts.shape[1])


def sampled_for_loops(recording: Recording, design: Design) -> tuple[Recording, Design]:
    """If the file's rows are taken as ticks, the fitted loop must have as many."""
    ticks = ticks_to_fit(design)
    sampled = as_sampled(recording, design, ticks)
    return sampled, design if sampled is recording else design.with_values({"tracking.ticks": ticks})


def training_signals(recording: Recording, design: Design, sent: Bits | None, train: int) -> list[Signal]:
    """The runs up to the end of the first `train` known symbols, and nothing after it."""
    ticks = ticks_to_fit(design)
    signals = []
    for run in whole_runs(ticks_of(recording, design, sent, ticks)):
        symbols = min(_known_symbols(run), len(run.counts) // ticks, train)
        if symbols > design.architecture.delay:
            signals.append(Signal.of(run, ticks, symbols))
        train -= symbols
    return signals


def _known_symbols(run: Ticks) -> int:
    """How many come before the first that is not known."""
    return int(np.argmax(np.r_[run.sent, -1] < 0))


def has_several_time_axes(recording: Recording, design: Design) -> bool:
    """Whether a start that is found in one file would mean nothing in another."""
    if recording.kind == "arrivals":
        return False
    starts = {piece.file: piece.times[0] for piece in list(recording.pieces)[::-1] if piece.times is not None}
    return bool(starts) and max(starts.values()) - min(starts.values()) > design.settings.link.slot_s


def timings_near(recording: Recording, design: Design, sent: Bits | None, train: int) -> list[Design]:
    """Timings on which to train a receiver with a timing loop, those nearest to the design's own first."""
    if not recording.is_cut_by_time or has_several_time_axes(recording, design):
        return [design]
    ticks = ticks_to_fit(design)
    # The first run's mean readings are enough to count its symbols.
    readings = design.with_values({"capture.gain": 1.0}) if recording.kind == "trace" else design
    (run,) = whole_runs(ticks_of(recording.first_run(), readings, sent, ticks))
    known = min(_known_symbols(run), round(len(run.counts) / ticks), train)
    for near in (True, False):  # idle slots may come first
        with suppress(InputError):
            found = find_timing(recording, design, run.sent[:known].astype(np.uint8), known, near)
            slot_s = found.settings.link.slot_s
            drift = abs(slot_s / design.settings.link.slot_s - 1) * known
            return [design if drift < _HARMLESS_DRIFT else design.with_values({"link.slot_s": slot_s}), found]
    return [design]


def ticks_to_fit(design: Design) -> int:
    """Fine enough to cut again. The fitted loop may get more."""
    reads, tracking = design.architecture.reads, design.settings.tracking
    return segments_in_slot(reads) << tick_bits_for(reads, 0.0, tracking.ticks) if tracking.timing else reads


def windows_of(reads: Integers, sizes: Architecture) -> Integers:
    """The decoder's rows from `reads[slot][read][type]`."""
    numbers = np.arange(max(len(reads) - sizes.delay, 0))
    return np.hstack([reads[numbers + later, :, numbers % sizes.types] for later in range(1 + sizes.delay)])


def earlier_symbols(symbols: np.ndarray, types: int, depth: int) -> Integers:
    """`[symbol][k]`, the `k`-th earlier one of its molecule type. As in the receiver, a run starts at 0."""
    sources = np.arange(len(symbols))[:, None] - types * np.arange(depth)
    return np.where(sources >= 0, symbols[sources.clip(0)], 0).astype(np.int64)
