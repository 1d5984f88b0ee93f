"""Fitting a receiver that never sleeps, to the first symbols of a recording."""

from contextlib import nullcontext, suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from nanorx.golden import InputError
from nanorx.golden.arrays import Bits
from nanorx.golden.symbols import symbols_of
from nanorx.support.errors import quiet
from nanorx.support.progress import working_through

from ..captures.capture import inputs_of, takes_ticks
from ..captures.recording import Recording, slots_ahead
from ..captures.rows import Capture, chosen_rows, decided_slots, whole, windows
from ..captures.slots import slots_of
from ..captures.ticks import whole_runs
from ..design import Design
from ..fast import FastReceiver
from ..scoring.score import Score
from .doubts import error_doubts
from .fitted import LOOP_KEYS, Fitted, without
from .loops.search import fit_loops
from .loops.signal import has_several_time_axes, timings_near, training_signals
from .response import MOST_TAPS
from .samples import gain_for, with_sample_format
from .tested import Rows, rows_of
from .timing import MOST_TIMED_SYMBOLS, find_timing
from .training import Training
from .validation import FOLDS, Choice, choose_table, shortest_good

_FEWEST_OF_A_LEVEL = 2
_CLOSE_START = 0.15  # slots


class _Candidate(NamedTuple):
    """The best table for one delay, the recording's `slots` for it, and the slot at which training ends."""

    choice: Choice
    slots: Capture
    end: int


def fit_slots(
    designs: list[Design], recording: Recording, sent: Bits | None, train: int, timing: bool
) -> Fitted:
    """`designs` differ in their delay, the longest first."""
    design = designs[0]
    if timing and has_several_time_axes(recording, design):
        raise InputError(
            f"{recording.source} begin at different times, and --find-timing gives one start for all; "
            "set tracking.wake, or cut each file at its first slot"
        )
    with quiet() if design.tracks else nullcontext():  # the loops' own cut warns instead
        candidates = _candidates(recording, designs, sent, train, timing)
    choices = [each.choice for each in candidates]
    choice, slots, end = candidates[shortest_good(choices)]
    counted = recording.kind != "trace" or choice.design.settings.capture.gain is None

    sizes = choice.table.architecture
    capture = windows(slots, slots_ahead(sizes))
    slot_numbers = decided_slots(slots, slots_ahead(sizes))
    decoded = FastReceiver(choice.table).trace(capture.counts, capture.run_starts)
    rows = fixed_clock = Rows(capture, decoded, int(slot_numbers.searchsorted(end)), Score())
    if takes_ticks(design):
        choice = _with_blocks(choice, recording, sent, train)
        final = choice.design.with_table(choice.table)
        rows = rows_of(final, whole_runs(inputs_of(recording, final, sent)), train)
        decided = symbols_of(rows.decoded.bits, sizes.levels)
    else:
        decided = symbols_of(decoded.bits, sizes.levels)
        # As cross-validation decided them, so that no symbol is judged by a table that was trained on it.
        decided[slot_numbers.searchsorted(choice.training.slots)] = choice.best.decided
    doubts = error_doubts(rows.capture, decided, rows.test_start, choice.response.are_in_order)
    if slipped := rows.score.slip_fault():
        doubts.append(slipped)
    return Fitted(choice, choices, rows, fixed_clock, doubts, counted)


def _with_blocks(bare: Choice, recording: Recording, sent: Bits | None, train: int) -> Choice:
    """With the design's loops and sensor. The training and its errors stay those of the fixed clock."""
    design, choice = bare.design, bare
    if design.tracks:
        with quiet():
            signals = training_signals(recording, design, sent, min(train, MOST_TIMED_SYMBOLS))
        choice = fit_loops(bare, signals)
    capture = design.settings.capture
    if capture.sample_bits and capture.gain:
        design = with_sample_format(
            design, recording, float(np.ptp(choice.training.counts)) / abs(capture.gain)
        )
    design = without(design, *LOOP_KEYS)
    return replace(bare, design=design, table=design.with_table(choice.table).table, best=choice.best)


