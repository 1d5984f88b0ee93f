"""A recording as the ticks of a tracking receiver, which cuts its own slots."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from nanorx.golden import InputError
from nanorx.golden.arrays import Bits, Floats
from nanorx.golden.loop_design import segments_in_slot
from nanorx.support.errors import warn

from ..design import Design
from ..table.words import Word
from .counted import CUTS_AT_ONCE, Reads
from .inputs import from_first_arrival, samples_of
from .recording import Piece, Recording
from .rows import Ticks
from .slots import cut, no_whole_symbol, slot_rows

_NO_SYMBOLS = np.empty(0, dtype=np.int8)
_QUIET_SLOTS = 2  # after the last arrival, since a packet may end with no molecule
_Parts = Iterator[tuple[Floats, np.ndarray]]  # values[tick][type], and further sent symbols


def as_sampled(recording: Recording, design: Design, ticks: int) -> Recording:
    """For the timing loop and for `wake`, a bare column of counts has one for each tick."""
    needs_ticks = design.settings.tracking.timing or design.wakes
    if not needs_ticks or recording.is_cut_by_time or not recording.is_one_column:
        return recording
    sizes, slot_s = design.architecture, design.settings.link.slot_s
    if sizes.types == 2 and not recording.by_type:
        return recording
    warn(
        f"{recording.source}: took each count as a tick, {ticks} in a slot; say so with "
        f"--set capture.sample_period_s={slot_s / ticks:.12g}, or if each is a read, give "
        f"{slot_s / sizes.reads:.12g}"
    )
    return replace(recording, period=slot_s / ticks, is_resampled=True)


def ticks_of(
    recording: Recording,
    design: Design,
    sent: Bits | None,
    ticks: int,
    sample: Word | None = None,
    background: float = 0.0,
) -> Iterator[Ticks]:
    """Each run in parts, with `ticks` in a nominal slot. With a `sample` word, a trace gives raw samples.

    A run takes a symbol of the list `sent` for each of its nominal slots, and the last takes the rest too.
    `background` has the molecules in an idle slot, for a receiver with `wake`.
    """
    sizes = design.architecture
    listed = recording.sent if sent is None else sent
    sent = listed
    if not recording.is_cut_by_time:
        _require_usable_reads(recording, design, ticks)
    used = longest = file = 0
    is_overruled = False
    for own_file, first, pieces in recording.runs():
        sent = recording.share_of(first, listed)
        if recording.shares and first.file != file:
            file, used = first.file, 0
        is_whole_list = not used and (recording.shares or recording.files == 1) and not design.wakes
        least_slots = len(sent) + sizes.delay if sent is not None and is_whole_list else 0
        timed = design
        if recording.kind == "arrivals" and background:
            pieces, timed = from_first_arrival(pieces, design, background)
        start_s = timed.settings.capture.start_s
        if start_s is None:
            start_s = recording.start_of(first)
        parts = _parts_of(own_file, pieces, timed, least_slots, ticks, sample)
        done = 0
        for counts, symbols in parts:
            is_overruled |= sent is not None and (first.sent is not None or bool(np.any(symbols >= 0)))
            if sent is not None:
                slots = (done + len(counts)) // ticks - done // ticks
                symbols = sent[used : used + slots]
                used += slots
            elif first.sent is not None:
                symbols = _NO_SYMBOLS if done else first.sent
            for start in range(0, max(len(counts), 1), CUTS_AT_ONCE):
                some = counts[start : start + CUTS_AT_ONCE].astype(np.int64)
                new = _NO_SYMBOLS if start else symbols.astype(np.int8)
                yield Ticks(some, new, not done + start, recording.is_plain_binary, own_file.source, start_s)
            done += len(counts)
        longest = max(longest, done)
    if longest < ticks * (1 + sizes.delay):
        raise no_whole_symbol(recording)
    if sent is not None and used < len(sent):
        none = np.empty((0, sizes.types), dtype=np.int64)
        yield Ticks(none, sent[used:].astype(np.int8), False, recording.is_plain_binary)
    if is_overruled:
        warn(f"{recording.source}: its own sent bits are ignored, since a list was given")


def _parts_of(
    recording: Recording, pieces: Iterator[Piece], design: Design, slots: int, ticks: int, sample: Word | None
) -> _Parts:
    reads = cut(recording, pieces, design, slots, ticks, raw=sample is not None)
    if not recording.is_cut_by_time:
        yield from _from_reads(reads, recording, design, ticks)
        return
    if sample:
        reads = samples_of(reads, recording.source, design.settings.capture.sample_step, sample)
    gain = design.settings.capture.gain if recording.kind == "trace" and not sample else None
    yield from _from_cuts(reads, recording, design, ticks, gain)
    if design.wakes and recording.kind == "arrivals" and design.settings.capture.end_s is None:
        quiet_slots = _QUIET_SLOTS + design.architecture.delay
        yield np.zeros((quiet_slots * ticks, design.architecture.types)), _NO_SYMBOLS


def whole_runs(parts: Iterable[Ticks]) -> tuple[Ticks, ...]:
    runs: list[list[Ticks]] = []
    for part in parts:
        if part.starts_run:
            runs.append([])
        runs[-1].append(part)
    return tuple(
        replace(
            run[0],
            counts=np.vstack([part.counts for part in run]),
            sent=np.concatenate([part.sent for part in run]),
        )
        for run in runs
    )


def _require_usable_reads(recording: Recording, design: Design, ticks: int) -> None:
    sizes = design.architecture
    if sizes.types == 2 and not recording.by_type and not sizes.delay:
        raise InputError(
            f"{recording.source} has each molecule type only in its own slots, and the loops count both "
            "all the time; give a row for each read, with the columns type_0 and type_1"
        )
    if ticks == sizes.reads:
        return
    if design.wakes:
        warn(
            f"{recording.source} is already cut into reads, so each is spread evenly over its ticks, and a "
            "packet's start is found only roughly; arrival times or a trace do better"
        )
        return
    if sizes.reads < segments_in_slot(1):
        raise InputError(
            f"{recording.source} is already cut into reads, and {sizes.reads} in a slot are too few to show "
            f"the timing; record arrival times, a trace or {ticks} counts a slot, "
            "or --set tracking.timing=false"
        )
    warn(
        f"{recording.source} is already cut into reads, so each is spread evenly over its ticks, which blurs "
        "the pulses; if its slots are the sender's, --set tracking.timing=false"
    )


def _from_cuts(
    stream: Iterable[Reads], recording: Recording, design: Design, ticks: int, gain: float | None
) -> _Parts:
    """Ticks that were cut by time. A sensor's read is shared among its ticks, and keeps its sum."""
    settings = design.settings.capture
    labels = _Labels(ticks)
    remainder = np.full(design.architecture.types, 0.5)
    clipped = 0
    for values, symbols in stream:
        if not len(values):
            continue
        if gain is not None:
            exact = gain * (values - settings.offset)
            clipped += int(np.count_nonzero(exact < -0.5))
            totals = remainder + np.cumsum(exact.clip(0, 2.0**32) * design.architecture.reads / ticks, axis=0)
            values, remainder = np.diff(np.floor(totals), axis=0, prepend=0), totals[-1] % 1
        yield values, _NO_SYMBOLS if symbols is None else labels.ended_by(symbols)
    if len(last := labels.ended_by(np.array([np.inf]))):
        yield np.empty((0, design.architecture.types)), last
    if clipped:
        warn(f"{recording.source}: {clipped:,} ticks are below capture.offset and count as 0")


