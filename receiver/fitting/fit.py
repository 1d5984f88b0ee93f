"""Choosing a table by cross-validation inside the training symbols, and scoring it on the rest."""

import warnings
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from nanorx.golden import InputError, InputWarning, Measured
from nanorx.golden.arrays import Bits
from nanorx.golden.symbols import symbols_of
from nanorx.support.arguments import checked
from nanorx.support.errors import warn
from nanorx.support.progress import working_through

from ..captures.capture import inputs_of, open_recording, read_symbols, rereadable, takes_ticks
from ..captures.files import Paths
from ..captures.inputs import as_trace
from ..captures.recording import Recording, reads_in_row, slots_ahead
from ..captures.rows import Capture, chosen_rows, decided_slots, whole, windows
from ..captures.sent import sent_packets
from ..captures.slots import slots_of
from ..captures.ticks import as_sampled, whole_runs
from ..derive.loops import Choices
from ..design import Design, design_files
from ..fast import Decoded, FastReceiver
from ..scoring.margins import doubtful_below
from ..scoring.score import Score
from ..table import Table
from .baseline import plain_thresholds
from .doubts import UnfitError, error_doubts, wake_doubts
from .loops.search import fit_loops
from .loops.signal import (
    has_several_time_axes,
    sampled_for_loops,
    timings_near,
    training_signals,
)
from .packets.learn import learn, with_true_wait
from .response import MOST_TAPS, Response
from .samples import gain_for, ticks_of_samples, with_sample_format
from .tested import Rows, rows_of
from .timing import MOST_TIMED_SYMBOLS, find_timing
from .training import Training
from .validation import FOLDS, Choice, choose_table, shortest_good

MAX_TRAIN = 1_000_000
_FEWEST_SYMBOLS = 10
_FEWEST_OF_A_LEVEL = 2
_CLOSE_START = 0.15  # slots
# A fitted table holds these choices, and a design that made them would derive other loops.
_LOOP_KEYS = [f"tracking.{choice.name}" for choice in fields(Choices)]


@dataclass(frozen=True, eq=False)
class Fit:
    """A table made from a recording, and how it did. All errors are bit errors.

    Parameters:
        design: Has the timing, gain, levels and delay that were used, but no channel and no table.
        table: The chosen receiver.
        method: "mlda" or, with look-ahead, "equaliser", both from the fitted taps; or "signed".
        response: The fitted taps, noise and levels.
        capture: The whole recording, as `table` takes it.
        decoded: What `table` makes of it.
        train: How many symbols were given to train on.
        validation_errors: Each method's errors in cross-validation, at the chosen delay.
        tested: How many bits were compared after the training symbols.
        errors, threshold_errors: Those among them that `table`, and plain thresholds, got wrong.
        counted: False if a gain made the reads from a sensor's readings.
        doubts: The warnings that the errors gave cause for.
        test_start: The first row of `capture` after the training symbols.
        delay_errors: The errors in cross-validation for each delay that was tried.
        followed: With loops and no `wake`, the whole recording's score. `table` then has the loops,
            `capture` is as they cut and scaled it, and `errors` are the closed loop's. The plain thresholds
            keep a fixed clock.
        slips: The slots that the loops slipped after the training symbols, which `errors` does not count.
        received: With `tracking.wake`, the score of all recordings. `capture` then has a run for each packet
            that stands for a sent one.
        separation: With `wake`, how many times the weakest start of a training packet is as high as the
            highest rise in the idle parts, up to 16.

    >>> from nanorx.receiver import load_design
    >>> result = fit(load_design("examples/design.toml"), "examples/counts.csv", train=20)
    >>> result.tested, sorted(result.files())
    (4, ['design.toml', 'table.json', 'taps.csv'])
    """

    design: Design
    table: Table
    method: str
    response: Response
    capture: Capture
    decoded: Decoded
    train: int
    validation_errors: dict[str, int]
    tested: int
    errors: int
    threshold_errors: int
    counted: bool = True
    doubts: tuple[str, ...] = ()
    test_start: int = 0
    delay_errors: dict[int, int] = field(default_factory=dict)
    followed: Score | None = None
    slips: int = 0
    received: Score | None = None
    separation: float | None = None

    @property
    def is_poisson(self) -> bool:
        """Whether `response` is a channel model from which error rates can be believed."""
        response = self.response
        has_signal = bool(response.taps[: 1 + slots_ahead(self.table.architecture)].any())
        is_whole = self.counted and not self.received  # taps do not show what wakes the receiver
        return is_whole and response.has_poisson_spread and response.are_in_order and has_signal

    def files(self) -> dict[str, str]:
        """A complete design: `design.toml`, `table.json` and `taps.csv`."""
        link = self.response.link(self.table.architecture, self.design.settings.link.slot_s)
        assert isinstance(link.channel, Measured)
        channel = {"model": "measured", "taps": "taps.csv", "noise_rate": link.noise_rate}
        changes = {"channel": channel, "link.levels": list(link.levels)} if self.is_poisson else {}
        return design_files(self.design.with_values(changes), self.table, "fit", link.channel)


