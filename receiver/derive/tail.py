"""Choosing the tail registers' integer constants."""

import math
from dataclasses import replace

import numpy as np

from nanorx.golden import GoldenTable
from nanorx.golden.arrays import Floats, Integers
from nanorx.golden.loop_design import Totals
from nanorx.golden.tail import Echoes

from ..table.loops import MAX_TAIL_SHIFT, TAIL_WEIGHT, GainTail
from ..table.tail import SCALE_LIMITS, STEP, Tail

_ROUNDING_NOISE = 0.008  # what the registers' rounding may add to the variance of the sum
_FINEST_SCALE = -10
_GAIN_WEIGHT_BITS = 5


def derive_tail(golden: GoldenTable, weights: Integers) -> tuple[Tail, Floats]:
    """The registers for a row of rounded `weights`, and the `thresholds[state][boundary]` that go with them.

    The slowest register is rounded first, and the others are fitted again to what it leaves.
    """
    assert golden.tail and golden.tail_model
    model, decays = golden.tail_model, golden.tail.decays
    echoes, levels = model.echoes, model.echoes.levels
    allowed = _ROUNDING_NOISE * float(weights @ model.disturbance @ weights) / len(decays)
    left = echoes.taps @ weights
    steps = np.zeros((len(decays), len(levels)))
    scales = np.zeros(len(decays), dtype=np.int64)
    signs = np.ones(len(decays), dtype=np.int64)
    for last in reversed(range(len(decays))):
        gain = echoes.fit(decays[: last + 1], left)[last]
        scales[last] = _scale(echoes, decays[last], abs(gain) * levels, allowed)
        steps[last] = np.round(abs(gain) * levels / 2.0 ** scales[last]).clip(max=STEP.highest)
        signs[last] = -1 if gain < 0 else 1
        rounded_gain = signs[last] * 2.0 ** scales[last] * np.polyfit(levels, steps[last], 1)[0]
        left = left - rounded_gain * echoes.kept(decays)[:, last]
    tail = Tail(steps=_rows(steps), decays=tuple(decays), scales=tuple(scales), signs=tuple(signs))

    # A shift to the right drops half of the sum's unit, on average.
    terms = mean_values(tail, echoes) * 2.0**scales - (1 - 2.0**scales).clip(min=0) / 2 * steps.any(axis=1)
    return tail, model.centres @ weights - (terms @ signs)[:, None]


def mean_values(tail: Tail, echoes: Echoes) -> Floats:
    """`[known symbols][register]`."""
    return echoes.mean_values(np.array(tail.decays), np.array(tail.steps) + _leak_bias(tail)[:, None])


def _leak_bias(tail: Tail) -> Floats:
    """A leak that is rounded down is like nearly half a unit more in every step."""
    return (1 - 0.5 ** np.array(tail.decays)) / 2 * np.any(tail.steps, axis=1)


def _rows(values: Floats) -> tuple[tuple[int, ...], ...]:
    return tuple(map(tuple, values.astype(np.int64).tolist()))


def _scale(echoes: Echoes, decay: int, steps: Floats, allowed: float) -> int:
    """The coarsest at which rounding adds no more than `allowed` to the variance. `steps` are in sums."""
    kept = echoes.kept(np.array([decay]))[:, 0]
    white = echoes.presence @ kept**2 / 12
    of_steps = white if len(steps) > 2 else 0.0  # they are out of proportion
    # In a packet the leak's bias grows from 0, and the thresholds hold only its mean.
    bias = np.r_[0, kept.cumsum()] / 2
    chances = -np.diff(np.r_[1, echoes.presence, 0])
    of_bias = chances @ (bias - chances @ bias) ** 2

    def variance(scale: int) -> float:
        # The leak's error stays alike until the steps have moved the register by about 2 ** decay.
        alike = (2.0 ** (decay + scale) / math.pi) ** 2 / max(steps.var(), 1e-100)
        return 4.0**scale * (white * np.clip(alike, 1, 2 ** (decay + 1)) + of_steps + of_bias + 1 / 12)

    finest = math.ceil(math.log2(max(steps.max() / STEP.highest, 2.0**_FINEST_SCALE)))
    return next((each for each in range(SCALE_LIMITS[1], finest, -1) if variance(each) <= allowed), finest)


def share_totals(totals: Totals, tail: Tail) -> tuple[Totals, GainTail, Floats]:
    """Let the registers follow the older symbols' part of the gain loop's total.

    Gives the totals with only what the registers miss as unknown, their weights, and their mean part
    for each history.
    """
    from scipy.optimize import nnls

    echoes, steps, decays = totals.echoes, np.array(tail.steps), np.array(tail.decays)
    responses = echoes.kept(decays) * np.polyfit(echoes.levels, steps.T, 1)[0] * steps.any(axis=1)
    exact = nnls(echoes.weighted(responses), echoes.weighted(echoes.taps))[0]
    # The register that adds most gets the full precision.
    leading = max(float(exact[np.argmax(exact * tail.highest)]), 2.0**-MAX_TAIL_SHIFT)
    shift = min(max(_GAIN_WEIGHT_BITS - math.frexp(leading)[1], 0), MAX_TAIL_SHIFT)
    whole = np.round(exact * 2**shift).clip(max=TAIL_WEIGHT.highest).astype(np.int64)
    part = GainTail(weights=tuple(whole), shift=shift, most=0)
    part = replace(part, most=part.added([word.highest for word in tail.words]))

    weights, values = whole / 2**shift, mean_values(tail, echoes)
    followed = np.sum(echoes.weighted(echoes.taps) ** 2) - np.sum(
        echoes.weighted(echoes.taps - responses @ weights) ** 2
    )
    newest = np.arange(len(values)) % len(echoes.levels)
    in_a_run = (steps.T[newest] + _leak_bias(tail)) * 2.0**decays
    shared = replace(
        totals,
        expected=totals.expected - totals.absent,
        endless=totals.endless - (in_a_run - values) @ weights,
        unknown=max(totals.unknown - float(echoes.levels.var() * followed), 0.0),
    )
    if echoes.presence[-1] < 1:  # a packet ends before a run can creep
        shared = replace(shared, endless=shared.expected)
    return shared, part, values @ weights - np.count_nonzero(whole % 2**shift) / 2