class _Labels:
    """The sent symbols from a label on each tick: a stretch of equal labels has one for each slot.

    A label on every slot of the receiver's would hide its slips. The slot's length is learnt on the way, so
    that long stretches are counted rightly when the clock is off.
    """

    def __init__(self, ticks: int) -> None:
        self._label = -1.0
        self._length = 0
        self._ticks = 16.0 * ticks  # the nominal slot counts for this many, until the labels show better
        self._slots = 16

    def ended_by(self, labels: Floats) -> np.ndarray:
        labels = np.where(np.isnan(labels), -1.0, labels)
        starts = np.flatnonzero(labels != np.r_[self._label, labels[:-1]])
        lengths = np.diff(np.r_[-self._length, starts, len(labels)])
        values = np.r_[self._label, labels[starts]]
        self._label, self._length = values[-1], lengths[-1]
        slots = []
        for length in lengths[:-1].tolist():
            slots.append(round(length * self._slots / self._ticks))
            self._ticks += length
            self._slots += slots[-1]
        return np.repeat(values[:-1], slots).astype(np.int8)


def _from_reads(stream: Iterable[Reads], recording: Recording, design: Design, ticks: int) -> _Parts:
    """Reads that the file has cut, a slot at a time. Each is spread evenly over its ticks."""
    sizes = design.architecture
    has_rows_of_one_type = sizes.types == 2 and not recording.by_type
    width = sizes.window if has_rows_of_one_type else sizes.reads
    later = np.zeros(sizes.reads)
    done = 0
    for rows, sent in slot_rows(stream, recording, width, width):
        for first in range(0, len(rows), CUTS_AT_ONCE // ticks):
            some = slice(first, first + CUTS_AT_ONCE // ticks)
            reads = rows[some].reshape(-1, rows.shape[2])
            if has_rows_of_one_type:
                reads, later = _both_types(rows[some, :, 0], later, done + first)
            yield _spread(reads, ticks // sizes.reads), _NO_SYMBOLS if sent is None else sent[some]
        done += len(rows)
    if has_rows_of_one_type and done:
        last, _ = _both_types(np.zeros((1, width)), later, done)
        yield _spread(last, ticks // sizes.reads), _NO_SYMBOLS


def _both_types(rows: Floats, later: Floats, first: int) -> tuple[Floats, Floats]:
    """`[read][type]` from MCSK rows of two slots each, and the last row's reads of its `later` slot."""
    own, second = np.hsplit(rows, 2)
    reads = np.stack([own, np.vstack([later, second[:-1]])], axis=2)
    is_odd = (first + np.arange(len(rows))) % 2 == 1
    reads[is_odd] = reads[is_odd, :, ::-1]
    return reads.reshape(-1, 2), second[-1]


def _spread(reads: Floats, parts: int) -> Floats:
    totals = np.floor(reads[:, None] * (np.arange(parts + 1) / parts)[:, None] + 0.5)
    return np.diff(totals, axis=1).reshape(-1, reads.shape[1])
