"""Running totals. Each counts up to its time stamp."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from nanorx.golden import InputError
from nanorx.support.errors import warn

from ..design import Design
from .recording import Piece, Recording


def differenced(recording: Recording, pieces: Iterable[Piece], design: Design) -> Iterator[Piece]:
    """What each row adds to the total."""
    last = None
    since = None
    rows = 0
    is_assumed = False
    for piece in pieces:
        recording.require_counts(piece, "correct it")
        totals = piece.values if recording.by_type else piece.values.reshape(-1, 1)
        if last is None:
            initial = _initial_total(recording, piece, design)
            is_assumed = initial is None
            if initial == "first":
                if piece.values.shape[1] != totals.shape[1]:
                    raise InputError(
                        f"{recording.source} has a row for each slot; give capture.initial_total as a number"
                    )
                since = None if piece.times is None else float(piece.times[0])
                last = totals[:1]
                totals = totals[1:]
                piece = piece.rows(slice(1, None))
            else:
                last = np.full_like(totals[:1], initial or 0)
        if len(totals):
            steps = np.diff(totals, axis=0, prepend=last).reshape(piece.values.shape)
            for row, _ in np.argwhere(steps < 0)[:1]:
                raise InputError(
                    f"{recording.place(piece.lines[row])}: the running total falls; if the counter was reset "
                    "or wrapped, add what it lost, or if these are no totals, --set capture.kind=counts"
                )
            last = totals[-1:]
            rows += len(totals)
            yield replace(piece, values=steps, since=since)
    if is_assumed and rows % design.architecture.reads == 1 and not recording.is_resampled:
        warn(
            f"{recording.source} has one total too many; if the first is from before any read, "
            "--set capture.initial_total=first"
        )


def _initial_total(recording: Recording, first: Piece, design: Design) -> int | str | None:
    """As `capture.initial_total`, where the times settle it. None means that 0 is only assumed."""
    settings = design.settings.capture
    if settings.initial_total is not None:
        return settings.initial_total
    place = recording.place(first.lines[0])
    total = first.values[0].max() if recording.by_type else first.values[0, 0]
    has_stamp = first.times is not None and (recording.by_type or first.values.shape[1] == 1)
    stamp = first.times[0] if first.times is not None and has_stamp else np.nan
    if settings.start_s is not None and stamp <= settings.start_s:
        return "first"
    if total > design.architecture.count.highest:
        raise InputError(
            f"{place}: the total starts at {total:.0f}; give the total before the first read with "
            "--set capture.initial_total=N, or =first if this row is it"
        )
    if stamp == 0 and total == 0:
        warn(f"{place}: took 0 at time 0 as the start; if it is a read, --set capture.initial_total=0")
        return "first"
    if stamp == 0:
        warn(
            f"{place}: took the total at time 0 as a read; if it is from before any read, "
            "--set capture.initial_total=first"
        )
        return 0
    return None
