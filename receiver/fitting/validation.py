"""The ways to make a table from training symbols, and the best of them by cross-validation."""

from dataclasses import dataclass, replace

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
from .direct import RECIPES, level_shares, train_directly
from .response import MOST_TAPS, Response, fit_response
from .tail import RIDGES, by_least_squares, from_response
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
    by_fold = [_tables(design, training.rows(folds != fold), response) for fold in range(FOLDS)]
    trials = [_trial(list(tables), training, folds, scored) for tables in zip(*by_fold, strict=True)]
    ranked = sorted(range(len(trials)), key=lambda number: trials[number].score)
    _, table = _tables(design, training, response, only=ranked[0])[0]
    errors = {trials[number].method: trials[number].errors for number in reversed(ranked)}
    zones = design.architecture.zones
    return Choice(design, training, response, table.with_zones(zones), trials[ranked[0]], errors)


def shortest_good(choices: list[Choice]) -> int:
    """Look-ahead costs hardware and time, so it must gain more than the chance spread of an error count."""
    best = min(each.best.score for each in choices)
    return next(number for number, each in enumerate(choices) if each.best.score <= best + np.sqrt(best + 1))


def _tables(
    design: Design, training: Training, response: Response, only: int | None = None
) -> list[tuple[str, Table]]:
    """Each method's name and its table, with a zone for each level; or `only` the one of that number."""
    receiver = design.settings.receiver
    sizes = replace(design.architecture, zones=0)
    if design.tail_registers:
        return _tables_with_tail(design, training, response, only)
    tables = []
    if only in (None, 0):
        refitted = fit_response(
            training.first_reads(reads_in_row(sizes)), response.levels, len(response.taps)
        )
        golden = golden_table(refitted.link(sizes, design.settings.link.slot_s), sizes.memory_bits)
        tables.append(("equaliser" if sizes.looks_ahead else "mlda", quantise(golden, sizes)))
    if only != 0 and receiver.signed_weights is not False:
        signed = _signed(design)
        shares = level_shares(training, signed)
        recipes = RECIPES if only is None else [RECIPES[only - 1]]
        tables += [("signed", train_directly(training, signed, recipe, shares)) for recipe in recipes]
    return tables


def _tables_with_tail(
    design: Design, training: Training, response: Response, only: int | None
) -> list[tuple[str, Table]]:
    sizes = replace(design.architecture, zones=0)
    tables = []
    if only in (None, 0):
        # The registers smooth the taps, so more of them can be borne than the response has.
        length = max(min(MOST_TAPS, len(training.symbols) // _SYMBOLS_FOR_A_LATE_TAP), len(response.taps))
        refitted = fit_response(training.first_reads(reads_in_row(sizes)), response.levels, length)
        tables.append(("equaliser" if sizes.looks_ahead else "mlda", from_response(design, sizes, refitted)))
    if only != 0 and design.settings.receiver.signed_weights is not False:
        signed = _signed(design)
        shares = level_shares(training, signed)
        if response.levels[0] > response.levels[-1]:  # a register holds 0 for an empty channel
            shares = 1 - shares
        for ridge in RIDGES if only is None else [RIDGES[only - 1]]:
            golden = by_least_squares(training, signed, design.tail_registers, shares, ridge)
            tables.append(("signed", quantise(golden, signed)))
    return tables


def _signed(design: Design) -> Architecture:
    sizes = replace(design.architecture, zones=0)
    asked = design.settings.receiver.weight_bits if sizes.window == 1 else sizes.weight_bits
    return without_multiplier(replace(sizes, signed_weights=True, weight_bits=asked))


def _trial(tables: list[tuple[str, Table]], training: Training, folds: Integers, scored: np.ndarray) -> Trial:
    """Run each fold's integer receiver through all the symbols, and keep its decisions for those held out."""
    decided = np.zeros(len(folds), dtype=np.uint8)
    smoothed = 0.0
    for fold, (_, table) in enumerate(tables):
        held = folds == fold
        decoded = FastReceiver(table).trace(training.counts, training.run_starts)
        decided[held] = symbols_of(decoded.bits, training.levels)[held]
        smoothed += smoothed_errors(_margins(table, decoded, training.symbols)[held & scored])
    errors = int(wrong_bits(training.levels)[training.symbols, decided][scored].sum())
    return Trial(tables[0][0], decided, errors, errors + smoothed, [table for _, table in tables])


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
