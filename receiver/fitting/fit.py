"""Choosing a table by cross-validation inside the training symbols, and scoring it on the rest."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from nanorx.golden import InputError, InputWarning, Measured, mlda
from nanorx.support.errors import warn

from ..captures.bits import read_bits
from ..captures.capture import Capture, open_recording, rereadable, symbols_of, whole
from ..captures.chance import Tally
from ..captures.recording import Recording
from ..design import Design, design_files
from ..fast import Decoded, FastReceiver
from ..quantise import quantise, without_multiplier
from ..table import HALF_STEP, Table
from .direct import RECIPES, train_directly
from .doubts import near_chance, rising_errors
from .response import MOST_TAPS, Response, fit_response
from .timing import find_timing
from .training import Training

MAX_TRAIN = 1_000_000
_FEWEST_SYMBOLS, _FOLDS = 10, 5
_FEWEST_TO_TEST = 30  # fewer cannot show guessing, so cross-validation is judged with them
_HEADROOM = 4  # times the largest training read that the counter still holds


@dataclass(frozen=True, eq=False)
class Fit:
    """`method` is "mlda" or "signed". `validation_errors` has each method's errors in cross-validation.

    `errors` and `threshold_errors` are among the `tested` symbols after the training ones. `design` has the
    timing and gain that were used, but no channel and no table. The reads are `counted` unless a gain made
    them from a sensor's readings. `doubts` repeats the warnings that the errors gave cause for.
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

    @property
    def is_poisson(self) -> bool:
        """Whether `response` is a channel model from which error rates can be believed."""
        return self.counted and self.response.has_poisson_spread and bool(self.response.taps[0].any())

    def files(self) -> dict[str, str]:
        """A complete design: `design.toml`, `table.json` and `taps.csv`."""
        link = self.response.link(self.table.architecture, self.design.settings.link.slot_s)
        assert isinstance(link.channel, Measured)
        channel = {"model": "measured", "taps": "taps.csv", "noise_rate": link.noise_rate}
        changes = {"channel": channel, "link.levels": list(link.levels)} if self.is_poisson else {}
        return design_files(self.design.with_values(changes), self.table, "fit", link.channel)


def fit(
    design: Design, path: str | Path, train: int, *, bits: str | Path | None = None, timing: bool = False
) -> Fit:
    """Make a table from the first `train` symbols of a recording. With `timing`, find the slots first."""
    if not _FEWEST_SYMBOLS <= train <= MAX_TRAIN:
        with open_recording(
            path, design, needs_bits=True
        ):  # a file that cannot be fitted is the first thing to say
            raise InputError(f"--train is {train}; give {_FEWEST_SYMBOLS} to {MAX_TRAIN:,} symbols")
    design, sent = (
        design.with_values({"receiver.table": None, "channel": None}),
        None if bits is None else read_bits(bits),
    )
    with open_recording(path, design, needs_bits=True) as opened:
        recording = rereadable(opened)
    design = _with_gain(
        recording, find_timing(recording, design, sent, train) if timing else design, sent, train
    )
    capture, sizes = whole(symbols_of(recording, design, sent)), design.architecture
    known = 0 if capture.bits is None else int(np.argmin(np.r_[capture.bits, -1] >= 0))
    if not known:
        raise InputError(
            f"{recording.source} holds no sent bits; give them with --bits FILE, or in a column named bit"
        )
    if train > known:
        raise InputError(
            f"--train is {train}, but {recording.source} has {known} symbols with their bits; give fewer"
        )
    training = Training.first(capture, train, sizes.types, MOST_TAPS)
    if min(np.bincount(training.bits, minlength=2)) < 2:
        raise InputError(f"the first {train} bits are nearly all the same; train on more symbols")

    low, high = design.settings.link.levels or (0.0, 1.0)
    response = fit_response(training, (low, high))

    def from_taps(part: Training) -> Table:
        link = fit_response(part, response.levels, len(response.taps)).link(
            sizes, design.settings.link.slot_s
        )
        return quantise(mlda(link, sizes.memory_bits), sizes)

    makers: list[tuple[str, Callable[[Training], Table]]] = [("mlda", from_taps)]
    if design.settings.receiver.signed_weights is not False:
        asked = design.settings.receiver.weight_bits if sizes.window == 1 else sizes.weight_bits
        signed = without_multiplier(replace(sizes, signed_weights=True, weight_bits=asked))
        makers += [("signed", partial(train_directly, sizes=signed, recipe=recipe)) for recipe in RECIPES]
    trials = [_cross_validate(make, training) for _, make in makers]
    scores = [(int(wrong.sum()), smoothed) for wrong, smoothed in trials]
    ranked = sorted(range(len(makers)), key=lambda number: sum(scores[number]))
    method, table = makers[ranked[0]][0], makers[ranked[0]][1](training)

    decoded = FastReceiver(table).trace(capture.counts, capture.run_starts)
    errors, tested = capture.errors(decoded.bits, train)
    validation = {makers[number][0]: scores[number][0] for number in reversed(ranked)}
    plain = capture.errors(_plain_threshold(training, capture), train)[0]
    counted = recording.kind != "trace" or design.settings.capture.gain is None
    doubts = _doubts(capture, np.r_[training.bits ^ trials[ranked[0]][0], decoded.bits[train:]], train)
    for doubt in doubts:
        warn(f"{recording.source}: {doubt}")
    return Fit(
        design,
        table,
        method,
        response,
        capture,
        decoded,
        train,
        validation,
        tested,
        errors,
        plain,
        counted,
        doubts,
    )


