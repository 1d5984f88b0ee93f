"""The ways to make a table from training symbols, and the best of them by cross-validation."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from nanorx.golden import golden_table
from nanorx.golden.arrays import Floats, Integers
from nanorx.golden.symbols import symbols_of, wrong_bits

from ..captures.recording import reads_in_row
from ..design import Design
from ..fast import Decoded, FastReceiver
from ..quantise import quantise, without_multiplier
from ..table import HALF_STEP, Table
from ..table.architecture import Architecture
from .direct import RECIPES, RIDGES, level_shares, train_directly
from .response import MOST_TAPS, Response, fit_response
from .tail import by_least_squares, from_response
from .training import Training

FOLDS = 5
_SYMBOLS_FOR_A_LATE_TAP = 16
_SHARPNESS = 4  # standard deviations that a mean margin counts as, when errors are smoothed


@dataclass(frozen=True, eq=False)
class Trial:
    """A way to make a table, with the symbols that it `decided` while they were held out.

    `errors` counts their wrong bits. The `score` adds a smoothed count, which breaks ties. It has
    a table for each fold.
    """

    method: str
    decided: np.ndarray
    errors: int
    score: float
    tables: list[Table]


@dataclass(frozen=True, eq=False)
class Choice:
    """The `best` trial for a design, its `table` from all of `training`, and each method's `errors`."""

    design: Design
    training: Training
    response: Response
    table: Table
    best: Trial
    errors: dict[str, int]


def choose_table(design: Design, training: Training, folds: Integers, scored: np.ndarray) -> Choice:
    """`folds` says when each symbol is held out. Only the `scored` ones count."""
    own_reads = training.first_reads(reads_in_row(design.architecture))
    response = fit_response(own_reads, tuple(design.settings.link.levels or (0.0, 1.0)))
    if training.levels > 2:
        design = design.with_values({"link.levels": list(response.levels)})
    by_fold = [_methods(design, training.rows(folds != fold), response) for fold in range(FOLDS)]
    trials = [
        _trial(methods[0].name, [method.table() for method in methods], training, folds, scored)
        for methods in zip(*by_fold, strict=True)
    ]
    ranked = sorted(range(len(trials)), key=lambda number: trials[number].score)
    table = _methods(design, training, response)[ranked[0]].table()
    errors = {trials[number].method: trials[number].errors for number in reversed(ranked)}
    zones = design.architecture.zones
    return Choice(design, training, response, table.with_zones(zones), trials[ranked[0]], errors)


def shortest_good(choices: list[Choice]) -> int:
    """Look-ahead costs hardware and time, so it must gain more than the chance spread of an error count."""
    best = min(each.best.score for each in choices)
    return next(number for number, each in enumerate(choices) if each.best.score <= best + np.sqrt(best + 1))


class _Method(NamedTuple):
    """`table` makes one with a zone for each level."""

    name: str
    table: Callable[[], Table]


def _methods(design: Design, training: Training, response: Response) -> list[_Method]:
    name = "equaliser" if design.architecture.looks_ahead else "mlda"
    methods = [_Method(name, partial(_from_taps, design, training, response))]
    if design.settings.receiver.signed_weights is False:
        return methods
    sizes = _signed(design)
    shares = level_shares(training, sizes)
    if registers := design.tail_registers:
        if response.levels[0] > response.levels[-1]:  # a register holds 0 for an empty channel
            shares = 1 - shares
        tables = [partial(by_least_squares, training, sizes, registers, shares, ridge) for ridge in RIDGES]
    else:
        tables = [partial(train_directly, training, sizes, recipe, shares) for recipe in RECIPES]
    return methods + [_Method("signed", table) for table in tables]


def _from_taps(design: Design, training: Training, response: Response) -> Table:
    sizes = replace(design.architecture, zones=0)
    length = len(response.taps)
    if design.tail_registers:  # they smooth the taps, so more of those can be borne
        length = max(min(MOST_TAPS, len(training.symbols) // _SYMBOLS_FOR_A_LATE_TAP), length)
    refitted = fit_response(training.first_reads(reads_in_row(sizes)), response.levels, length)
    if design.tail_registers:
        return from_response(design, sizes, refitted)
    return quantise(golden_table(refitted.link(sizes, design.settings.link.slot_s), sizes.memory_bits), sizes)


def _signed(design: Design) -> Architecture:
    sizes = replace(design.architecture, zones=0)
    asked = design.settings.receiver.weight_bits if sizes.window == 1 else sizes.weight_bits
    return without_multiplier(replace(sizes, signed_weights=True, weight_bits=asked))


def _trial(
    method: str, tables: list[Table], training: Training, folds: Integers, scored: np.ndarray
) -> Trial:
    """Run each fold's integer receiver through all the symbols, and keep its decisions for those held out."""
    decided = np.zeros(len(folds), dtype=np.uint8)
    smoothed = 0.0
    for fold, table in enumerate(tables):
        held = folds == fold
        decoded = FastReceiver(table).trace(training.counts, training.run_starts)
        decided[held] = symbols_of(decoded.bits, training.levels)[held]
        smoothed += smoothed_errors(_margins(table, decoded, training.symbols)[held & scored])
    errors = int(wrong_bits(training.levels)[training.symbols, decided][scored].sum())
    return Trial(method, decided, errors, errors + smoothed, tables)


def smoothed_errors(margins: Floats) -> float:
    """The errors that a little more noise would bring to sums so far inside their right zones."""
    from scipy.special import ndtr

    return float(ndtr(-_SHARPNESS * margins / np.abs(margins).mean()).sum()) if len(margins) else 0.0


def _margins(table: Table, decoded: Decoded, sent: np.ndarray) -> Floats:
    """How far each sum lies inside the zone of its `sent` symbol. It is negative for an error."""
    edges = np.pad(table.threshold_rows + HALF_STEP, ((0, 0), (1, 1)), constant_values=(-np.inf, np.inf))
    return np.minimum(
        decoded.sums - edges[decoded.states, sent], edges[decoded.states, sent + 1] - decoded.sums
    )
