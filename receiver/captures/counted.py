"""Reads from recordings that already hold counts: one for each read, a running total, or arrival times."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from nanorx.golden import InputError
from nanorx.golden.arrays import Floats
from nanorx.golden.errors import warn

from ..design import Design
from .recording import Piece, Recording

MAX_READS = (
    20_000_000  # of a run that is cut by time, where one wrong time could otherwise ask for any number
)
_IF_NOT_COUNTS = (
    "correct it, or for a sensor trace --set capture.sample_period_s=…, "
    "or for arrival times capture.kind=arrivals"
)


class Reads(NamedTuple):
    """`values[read][type]`, and the sent bit beside each read, or NaN."""

    values: Floats
    bits: Floats | None = None


def counted_reads(recording: Recording, pieces: Iterable[Piece], design: Design) -> Iterator[Reads]:
    read_s, last = design.settings.link.slot_s / design.architecture.reads, None
    for piece in pieces:
        recording.require_counts(piece, _IF_NOT_COUNTS)
        if piece.times is not None:
            steps = np.diff(piece.times, prepend=piece.times[0] - read_s if last is None else last) / read_s
            for row in np.flatnonzero(abs(steps - 1) > 0.5)[:1]:
                raise InputError(
                    f"{recording.place(piece.lines[row])} is {steps[row]:.3g} reads after the row before; "
                    "give a row for each read, or --set capture.kind=trace"
                )
            last = piece.times[-1]
        values = piece.values if recording.by_type else piece.values.reshape(-1, 1)
        yield Reads(
            values, None if piece.bits is None else np.repeat(piece.bits, len(values) // len(piece.bits))
        )


def differenced(recording: Recording, pieces: Iterable[Piece], design: Design) -> Iterator[Piece]:
    """A running total, as what each row adds."""
    initial, last, rows = design.settings.capture.initial_total, None, 0
    for piece in pieces:
        recording.require_counts(piece, "correct it")
        totals = piece.values if recording.by_type else piece.values.reshape(-1, 1)
        if last is None and initial == "first":
            last, totals = totals[:1], totals[1:]
            if piece.values.shape[1] != totals.shape[1]:
                raise InputError(
                    f"{recording.source} has a row for each slot; give capture.initial_total as a number"
                )
            times, bits = (None if each is None else each[1:] for each in (piece.times, piece.bits))
            piece = replace(piece, values=totals, lines=piece.lines[1:], times=times, bits=bits)
        elif last is None:
            last = np.full_like(totals[:1], initial or 0)
            if initial is None and totals[0].max() > design.architecture.count.highest:
                raise InputError(
                    f"{recording.place(piece.lines[0])}: the total starts at {totals[0].max():.0f}; "
                    "give the total before "
                    "the first read with --set capture.initial_total=N, or =first if this row is it"
                )
        if len(totals):
            steps = np.diff(totals, axis=0, prepend=last).reshape(piece.values.shape)
            for row, _ in np.argwhere(steps < 0)[:1]:
                raise InputError(
                    f"{recording.place(piece.lines[row])}: the running total falls; correct it, "
                    "or --set capture.kind=counts"
                )
            last, rows = totals[-1:], rows + len(totals)
            yield replace(piece, values=steps)
    if initial is None and rows % design.architecture.reads == 1:
        warn(
            f"{recording.source} has one total too many; if the first is from before any read, "
            "--set capture.initial_total=first"
        )


def arrival_reads(
    recording: Recording, pieces: Iterable[Piece], design: Design, slots: int
) -> Iterator[Reads]:
    """The recording ends at `end_s`, or else with the last arrival's slot or after `slots`, if later."""
    settings, sizes = design.settings.capture, design.architecture
    start, read_s = settings.start_s or 0.0, design.settings.link.slot_s / sizes.reads
    stop = np.inf if settings.end_s is None else np.floor((settings.end_s - start) / read_s + 1e-9)
    counts, done, outside = np.zeros((0, sizes.types)), 0, 0

    def extended(reads: float, line: int | None = None) -> Floats:
        if reads - done > MAX_READS:
            where = recording.source if line is None else recording.place(line)
            raise InputError(
                f"{where}: over {MAX_READS:,} reads after the start; check capture.start_s and time_unit_s"
            )
        return np.pad(counts, ((0, max(int(reads) - done - len(counts), 0)), (0, 0)))

    for piece in pieces:
        assert piece.times is not None
        for row in np.flatnonzero(~np.isin(piece.values[:, 0], range(sizes.types)))[:1]:
            cure = (
                "give 0 or 1, or A or B" if sizes.types == 2 else "CSK has only type 0, so remove the others"
            )
            raise InputError(f"{recording.place(piece.lines[row])}: an unknown molecule type; {cure}")
        reads = np.floor((piece.times - start) / read_s + 1e-9)
        inside = (reads >= 0) & (reads < stop)
        outside += int(np.count_nonzero(~inside))
        for row in np.flatnonzero(inside & (reads < done))[:1]:
            raise InputError(
                f"{recording.place(piece.lines[row])}: the time goes back; sort the arrivals, "
                "or give them as a file"
            )
        if inside.any():
            counts = extended(reads[inside].max() + 1, piece.lines[inside][reads[inside].argmax()])
            np.add.at(counts, ((reads[inside] - done).astype(int), piece.values[inside, 0].astype(int)), 1)
        if recording.live and len(counts) > 1:
            yield Reads(counts[:-1])
            counts, done = counts[-1:], done + len(counts) - 1
    whole_slots = max(-(-(done + len(counts)) // sizes.reads), slots) * sizes.reads
    yield Reads(extended(whole_slots if settings.end_s is None else stop))
    if outside:
        warn(f"{recording.source}: ignored {outside:,} arrivals before capture.start_s or after end_s")
