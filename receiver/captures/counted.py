"""Reads from recordings that already hold counts: one for each read, or arrival times."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from nanorx.golden import InputError
from nanorx.golden.arrays import Floats
from nanorx.support.errors import warn

from ..design import Design
from .recording import Piece, Recording

# Of a run that is cut by time, where one wrong time could otherwise ask for any number.
MAX_READS = 20_000_000
CUTS_AT_ONCE = 1 << 20  # a sample may make hundreds of ticks, so they are handed on in parts
_MOST_JITTER = 0.49  # of a row; rows at twice the rate must not pass
_IF_NOT_COUNTS = (
    "correct it, or for a sensor trace --set capture.sample_period_s=…, "
    "or for arrival times capture.kind=arrivals"
)


class Reads(NamedTuple):
    """`values[read][type]`, and the sent symbol beside each read, or NaN."""

    values: Floats
    symbols: Floats | None = None


def name_of_cuts(cuts: int, design: Design) -> str:
    return "reads" if cuts == design.architecture.reads else "ticks"


def counted_reads(recording: Recording, pieces: Iterable[Piece], design: Design) -> Iterator[Reads]:
    if recording.has_times:
        pieces = _in_time(recording, pieces, design)
    for piece in pieces:
        recording.require_counts(piece, _IF_NOT_COUNTS)
        values = piece.values if recording.by_type else piece.values.reshape(-1, 1)
        yield Reads(
            values,
            None if piece.symbols is None else np.repeat(piece.symbols, len(values) // len(piece.symbols)),
        )


def _in_time(recording: Recording, pieces: Iterable[Piece], design: Design) -> Iterator[Piece]:
    """The rows from `start_s` to `end_s`. They must follow one another by a read, or by a slot."""
    settings, slot_s = design.settings.capture, design.settings.link.slot_s
    start = -np.inf if settings.start_s is None else settings.start_s
    end = np.inf if settings.end_s is None else settings.end_s
    last, has_warned = None, False
    for piece in pieces:
        assert piece.times is not None
        is_slots = piece.values.shape[1] > 1 and not recording.by_type
        row_s = slot_s if is_slots else slot_s / design.architecture.reads
        steps = np.diff(piece.times, prepend=piece.times[0] - row_s if last is None else last) / row_s
        last = piece.times[-1]
        middles = piece.times + (-row_s if recording.kind == "total" else row_s) / 2
        inside = (middles > start) & (middles < end)
        for row in np.flatnonzero(inside & (abs(steps - 1) > _MOST_JITTER))[:1]:
            fault = f"{recording.place(piece.lines[row])} is {steps[row]:.3g}"
            if not is_slots:
                cure = "capture.kind=trace"
                if recording.kind == "total":
                    cure = "capture.start_s to where the first slot starts"
                raise InputError(
                    f"{fault} reads after the row before; give a row for each read, "
                    f"or to cut the rows by their times, --set {cure}"
                )
            if not has_warned:
                warn(f"{fault} slots after the row before, but is taken as the next; check link.slot_s")
                has_warned = True
        if inside.any():
            yield piece.rows(inside)


def arrival_reads(
    recording: Recording, pieces: Iterable[Piece], design: Design, slots: int, cuts: int
) -> Iterator[Reads]:
    """The counts in the `cuts` equal parts of each slot.

    The recording ends at `end_s`, or else with the last arrival's slot or after `slots`, if later.
    """
    settings, sizes = design.settings.capture, design.architecture
    start, read_s = settings.start_s or 0.0, design.settings.link.slot_s / cuts
    stop = np.inf if settings.end_s is None else np.floor((settings.end_s - start) / read_s + 1e-9)
    counts = np.zeros((0, sizes.types))
    done = 0
    outside = 0

    def extended(reads: float, line: int | None = None) -> Floats:
        if reads - done > MAX_READS:
            where = recording.source if line is None else recording.place(line)
            raise InputError(
                f"{where}: over {MAX_READS:,} {name_of_cuts(cuts, design)} after the start; "
                "check capture.start_s and time_unit_s"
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
    whole_slots = max(-(-(done + len(counts)) // cuts), slots) * cuts
    yield Reads(extended(whole_slots if settings.end_s is None else stop))
    if outside:
        warn(f"{recording.source}: ignored {outside:,} arrivals before capture.start_s or after end_s")
