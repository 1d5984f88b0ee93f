"""Reads from a sampled trace. Each sample holds until the next, and a read takes its share of each."""

import itertools
from collections.abc import Iterable, Iterator

import numpy as np

from nanorx.golden import InputError
from nanorx.golden.arrays import Floats
from nanorx.support.errors import warn
from nanorx.support.wording import several

from ..design import Design
from .counted import CUTS_AT_ONCE, MAX_READS, Reads
from .recording import Piece, Recording
from .times import usual_step

_SAMPLES_FOR_PERIOD = 16
GAP_PERIODS = 2.5  # uneven sampling stays below this
_GAP_SLOTS_WITH_WAKE = 16  # a gap can spoil one packet at most
# Edges in time, the samples between them, and their symbols.
_Intervals = Iterator[tuple[Floats, Floats, Floats | None]]
# The columns of a row in `_without_gaps`. Its readings start at the last.
_TIME, _LINE, _NUMBER, _SYMBOL, _READINGS = range(5)
_NEEDS_GAIN = "for a sensor's readings, let `nanorx fit` choose a gain, or --set capture.gain=…"


def trace_reads(
    recording: Recording, pieces: Iterable[Piece], design: Design, summed: bool, cuts: int
) -> Iterator[Reads]:
    """The mean reading in the `cuts` equal parts of each slot or, if the samples are `summed`, the count."""
    settings = design.settings.capture
    read_s = design.settings.link.slot_s / cuts
    period, pieces = _period(recording, iter(pieces))
    if period > GAP_PERIODS * design.settings.link.slot_s:
        warn(
            f"{recording.source}: its samples are {period:g} s apart, which is several slots; "
            "check link.slot_s, and if the times are not seconds, give their unit with capture.time_unit_s"
        )
    if recording.kind == "total":
        intervals = _between_totals(recording, pieces, design, period)
    else:
        intervals = _without_gaps(recording, pieces, design, period, summed)
    if design.settings.tracking.timing and settings.start_s is not None:
        intervals = _from_the_start(recording, intervals, design, period, summed)
    # The edges between samples that the next read may still need, the integral up to each, and the symbols.
    edges = np.empty(0)
    integral = np.zeros((1, 1))
    symbols = np.empty(0)
    start = settings.start_s
    done = 0
    has_symbols = False
    for times, values, more_symbols in intervals:
        if not len(edges):
            start = times[0] if start is None else start
            if start < times[0] - period:
                raise InputError(
                    f"{recording.source} begins at {times[0]:g} s, after capture.start_s; "
                    "start there or later"
                )
            edges, integral = times[:1], np.zeros((1, values.shape[1]))
        assert start is not None
        added = values if summed else values * np.diff(times)[:, None] / read_s
        edges = np.r_[edges, times[1:]]
        integral = np.vstack([integral, integral[-1] + added.cumsum(axis=0)])
        has_symbols = more_symbols is not None
        symbols = np.r_[symbols, np.full(len(values), np.nan) if more_symbols is None else more_symbols]
        end = min(edges[-1], np.inf if settings.end_s is None else settings.end_s)
        stop = np.floor((end - start + 1e-3 * min(period, read_s)) / read_s)
        if stop - done > MAX_READS * (cuts / design.architecture.reads):
            raise InputError(
                f"{recording.source}: over {MAX_READS:,} reads at once; "
                "check link.slot_s and capture.time_unit_s"
            )
        while stop > done:
            last = int(min(stop, done + CUTS_AT_ONCE))
            ends = start + read_s * np.arange(done, last + 1)
            totals = np.column_stack([np.interp(ends, edges, column) for column in integral.T])
            middles = start + (np.arange(done, last) + 0.5) * read_s
            held = symbols[np.clip(edges.searchsorted(middles, "right") - 1, 0, len(symbols) - 1)]
            # Rounding the running total shares out a sample that straddles two reads, and loses nothing.
            yield Reads(
                np.diff(np.floor(totals + 0.5001) if summed else totals, axis=0),
                held if has_symbols else None,
            )
            done = last
        needed = max(int(edges.searchsorted(start + read_s * done, "right")) - 2, 0)
        edges = edges[needed:]
        integral = integral[needed:] - integral[needed]
        symbols = symbols[needed:]
    if (
        start is not None
        and not (design.settings.tracking.timing or design.wakes)
        and done % cuts == 0
        and end - start - done * read_s > period / 2
    ):
        warn(f"{recording.source}: dropped a last partial slot of {end - start - done * read_s:.3g} s")


def _from_the_start(
    recording: Recording, intervals: _Intervals, design: Design, period: float, summed: bool
) -> _Intervals:
    """A timing loop needs only a rough start. The first sample stands in for up to a slot before it."""
    start = design.settings.capture.start_s
    for times, values, symbols in itertools.islice(intervals, 1):
        missing = times[0] - start
        if 0 < missing <= design.settings.link.slot_s:
            if missing > period:
                warn(f"{recording.source} begins {missing:g} s after capture.start_s; held its first sample")
            held = np.round(values[:1] * missing / (times[1] - times[0])) if summed else values[:1]
            yield np.array([start, times[0]]), held, None if symbols is None else np.full(1, np.nan)
        yield times, values, symbols
    yield from intervals


