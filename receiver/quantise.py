"""From the golden table to the integer table."""

import math
from dataclasses import replace
from typing import Literal

import numpy as np

from nanorx.golden import GoldenTable, InputError
from nanorx.golden.arrays import Floats, Integers
from nanorx.golden.tail_design import noise_to_signal
from nanorx.support.arguments import checked

from .derive.tail import derive_tail
from .table import Table
from .table.architecture import Architecture

Scaling = Literal["per_state", "q_format"]
Rounding = Literal["around", "floor", "ceil", "trunc", "fix"]

_FILLS = np.linspace(1, 0.5, 33)  # of the word, by the largest weight


@checked
def quantise(
    golden: GoldenTable,
    architecture: Architecture,
    *,
    scaling: Scaling = "per_state",
    rounding: Rounding = "around",
    fraction_bits: int | None = None,
) -> Table:
    """Round `golden` to the word lengths of `architecture`.

    With more than two levels, a state's thresholds share one sum, whose weights compare the top level with
    the bottom one. Zones beyond one for each level are left empty.

    Parameters:
        golden: The floating-point table. Its states, reads and levels must be those of `architecture`.
        architecture: The word lengths and the zones.
        scaling: `per_state` scales each row until its largest weight fills the word, then re-centres its
            thresholds on the rounded weights. `q_format` has one binary point for the whole table.
        rounding: One of fxpmath's modes.
        fraction_bits: For `q_format`. By default, those left over by the largest weight's integer part.

    >>> golden = GoldenTable(np.array([[0.5, 0.25]]), signal=np.array([8.0, 2.0]))
    >>> table = quantise(golden, Architecture(reads=2, memory_bits=0, weight_bits=3))
    >>> table.weights.tolist(), table.thresholds.tolist()
    ([[7, 4]], [144])
    """
    if scaling not in ("per_state", "q_format"):
        raise InputError(f'scaling is {scaling!r}; give "per_state" or "q_format"')
    if golden.levels != architecture.levels:
        raise InputError(f"golden has {golden.levels} levels, not {architecture.levels}; use one value")
    if np.any(golden.weights < 0) and not architecture.signed_weights:
        falls = golden.signal.sum() < 0
        cause = "bit 0 has the higher level" if falls else "later symbols must be cancelled"
        raise InputError(f"{cause}, so there are negative weights; set signed_weights = true")
    sizes = replace(without_multiplier(architecture), zones=architecture.levels)
    if sizes.weight.highest == 0 and not _descends(golden):
        raise InputError("a signed 1-bit weight cannot be positive; raise weight_bits to 2 or more")
    if golden.tail:
        return _with_tail(golden, sizes, scaling, rounding, fraction_bits).with_zones(architecture.zones)
    rounder = _round_likelihoods if golden.centres is None else _round_equaliser
    weights, thresholds = rounder(golden, sizes, scaling, rounding, fraction_bits)
    return Table(sizes, weights, _within_reach(thresholds, sizes)).with_zones(architecture.zones)


def _descends(golden: GoldenTable) -> bool:
    return golden.centres is None and bool(np.any(golden.weights < 0))


def _round_likelihoods(
    golden: GoldenTable, sizes: Architecture, scaling: Scaling, rounding: Rounding, fraction_bits: int | None
) -> tuple[Integers, Integers]:
    """Works on magnitudes, for which a larger sum always speaks for a higher level."""
    sign = -1 if _descends(golden) else 1
    top = -sizes.weight.lowest if sign < 0 else sizes.weight.highest
    strongest = top if sizes.window > 1 else 1
    signal = np.abs(golden.signal_rows)
    infinite = np.isinf(golden.weight_rows)
    ideal = np.where(infinite, 0.0, np.abs(golden.weight_rows))
    row = ideal.sum(axis=1)  # the logarithms of neighbouring levels add up to that of top over bottom
    # With more levels the other boundaries give such a read its weight, and its neutral count is 0.
    certain = np.asarray(infinite.all(axis=1))

    recentre = scaling == "per_state" or sizes.window == 1
    if recentre:
        scales = _row_scales(row, certain, signal, strongest)
        scaled = np.round(row * scales[:, None], 6)  # or `floor` would turn 14.999… into 14
    else:
        scales = np.full(len(row), _binary_scale(row, sizes, fraction_bits))
        scaled = row * scales[:, None]
    weights = np.abs(_round(sign * np.minimum(scaled, top), sizes, rounding))
    if recentre:
        # signal / weight is the count at which a read speaks for neither level.
        neutral = np.divide(signal, ideal, out=np.zeros_like(ideal), where=ideal > 0)
        of_certain_reads = scales[:, None] * (certain[:, None] * signal).sum(axis=2)
        tipping = (weights[:, None] * neutral).sum(axis=2) + of_certain_reads
    else:
        stretch = np.divide(row[:, None], ideal, out=np.ones_like(ideal), where=ideal > 0)
        tipping = scales[:, None] * (stretch * signal).sum(axis=2)

    # One molecule in a read with an infinite weight must be enough on its own.
    weights = np.where(certain, strongest, weights)
    tipping = np.where(certain.any(axis=1, keepdims=True), np.minimum(tipping, strongest - 1), tipping)
    thresholds = _floor(tipping)
    return sign * weights, thresholds if sign > 0 else -thresholds - 1