class _Candidate(NamedTuple):
    """The best table for one delay, the recording's `slots` for it, and the slot at which training ends."""

    choice: Choice
    slots: Capture
    end: int


class _Fitted(NamedTuple):
    """`choice` has the final design and table, and `choices` are the best for each delay.

    `rows` are the fitted receiver's, and `plain_rows` those for the plain thresholds.
    """

    choice: Choice
    choices: list[Choice]
    rows: Rows
    plain_rows: Rows
    doubts: list[str]
    counted: bool
    separation: float | None = None


@checked
def fit(
    design: Design, path: Paths, train: int, *, bits: str | Path | None = None, timing: bool = False
) -> Fit:
    """Make a table from the first symbols of a recording, and test it on the rest.

    Parameters:
        design: Gives the slot and the hardware's sizes, and needs no channel. The length of `link.levels`
            says how many levels there are. With CSK, `receiver.delay` is the longest look-ahead to try.
            The blocks of `[tracking]` are fitted too.
        path: The recording, or a list of them.
        train: How many symbols to train on, from 10 to a million.
        bits: A file of the sent bits or level numbers, if the recording does not hold them.
        timing: Whether to find the start and the length of the slots first.

    >>> from nanorx.receiver import load_design
    >>> design = load_design("examples/design.toml")
    >>> fit(design, "examples/counts.csv", train=20).table.weights.shape
    (8, 4)
    """
    design = design.with_values({"receiver.table": None, "channel": None})
    # A file that cannot be fitted is the first thing to say.
    with open_recording(path, design, needs_bits=True, bits=bits) as opened:
        if not _FEWEST_SYMBOLS <= train <= MAX_TRAIN:
            raise InputError(f"--train is {train}; give {_FEWEST_SYMBOLS} to {MAX_TRAIN:,} symbols")
        _require_whole_memory(design)
        sent = read_symbols(bits, design)
        recording = rereadable(opened)
    if design.settings.capture.sample_bits:
        recording = as_trace(recording, design, ticks_of_samples(design))
    if design.settings.tracking.timing:
        recording, design = sampled_for_loops(recording, design)
    try:
        if design.wakes:
            fitted = _fit_packets(
                design, recording, _sent_packets(recording, design, sent, bits, train), train
            )
        else:
            fitted = _fit_slots(design, recording, sent, train, timing)
    except UnfitError as error:
        raise InputError(f"{recording.source}: {error}") from None
    for doubt in fitted.doubts:
        warn(f"{recording.source}: {doubt}")
    return _tested(fitted, train)


def _tested(fitted: _Fitted, train: int) -> Fit:
    choice, rows, plain_rows = fitted.choice, fitted.rows, fitted.plain_rows
    errors, tested = rows.capture.errors(rows.decoded.bits, rows.test_start)
    plain = plain_thresholds(
        choice.training, plain_rows.capture.counts, reads_in_row(choice.table.architecture)
    )
    return Fit(
        design=choice.design,
        table=choice.table,
        method=choice.best.method,
        response=choice.response,
        capture=rows.capture,
        decoded=rows.decoded,
        train=train,
        validation_errors=choice.errors,
        tested=tested,
        errors=errors,
        threshold_errors=plain_rows.capture.errors(plain, plain_rows.test_start)[0],
        counted=fitted.counted,
        doubts=tuple(fitted.doubts),
        test_start=rows.test_start,
        delay_errors={each.table.architecture.delay: each.best.errors for each in fitted.choices},
        followed=rows.score.followed,
        slips=rows.slips,
        received=rows.score.received,
        separation=fitted.separation,
    )


def _fit_slots(design: Design, recording: Recording, sent: Bits | None, train: int, timing: bool) -> _Fitted:
    if timing and has_several_time_axes(recording, design):
        raise InputError(
            f"{recording.source} begin at different times, and --find-timing gives one start for all; "
            "set tracking.wake, or cut each file at its first slot"
        )
    with _quiet() if design.tracks else nullcontext():  # the loops' own cut warns instead
        candidates = _candidates(recording, design, sent, train, timing)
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
    return _Fitted(choice, choices, rows, fixed_clock, doubts, counted)


def _sent_packets(
    recording: Recording, design: Design, sent: Bits | None, bits: str | Path | None, train: int
) -> Bits:
    if sent is None:
        sent = recording.sent
    if sent is None:
        own = {piece.run: piece.sent for piece in recording.pieces if piece.sent is not None}
        if not own:
            raise InputError(f"{recording.source} holds no list of sent bits; give them with --bits FILE")
        sent = np.concatenate(list(own.values()))
    try:
        packets = sent_packets(sent, design)
    except InputError as error:
        raise InputError(f"{bits or recording.source}: {error}") from None
    if train > len(sent):
        raise InputError(f"--train is {train}, but the sent packets have {len(sent)} symbols; give fewer")
    return packets