def _period(recording: Recording, pieces: Iterator[Piece]) -> tuple[float, Iterator[Piece]]:
    """The usual time between samples, and the pieces again."""
    taken, times = [], np.empty(0)
    for piece in pieces:
        taken.append(piece)
        if piece.times is None or len(times := np.r_[times, piece.times]) > _SAMPLES_FOR_PERIOD:
            break
    period = usual_step(np.diff(times[: _SAMPLES_FOR_PERIOD + 1])) or recording.period
    if not period:
        raise InputError(
            f"{recording.source}: its time does not advance; correct it, or --set capture.time_column=…"
        )
    return period, itertools.chain(taken, pieces)


def longest_gap(design: Design, period: float) -> float:
    usual = design.settings.link.slot_s * (_GAP_SLOTS_WITH_WAKE if design.wakes else 1)
    longest = design.settings.capture.max_gap_s or max(usual, GAP_PERIODS * period)
    return longest * (1 + 1e-9)


def _long_gap(place: str, seconds: float) -> InputError:
    return InputError(
        f"{place}: a gap of {seconds:g} s ends here, too long to interpolate; "
        "split the recording, or raise capture.max_gap_s"
    )


def _require_advance(recording: Recording, piece: Piece, steps: Floats) -> None:
    for row in np.flatnonzero(steps <= 0)[:1]:
        if steps[row] == 0:
            can_be_paced = recording.kind == "trace" and recording.period is None
            step = "" if can_be_paced else "remove the times and "
            cure = f"if the samples are evenly spaced, {step}--set capture.sample_period_s=…"
        else:
            cure = "correct it, or if another recording starts here, number them in a column named run"
        raise InputError(f"{recording.place(piece.lines[row])}: the time does not advance; {cure}")


def _between_totals(
    recording: Recording, pieces: Iterable[Piece], design: Design, period: float
) -> _Intervals:
    """What a total adds was counted since the row before, so a missing row loses no count."""
    last, gaps = None, 0
    for piece in pieces:
        if piece.times is None:
            edges = (last or 0.0) + period * np.arange(len(piece.values) + 1)
        else:
            if last is None:
                last = piece.times[0] - period if piece.since is None else piece.since
            edges = np.r_[last, piece.times]
        last, steps = edges[-1], np.diff(edges)
        _require_advance(recording, piece, steps)
        for row in np.flatnonzero(steps - period > longest_gap(design, period))[:1]:
            raise _long_gap(recording.place(piece.lines[row]), steps[row] - period)
        gaps += int(np.count_nonzero(steps > GAP_PERIODS * period))
        yield edges, piece.values, piece.symbols
    if gaps:
        warn(f"{recording.source}: spread the counts evenly over {gaps:,} gaps in time")


def _without_gaps(
    recording: Recording, pieces: Iterable[Piece], design: Design, period: float, summed: bool
) -> _Intervals:
    """Samples with their edges in time, of which there is one more. A missing one is interpolated."""
    last = np.empty((0, 0))
    latest = -np.inf
    rows = filled = gaps = 0
    has_symbols = False
    for piece in pieces:
        if summed:
            recording.require_counts(piece, _NEEDS_GAIN)
        times = period * (rows + np.arange(len(piece.values))) if piece.times is None else piece.times
        _require_advance(recording, piece, np.diff(times, prepend=latest))
        has_symbols, latest = piece.symbols is not None, times[-1]
        symbols = piece.symbols if piece.symbols is not None else np.zeros(len(times))
        known = np.column_stack([times, piece.lines, rows + np.arange(len(times)), symbols, piece.values])
        known = known[np.isfinite(piece.values).all(axis=1)]
        if not rows:
            first_time = times[0]
        rows += len(times)
        if not len(known):
            continue
        if not len(last):
            last = known[:0]
            if known[0, _NUMBER]:  # before the first reading there is nothing to interpolate, so it is held
                last = known[:1].copy()
                last[0, [_TIME, _NUMBER]] = first_time, 0
                filled += 1
        known = np.vstack([last, known])
        last = known[-1:]
        steps = np.diff(known[:, _TIME])
        apart = np.where(steps > GAP_PERIODS * period, np.round(steps / period), np.diff(known[:, _NUMBER]))
        missing = apart - 1
        for row in np.flatnonzero((missing > 0) & (steps - period > longest_gap(design, period)))[:1]:
            raise _long_gap(recording.place(int(known[row + 1, _LINE])), steps[row] - period)
        filled += int(missing.sum())
        gaps += int(np.count_nonzero(missing))
        if missing.any():
            places = np.r_[0, np.cumsum(apart)]
            every = np.arange(places[-1] + 1)
            held = known[places.searchsorted(every, "right") - 1, _SYMBOL]
            known = np.column_stack([np.interp(every, places, column) for column in known.T])
            known[:, _SYMBOL] = held
            if summed:
                known[:, _READINGS:] = known[:, _READINGS:].round()
        if len(known) > 1:
            yield known[:, _TIME], known[:-1, _READINGS:], known[:-1, _SYMBOL] if has_symbols else None
    if not len(last):
        raise InputError(f"{recording.source} holds no readings; check capture.column")
    edges = last[0, _TIME] + np.array([0, period])
    yield edges, last[:, _READINGS:], last[:, _SYMBOL] if has_symbols else None
    if filled:
        warn(f"{recording.source}: interpolated {filled:,} missing samples in {several(max(gaps, 1), 'gap')}")
