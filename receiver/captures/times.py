"""A logger's times as a steady axis: clocks that wrap, a first time that was cut, and stamps in bursts."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from nanorx.golden.arrays import Floats
from nanorx.support.errors import warn
from nanorx.support.sheets.cells import DAY_S

from .recording import Piece, concatenated

FIRST_ROWS = 16
_COUNTER_RANGES = (2.0**16, 2.0**32)  # millis() or micros(), as an int and as a long
_LONGEST_STEP = 1 / 32  # of the range: a longer step across a wrap is more likely a reset
_BURST_STEP = 0.1  # of the mean step
_MOST_DRIFT = 0.02


def counter_steps(ticks: Floats) -> Floats:
    """The steps between a counter's values, also where it wraps."""
    steps = np.diff(ticks)
    for size in _COUNTER_RANGES:
        steps[(steps > -size) & (steps < size * (_LONGEST_STEP - 1)) & (ticks[:-1] < size)] += size
    return steps


def usual_step(steps: Floats) -> float:
    """The median of those that advance, or 0."""
    return float(np.median(steps[steps > 0])) if np.any(steps > 0) else 0.0


def unwrapped(run: Iterator[Piece], unit_s: float | None, place: Callable[[int], str]) -> Iterator[Piece]:
    """A counter's ticks of `unit_s` as seconds, or with None, clock times that may pass midnight."""
    last, added = None, 0.0
    for piece in run:
        times = np.r_[of(piece)[0] if last is None else last, of(piece)]
        steps = np.diff(times)
        wraps = counter_steps(times) - steps if unit_s else -DAY_S * np.round(steps / DAY_S)
        if unit_s and wraps.any() and not added:
            row = np.flatnonzero(wraps)[0]
            warn(f"{place(piece.lines[row])}: took the time to wrap at {wraps[row]:.0f}, and counted on")
        offsets = added + wraps.cumsum()
        last, added = times[-1], offsets[-1]
        yield replace(piece, times=(times[1:] + offsets) * (unit_s or 1.0))


def without_cut_time(
    run: Iterator[Piece], longest_gap_s: float, place: Callable[[int], str]
) -> Iterator[Piece]:
    """A log that starts in mid-line has lost the first digits of its first time."""
    first = _first_rows(run)
    steps = np.diff(of(first)[:FIRST_ROWS])
    is_apart = len(steps) > 2 and not 0 <= steps[0] <= max(longest_gap_s, 4 * steps[1:].max())
    if is_apart and steps[1:].min() >= 0:
        warn(f"{place(first.lines[0])}: dropped this first row, since its time is far from the rest")
        first = first.rows(slice(1, None))
    return itertools.chain([first], run)


def from_zero(run: Iterator[Piece]) -> Iterator[Piece]:
    start = None
    for piece in run:
        start = of(piece)[0] if start is None else start
        yield replace(piece, times=of(piece) - start)


def are_bursts(times: Floats) -> bool:
    steps = np.diff(times)
    return bool(len(steps) and np.any((steps >= 0) & (steps <= _BURST_STEP * np.percentile(steps, 90))))


def paced(run: Iterator[Piece], period_s: float, source: str) -> Iterator[Piece]:
    """A row every `period_s`. The stamps only show whether that can be true."""
    rows = 0
    start = 0.0
    elapsed = 0.0
    longest = period_s
    for piece in run:
        times = of(piece)
        if not rows:
            start, longest = times[0], np.diff(times[:FIRST_ROWS]).max(initial=period_s)
        yield replace(piece, times=start + period_s * (rows + np.arange(len(times))))
        rows += len(times)
        elapsed = times[-1] - start
    if abs(elapsed - (rows - 1) * period_s) > _MOST_DRIFT * elapsed + 2 * longest:
        warn(
            f"{source}: its {rows:,} rows take {elapsed:g} s by their stamps, and "
            f"{(rows - 1) * period_s:g} s by capture.sample_period_s; check that, and that no rows were lost"
        )


def spread(run: Iterator[Piece], source: str) -> Iterator[Piece]:
    """Rows that share a stamp came since the stamp before, so they are spread evenly over that time."""
    held = _first_rows(run)  # the rows whose burst may go on
    before: list[tuple[float, float]] = []  # the row and time at which the last burst ended
    step, has_bursts = 0.0, False
    for piece in itertools.chain(run, [None]):
        held = held if piece is None else concatenated([held, piece])
        times = of(held)
        ends = np.flatnonzero(np.diff(times))
        if len(ends) < len(times) - 1 and not has_bursts:
            warn(
                f"{source}: several rows share a time stamp, and were spread evenly; if the samples are "
                "evenly spaced, --set capture.sample_period_s=… is more exact"
            )
            has_bursts = True
        if len(ends) + len(before) < 2 and piece is not None:
            continue
        rows, stamps = np.array([*before, *zip(ends, times[ends], strict=True)] or [(0, times[0])]).T
        every = np.arange(len(times))
        even = np.interp(every, rows, stamps)
        if len(rows) > 1:
            step = (stamps[-1] - stamps[0]) / (rows[-1] - rows[0])
        # The first and the last burst may be cut, so their rows keep the usual step.
        even += step * np.minimum(every - rows[0], 0)
        tail = every > rows[-1]
        even[tail] = stamps[-1] + step * (every[tail] - rows[-1]) if has_bursts and step else times[-1]
        done = len(times) if piece is None else int(rows[-1]) + 1
        yield replace(held, times=even).rows(slice(done))
        held, before = held.rows(slice(done, None)), [(-1, stamps[-1])]


def _first_rows(run: Iterator[Piece]) -> Piece:
    taken = []
    for piece in run:
        taken.append(piece)
        if sum(len(each.lines) for each in taken) >= FIRST_ROWS:
            break
    return concatenated(taken)


def of(piece: Piece) -> Floats:
    assert piece.times is not None
    return piece.times