def _candidates(
    recording: Recording, designs: list[Design], sent: Bits | None, train: int, timing: bool
) -> list[_Candidate]:
    """One for each delay, the shortest first. All are scored on the symbols that the longest can decide."""
    longest = slots_ahead(designs[0].architecture)
    candidates: list[_Candidate] = []
    for each in working_through("Training tables", designs):
        try:
            timings = [find_timing(recording, each, sent, train)] if timing else [each]
        except InputError:
            if not candidates:
                raise
            break  # this delay is too short to show any timing
        if each.settings.tracking.timing and not timing:
            timings = timings_near(recording, each, sent, train)
        with quiet() if candidates else nullcontext():
            tried = [_candidate(recording, timed, sent, train, longest) for timed in timings]
        candidates.append(_best_timed(tried))
    return candidates[::-1]


def _candidate(
    recording: Recording, design: Design, sent: Bits | None, train: int, longest: int
) -> _Candidate:
    scaled = _with_gain(recording, design, sent, train)
    slots = whole(slots_of(recording, scaled, sent))
    end = _training_end(slots, train, recording.source)
    if design.settings.tracking.timing:  # the sender's slots are known only as far as they were sought
        train = min(train, MOST_TIMED_SYMBOLS)
    seen = chosen_rows(slots, np.arange(_training_end(slots, train, recording.source)))
    sizes = scaled.architecture
    training = Training.of(seen, slots_ahead(sizes), sizes.types, MOST_TAPS)
    _require_each_level(training, train)
    folds = np.flatnonzero(seen.symbols >= 0).searchsorted(training.slots) * FOLDS // train
    scored = np.isin(training.slots, decided_slots(seen, longest))
    return _Candidate(choose_table(scaled, training, folds, scored), slots, end)


def _best_timed(candidates: list[_Candidate]) -> _Candidate:
    """The first has the user's own start. Another must be better and, unless it is close, clearly so."""
    own, found = candidates[0].choice, candidates[-1].choice
    starts = [each.design.settings.capture.start_s or 0.0 for each in (own, found)]
    is_close = abs(starts[0] - starts[1]) < _CLOSE_START * own.design.settings.link.slot_s
    margin = 0.0 if is_close else np.sqrt(found.best.score + 1)
    return candidates[-1] if found.best.score + margin < own.best.score else candidates[0]


def _training_end(slots: Capture, train: int, source: str) -> int:
    """The slot after the last training symbol. Slots with no sent symbol may end a run, but not break one."""
    is_known = slots.symbols >= 0
    resumes = np.setdiff1d(np.flatnonzero(is_known[1:] & ~is_known[:-1]) + 1, slots.run_starts)
    known = np.flatnonzero(is_known[: min(resumes, default=len(is_known))])
    if not len(known):
        column = "bit" if slots.levels == 2 else "bits or sent_level"
        raise InputError(
            f"{source} holds no sent bits; give them with --bits FILE, or in a column named {column}"
        )
    if train > len(known):
        raise InputError(
            f"--train is {train}, but {source} has {len(known)} symbols with their bits; give fewer"
        )
    return int(known[train - 1]) + 1


def _require_each_level(training: Training, train: int) -> None:
    visits = np.bincount(training.symbols, minlength=training.levels)
    if visits.min() >= _FEWEST_OF_A_LEVEL:
        return
    if not visits.any():
        raise InputError("no training run is longer than the look-ahead; lower receiver.delay")
    if training.levels == 2:
        raise InputError(f"the first {train} bits are nearly all the same; train on more symbols")
    raise InputError(
        f"level {visits.argmin()} is nearly absent from the first {train} symbols; "
        f"train on more, or check that the sender has {training.levels} levels"
    )


def _with_gain(recording: Recording, design: Design, sent: np.ndarray | None, train: int) -> Design:
    """Samples that are counts, and fit the counter, stay counts. Other readings get a gain and an offset."""
    if recording.kind != "trace" or design.settings.capture.gain is not None:
        return design
    full = design.architecture.count.highest
    with quiet():
        readings = whole(slots_of(recording, design, sent, raw=True)).counts[:train]
        is_raw = design.settings.capture.sample_bits is not None
        with suppress(InputError):  # they are no counts
            if not is_raw and whole(slots_of(recording, design, sent)).counts[:train].max() <= full:
                return design
    least, most = float(readings.min()), float(readings.max())
    if least == most:
        raise InputError(
            f"{recording.source} is constant over the training symbols; check capture.column and start_s"
        )
    # A true zero is kept where it costs little, so that a drift in gain stays a pure scaling.
    offset = 0.0 if 0 <= least <= most - least else least - (most - least) / 2
    gain = gain_for(most - offset, design)
    return design.with_values({"capture.gain": float(f"{gain:.6g}"), "capture.offset": offset})
