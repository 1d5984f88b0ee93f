"""What the AGC expects of a slot's total, by regression on the training symbols."""

import math

import numpy as np

from nanorx.golden.arrays import Floats, Integers
from nanorx.golden.loop_design import MAX_HISTORY_BITS, Totals
from nanorx.golden.tail import AGES, Echoes

from ...table.architecture import Architecture
from .signal import Signal, earlier_symbols

_LEAST_HISTORY_BITS = 3
_MOST_LAGS = 12
_MOST_TAIL_LAGS = 64  # for tail registers to follow
_SYMBOLS_FOR_A_LAG = 8
_SYMBOLS_OF_STEADY_GAIN = 33
_ROUNDS = 4
_WORTH_A_SYMBOL = 0.75  # a longer history must leave less than this share of the variance


def fit_totals(
    signals: list[Signal], sizes: Architecture, levels: Floats, has_tail: bool = False
) -> tuple[Totals, float]:
    """The totals at the mean gain of the training symbols, and the background in them."""
    from scipy.ndimage import uniform_filter1d

    totals = np.concatenate([_totals(signal, sizes) for signal in signals]).astype(float)
    width = sizes.bits_per_symbol
    longest = MAX_HISTORY_BITS // width
    lags = int(
        np.clip(len(totals) // _SYMBOLS_FOR_A_LAG, longest, _MOST_TAIL_LAGS if has_tail else _MOST_LAGS)
    )
    earlier = np.vstack([_earlier(signal, sizes, lags) for signal in signals])
    causes = np.column_stack([np.ones(len(totals)), levels[earlier]])

    # A drift of the gain within training is the loop's job, and must not pass for noise.
    gains = np.ones(len(totals))
    for _ in range(_ROUNDS):
        fitted = np.linalg.lstsq(causes * gains[:, None], totals)[0]
        seen, means = uniform_filter1d([totals, causes @ fitted], _SYMBOLS_OF_STEADY_GAIN)
        gains = (seen.clip(1e-9) / means.clip(1e-9)).clip(1 / 4, 4)
        gains /= gains.mean()
    fitted = np.linalg.lstsq(causes * gains[:, None], totals)[0]
    background, shares = float(fitted[0]), fitted[1:]
    mean = max(background + levels.mean() * shares.sum(), 1.0)

    def with_history(digits: Integers, others: Floats | float) -> Floats:
        known = digits.shape[1]
        return (background + levels[digits] @ shares[:known] + others * shares[known:].sum()).clip(0)

    def variance(known: int) -> float:
        return float(
            np.sum((totals - gains * with_history(earlier[:, :known], levels.mean())) ** 2) / (gains @ gains)
        )

    known = max(math.ceil(_LEAST_HISTORY_BITS / width), 2)
    while known < longest and variance(known + 1) < _WORTH_A_SYMBOL * variance(known):
        known += 1
    digits = np.arange(sizes.levels**known)[:, None] >> (width * np.arange(known)) & (sizes.levels - 1)
    result = Totals(
        history_bits=known * width,
        mean=mean,
        spread=float(totals.std()),
        expected=with_history(digits, levels.mean()),
        endless=with_history(digits, levels[digits[:, 0]]),
        unknown=max(variance(known) - mean, 0.0),
        gap=float(np.abs(np.diff(levels)).min() * abs(shares[0])),
        runs=(digits == digits[:, :1]).all(axis=1),
        echoes=Echoes(np.pad(shares, (0, AGES - len(shares))), np.ones(AGES), known, levels),
    )
    return result, float(np.clip(background, 0, result.endless.min()))


def _totals(signal: Signal, sizes: Architecture) -> Integers:
    """At each decision, the molecules of its type since that type's decision before."""
    running = np.vstack([np.zeros((sizes.types, sizes.types)), signal.slots(0, 1)[:, 0].cumsum(axis=0)])
    numbers = np.arange(max(len(signal.sent) - sizes.delay, 0))
    ends, molecules = numbers + sizes.delay, numbers % sizes.types
    return running[ends + sizes.types, molecules] - running[ends, molecules]


def _earlier(signal: Signal, sizes: Architecture, lags: int) -> Integers:
    return earlier_symbols(signal.sent, sizes.types, lags)[: max(len(signal.sent) - sizes.delay, 0)]
