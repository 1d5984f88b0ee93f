"""What a front end needs of a recording: raw samples, and for `wake` a start that is idle."""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from nanorx.golden import InputError
from nanorx.support.errors import warn

from ..design import Design
from ..table.words import Word
from .counted import Reads
from .recording import Piece, Recording

OPENING_SLOTS = 4  # from the first arrival, which show if that is background or a packet
_IMPOSSIBLE_SILENCE = 12  # molecules of background that would have come before the first one


def as_trace(recording: Recording, design: Design, ticks: int) -> Recording:
    """The recording for a sensor block. A bare column has a sample for each tick."""
    if recording.kind == "trace":
        return recording
    if recording.kind == "counts" and recording.has_times:
        return replace(recording, kind="trace", is_resampled=True)
    if recording.kind != "counts" or not recording.is_one_column:
        raise InputError(
            f"{recording.source} holds {recording.kind}, and the design takes a sensor's raw samples; "
            "give a trace, or fit a design to this recording"
        )
    period = design.settings.link.slot_s / ticks
    warn(
        f"{recording.source}: took each sample as a tick, {ticks} in a slot; say so with "
        f"--set capture.sample_period_s={period:.12g}, or give the true period"
    )
    return replace(recording, kind="trace", period=period, is_resampled=True)


def samples_of(means: Iterable[Reads], source: str, step: float, word: Word) -> Iterator[Reads]:
    """Mean readings as whole numbers of `step`."""
    outside = total = 0
    lowest, highest = np.inf, -np.inf
    for values, symbols in means:
        samples = np.floor(values / step + 0.5 + 1e-6)
        outside += int(np.count_nonzero((samples < word.lowest) | (samples > word.highest)))
        total += samples.size
        lowest, highest = samples.min(initial=lowest), samples.max(initial=highest)
        yield Reads(samples.clip(word.lowest, word.highest), symbols)
    if outside:
        warn(
            f"{source}: {outside:,} of {total:,} samples do not fit in {word.bits} signed bits and are "
            "clipped; raise capture.sample_bits"
        )
    elif total and lowest == highest:
        warn(f"{source}: every sample is {lowest:.0f}; check capture.column and capture.sample_step")


def from_first_arrival(
    pieces: Iterator[Piece], design: Design, background: float
) -> tuple[Iterator[Piece], Design]:
    """Arrivals start at 0, unless a `background` of so many molecules a slot shows that they start later.

    The step from silence to the background would wake the receiver.
    """
    slot_s = design.settings.link.slot_s
    taken, times = [], np.empty(0)
    for piece in pieces:
        assert piece.times is not None
        taken.append(piece)
        times = np.r_[times, piece.times]
        if np.ptp(times) > OPENING_SLOTS * slot_s:
            break
    expected = OPENING_SLOTS * background * design.architecture.types
    is_background = np.sum(times < times[0] + OPENING_SLOTS * slot_s) < 3 * (expected + np.sqrt(expected))
    is_late = times[0] == times.min() and times[0] * background / slot_s > _IMPOSSIBLE_SILENCE
    if design.settings.capture.start_s is None and is_late and is_background:
        design = design.with_values({"capture.start_s": float(times[0])})
    return itertools.chain(taken, pieces), design