def _doubts(capture: Capture, decided: np.ndarray, train: int) -> tuple[str, ...]:
    """`decided` has the training symbols as cross-validation decided them, so none was seen in training."""
    assert capture.bits is not None
    sent = capture.bits
    end = np.flatnonzero(sent >= 0)[-1] + 1
    first = train if end - train >= _FEWEST_TO_TEST else 0
    wrong = (sent >= 0) & (sent != decided)
    found = (
        near_chance(Tally.of(sent[first:], decided[first:])),
        rising_errors(wrong[:end], capture.run_starts),
    )
    return tuple(filter(None, found))


def _with_gain(recording: Recording, design: Design, sent: np.ndarray | None, train: int) -> Design:
    """Samples that are counts, and fit the counter, stay counts. Other readings get a gain and an offset."""
    if recording.kind != "trace" or design.settings.capture.gain is not None:
        return design
    full = design.architecture.count.highest
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        readings = whole(symbols_of(recording, design, sent, raw=True)).counts[:train]
        try:
            if whole(symbols_of(recording, design, sent)).counts[:train].max() <= full:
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
    gain = full / min(_HEADROOM, max(full / 8, 1)) / (most - offset)
    return design.with_values({"capture.gain": float(f"{gain:.6g}"), "capture.offset": offset})


def _cross_validate(make: Callable[[Training], Table], training: Training) -> tuple[np.ndarray, float]:
    """Which symbols the integer receiver gets wrong when held out, and a smoothed count that breaks ties."""
    from scipy.special import ndtr

    folds = np.arange(len(training.bits)) * _FOLDS // len(training.bits)
    wrong = np.zeros(len(folds), dtype=bool)
    smoothed = 0.0
    for fold in range(_FOLDS):
        held = folds == fold
        table = make(training.rows(~held))
        decoded = FastReceiver(table).trace(training.counts, training.run_starts)
        margins = (decoded.sums - table.thresholds[decoded.states] - HALF_STEP) * (2 * training.bits - 1)
        wrong[held] = margins[held] < 0
        smoothed += float(ndtr(-4 * margins[held] / np.abs(margins[held]).mean()).sum())
    return wrong, smoothed


def _plain_threshold(training: Training, capture: Capture) -> np.ndarray:
    """The decisions of the threshold, on a slot's total or on one read, that is best in training."""
    # Under heavy interference one late read beats the total, which alone would be too easy a baseline.
    signals = [capture.counts.sum(axis=1), *capture.counts.T]
    splits = [_best_split(signal[: len(training.bits)], training.bits) for signal in signals]
    (_, threshold, upright), signal = min(zip(splits, signals, strict=True), key=lambda pair: pair[0][0])
    return (signal > threshold) == upright


def _best_split(signal: np.ndarray, bits: np.ndarray) -> tuple[int, float, bool]:
    """The fewest errors that a threshold makes, that threshold, and whether ones lie above it."""
    values, order = np.unique(signal, return_inverse=True)
    wrong = np.cumsum(np.bincount(order, 2.0 * bits - 1)) + np.count_nonzero(bits == 0)
    upright = bool(wrong.min() <= len(bits) - wrong.max())
    errors = wrong if upright else len(bits) - wrong
    best = int(errors.argmin())
    return int(errors[best]), float(values[best : best + 2].mean()), upright