def _fit_packets(design: Design, recording: Recording, sent: Bits, train: int) -> _Fitted:
    if design.settings.tracking.false_wakes_an_hour:
        warn(f"{design.path}: tracking.false_wakes_an_hour is ignored; the recordings set the threshold")
    recording = as_sampled(recording, design, ticks_of_samples(design))
    designs = _with_each_delay(design)[::-1]
    with _quiet():  # the fitted receiver's own cut warns instead
        learnt = learn(recording, designs, sent, train)
    choice = learnt.chosen
    design = _without(
        choice.design, "tracking.false_wakes_an_hour", "capture.gain", "capture.offset", *_LOOP_KEYS
    )
    runs = whole_runs(inputs_of(recording, design.with_table(choice.table), sent.ravel()))
    table = with_true_wait(choice.table, runs, learnt.wakes)
    rows = rows_of(design.with_table(table), runs, train)
    trained = [each for each in rows.score.packets if each.sent in range(-(-train // sent.shape[1]))]
    if trained and "doubtful_margin" not in design.settings.tracking.model_fields_set:
        margin = doubtful_below([packet.margin for packet in trained])
        design = design.with_values({"tracking.doubtful_margin": margin})
        rows = rows_of(design.with_table(table), runs, train)
    choice = replace(choice, design=_without(design, "capture.start_s", "capture.end_s"), table=table)
    doubts = rows.score.warnings() + wake_doubts(learnt.unsure, learnt.separation)
    return _Fitted(choice, learnt.choices, rows, rows, doubts, recording.kind != "trace", learnt.separation)


def _with_blocks(bare: Choice, recording: Recording, sent: Bits | None, train: int) -> Choice:
    """With the design's loops and sensor. The training and its errors stay those of the fixed clock."""
    design, choice = bare.design, bare
    if design.tracks:
        with _quiet():
            signals = training_signals(recording, design, sent, min(train, MOST_TIMED_SYMBOLS))
        choice = fit_loops(bare, signals)
    capture = design.settings.capture
    if capture.sample_bits and capture.gain:
        design = with_sample_format(
            design, recording, float(np.ptp(choice.training.counts)) / abs(capture.gain)
        )
    design = _without(design, *_LOOP_KEYS)
    return replace(bare, design=design, table=design.with_table(choice.table).table, best=choice.best)


def _without(design: Design, *keys: str) -> Design:
    return design.with_values(dict.fromkeys(keys))


def _quiet() -> AbstractContextManager[None]:
    return warnings.catch_warnings(action="ignore", category=InputWarning)


def _require_whole_memory(design: Design) -> None:
    sizes = design.architecture
    if sizes.memory_bits % sizes.bits_per_symbol:
        raise InputError(
            f"{design.path}: receiver.memory_bits is {sizes.memory_bits}, and a symbol of "
            f"{sizes.levels} levels takes {sizes.bits_per_symbol} bits; "
            f"give a multiple of {sizes.bits_per_symbol}"
        )


def _with_each_delay(design: Design) -> list[Design]:
    """The design, and for look-ahead its copies with each shorter delay."""
    ahead = slots_ahead(design.architecture)
    shorter = [design.with_values({"receiver.delay": delay}) for delay in reversed(range(ahead))]
    if ahead and design.settings.receiver.signed_weights is False:
        warn(f"{design.path}: look-ahead is not tried, since it needs receiver.signed_weights = true")
        return shorter[-1:]
    return [design, *shorter]


def _candidates(
    recording: Recording, design: Design, sent: Bits | None, train: int, timing: bool
) -> list[_Candidate]:
    """One for each delay, the shortest first. All are scored on the symbols that the longest can decide."""
    designs = _with_each_delay(design)
    longest = slots_ahead(designs[0].architecture)
    candidates: list[_Candidate] = []
    for each in working_through("Training tables", designs):
        try:
            timings = [find_timing(recording, each, sent, train)] if timing else [each]
        except InputError:
            if not candidates:
                raise
            break  # this delay is too short to show any timing
        if design.settings.tracking.timing and not timing:
            timings = timings_near(recording, each, sent, train)
        with _quiet() if candidates else nullcontext():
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
    with _quiet():
        readings = whole(slots_of(recording, design, sent, raw=True)).counts[:train]
        try:
            is_raw = design.settings.capture.sample_bits is not None
            if not is_raw and whole(slots_of(recording, design, sent)).counts[:train].max() <= full:
                return design
        except InputError:
            pass
    least, most = float(readings.min()), float(readings.max())
    if least == most:
        raise InputError(
            f"{recording.source} is constant over the training symbols; check capture.column and start_s"
        )
    # A true zero is kept where it costs little, so that a drift in gain stays a pure scaling.
    offset = 0.0 if 0 <= least <= most - least else least - (most - least) / 2
    gain = gain_for(most - offset, design)
    return design.with_values({"capture.gain": float(f"{gain:.6g}"), "capture.offset": offset})