def _round_equaliser(
    golden: GoldenTable, sizes: Architecture, scaling: Scaling, rounding: Rounding, fraction_bits: int | None
) -> tuple[Integers, Integers]:
    """Weights of both signs, which all boundaries share."""
    assert golden.centres is not None
    row = golden.weight_rows[:, 0]
    if scaling == "q_format":
        scale = _binary_scale(np.abs(row), sizes, fraction_bits)
        return _round(row * scale, sizes, rounding), _floor(golden.threshold_rows * scale)
    room = np.where(row < 0, -sizes.weight.lowest, sizes.weight.highest)
    fullest = (np.abs(row) / room).max(axis=1, keepdims=True)
    scaled = np.divide(row, fullest, out=np.zeros_like(row), where=fullest > 0)
    weights = _round(np.round(scaled, 6), sizes, rounding)
    # Weights that are too short can lose the signal, and then its thresholds may fall.
    return weights, np.sort(_floor((weights[:, None] * golden.centres).sum(axis=2)), axis=1)


def _with_tail(
    golden: GoldenTable, sizes: Architecture, scaling: Scaling, rounding: Rounding, fraction_bits: int | None
) -> Table:
    """All states share one row, so several scales are tried for it, and the registers are made to suit it."""
    if golden.tail_model is None:
        raise InputError("these tail registers have no tail_model; make the table with golden_table")
    row = golden.weight_rows[0, 0]
    if sizes.window == 1:
        rows = np.where(row < 0, -1, 1)[None]
    elif scaling == "q_format":
        rows = _round(row[None] * _binary_scale(np.abs(row), sizes, fraction_bits), sizes, rounding)
    else:
        fullest = (np.abs(row) / np.where(row < 0, -sizes.weight.lowest, sizes.weight.highest)).max()
        rows = _round(np.round(np.outer(_FILLS, row / (fullest or 1)), 6), sizes, rounding)
    weights = rows[np.argmin(noise_to_signal(golden, rows.astype(float)))]
    tail, exact = derive_tail(golden, weights)
    thresholds = np.sort(_floor(exact), axis=1)
    if thresholds.min() < 0 and not sizes.signed_weights:
        raise InputError(
            "with these tail registers a threshold is negative; set signed_weights = true, or use fewer"
        )
    return Table(sizes, np.tile(weights, (sizes.states, 1)), _within_reach(thresholds, sizes), tail=tail)


def _floor(values: Floats) -> Integers:
    return np.floor(values.clip(-(2.0**62), 2.0**62)).astype(np.int64)


def without_multiplier(architecture: Architecture) -> Architecture:
    """For a single read, the narrowest weights that hold its 1."""
    if architecture.window > 1:
        return architecture
    return replace(architecture, weight_bits=min(architecture.weight_bits, 1 + architecture.signed_weights))


def _row_scales(finite: Floats, certain: np.ndarray, signal: Floats, top: int) -> Floats:
    largest = finite.max(axis=1)
    # Beside an infinite weight, the threshold too must stay below the top of the word.
    span = np.where(certain.any(axis=1), np.maximum(largest, signal.sum()), largest)
    return np.divide(top, np.maximum(span, 1e-290), out=np.zeros_like(span), where=largest > 0)


def _binary_scale(finite: Floats, architecture: Architecture, fraction_bits: int | None) -> float:
    if fraction_bits is None:
        _, integer_bits = math.frexp(max(finite.max(), 1e-290) if finite.any() else 1.0)
        fraction_bits = architecture.weight_bits - architecture.signed_weights - integer_bits
    return 2.0**fraction_bits


def _round(scaled: Floats, architecture: Architecture, rounding: Rounding) -> Integers:
    from fxpmath import Fxp

    word = architecture.weight
    rounded = Fxp(
        scaled, signed=word.signed, n_word=word.bits, n_frac=0, rounding=rounding, overflow="saturate"
    )
    return np.asarray(rounded.raw(), dtype=np.int64)


def _within_reach(thresholds: Integers, architecture: Architecture) -> Integers:
    """Clip to the accumulator. No sum exceeds its top, so a higher threshold decides the same."""
    word = architecture.accumulator
    if architecture.accumulator_bits is not None and thresholds.min() < word.lowest:
        raise InputError(
            f"a threshold of {thresholds.min()} does not fit a {word} sum; raise accumulator_bits"
        )
    return np.clip(thresholds, word.lowest, word.highest)
