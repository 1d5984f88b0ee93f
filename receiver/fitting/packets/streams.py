"""Recordings tick by tick, before any scale or baseline is known."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nanorx.golden.arrays import Floats

from ...captures.inputs import OPENING_SLOTS
from ...captures.recording import Piece, Recording
from ...captures.slots import cut
from ...captures.ticks import ticks_of, whole_runs
from ...design import Design


@dataclass(frozen=True, eq=False)
class Stream:
    """One run: `values[tick][type]` are mean readings or counts, with `ticks` in a slot.

    Times are in slots from its start.
    """

    values: Floats
    ticks: int

    @property
    def slots(self) -> float:
        return len(self.values) / self.ticks

    def means(self, starts: np.ndarray, length: float) -> Floats:
        """`[...][type]`, over `length` slots from each of the `starts`. Past an end, that end stands in."""
        first = np.clip(starts, 0, max(self.slots - length, 0)) * self.ticks
        return (self._total(first + length * self.ticks) - self._total(first)) / (length * self.ticks)

    def rises(self, starts: np.ndarray) -> Floats:
        """The mean in the slot from each of the `starts`, less that in the slot before."""
        return self.means(starts, 1) - self.means(starts - 1, 1)

    def between(self, start: float, end: float) -> Floats:
        return self.values[max(round(start * self.ticks), 0) : max(round(end * self.ticks), 0)]

    def _total(self, ticks: Floats) -> Floats:
        whole = np.minimum(ticks.astype(np.int64), len(self.values) - 1)
        return self._totals[whole] + self.values[whole] * (ticks - whole)[..., None]

    @cached_property
    def _totals(self) -> Floats:
        return self.values.cumsum(axis=0) - self.values


def streams_of(recording: Recording, design: Design, ticks: int) -> list[Stream]:
    if recording.kind == "trace":
        cuts = (cut(file, pieces, design, 0, ticks, raw=True) for file, _, pieces in recording.runs())
        no_ticks = np.empty((0, design.architecture.types))
        values = [np.vstack([no_ticks, *(reads.values for reads in run)]) for run in cuts]
    else:
        background = 0.0
        if recording.kind == "arrivals":
            slot_s = design.settings.link.slot_s
            background = float(np.median([_background(pieces, slot_s) for *_, pieces in recording.runs()]))
        parts = ticks_of(recording, design, None, ticks, background=background)
        values = [run.counts.astype(float) for run in whole_runs(parts)]
    return [Stream(each, ticks) for each in values if len(each) >= ticks]


def _background(run: Iterable[Piece], slot_s: float) -> float:
    """The molecules in each of the first slots that have any, or 0 if those may be a packet's."""
    times = np.concatenate([piece.times for piece in run if piece.times is not None])
    windows = (times - times.min()) // (OPENING_SLOTS * slot_s)
    counts = np.unique(windows, return_counts=True)[1]
    quiet = np.percentile(counts, 5)
    is_quiet = counts[0] <= min(2 * quiet + 3 * np.sqrt(quiet), counts.max() / 3)
    return float(counts[0] / OPENING_SLOTS) if is_quiet else 0.0
