"""From the golden table to the integer table."""

import math
from dataclasses import replace
from typing import Literal

import numpy as np

from nanorx.golden import GoldenTable, InputError
from nanorx.golden.arrays import Floats, Integers

from .architecture import Architecture
from .table import Table

Scaling = Literal["per_state", "q_format"]
Rounding = Literal["around", "floor", "ceil", "trunc", "fix"]


def quantise(
    golden: GoldenTable,
    architecture: Architecture,
    *,
    scaling: Scaling = "per_state",
    rounding: Rounding = "around",
    fraction_bits: int | None = None,
) -> Table:
    """Round `golden` to the word lengths of `architecture`.

    `per_state` scales each row until its largest weight fills the word, then re-centres its threshold on
    the rounded weights. `q_format` has one binary point for the whole table: `fraction_bits`, by default
    those left over by the integer part of the largest weight. `rounding` is one of fxpmath's modes.
    """
    descending = bool(np.any(golden.weights < 0))
    if descending and not architecture.signed_weights:
        raise InputError("bit 0 has the higher level, so the weights are negative; set signed_weights = true")
    if scaling not in ("per_state", "q_format"):
        raise InputError(f'scaling is {scaling!r}; give "per_state" or "q_format"')
    architecture = without_multiplier(architecture)
    top = -architecture.weight.lowest if descending else architecture.weight.highest
    if top == 0:
        raise InputError("a signed 1-bit weight cannot be positive; raise weight_bits to 2 or more")

    # Work on magnitudes, for which a larger sum always speaks for the higher level.
    ideal, signal = np.abs(golden.weights), np.abs(golden.signal)
    certain = np.isinf(ideal)
    finite = np.where(certain, 0.0, ideal)
    recentre = scaling == "per_state" or ideal.shape[1] == 1
    if recentre:
        scales = _row_scales(finite, certain, signal, top if ideal.shape[1] > 1 else 1)
        scaled = np.round(finite * scales[:, None], 6)  # or `floor` would turn 14.999… into 14
    else:
        scales = np.full(len(ideal), _binary_scale(finite, architecture, fraction_bits))
        scaled = finite * scales[:, None]
    sign = -1 if descending else 1
    weights = np.abs(_round(sign * np.minimum(scaled, top), architecture, rounding))
    if recentre:
        # signal / weight is the count at which a read speaks for neither bit.
        neutral = np.divide(signal, finite, out=np.zeros_like(finite), where=finite > 0)
        levels = (weights * neutral).sum(axis=1) + scales * (certain * signal).sum(axis=1)
    else:
        levels = scales * signal.sum()

    # One molecule in a read with an infinite weight must be enough on its own.
    strongest = top if ideal.shape[1] > 1 else 1
    weights = np.where(certain, strongest, weights)
    levels = np.where(certain.any(axis=1), np.minimum(levels, strongest - 1), levels)
    thresholds = np.floor(np.minimum(levels, 2.0**62)).astype(np.int64)
    if descending:
        weights, thresholds = -weights, -thresholds - 1
    return Table(architecture, weights, _within_reach(thresholds, architecture))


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
