"""The receiver to beat: fixed thresholds on a slot's total, or on one read."""

from typing import NamedTuple

import numpy as np

from nanorx.golden.arrays import Bits, Floats
from nanorx.golden.symbols import bits_of, wrong_bits

from .training import Training


class _Split(NamedTuple):
    """The bit `errors` of rising `thresholds`, and the symbol that each of their zones stands for."""

    errors: int
    thresholds: Floats
    symbols: np.ndarray


def plain_thresholds(training: Training, counts: np.ndarray, reads: int) -> Bits:
    """The bits that the best thresholds in training give for `counts`, whose slots have `reads` each."""
    rising = np.arange(training.levels)
    splits = [
        (_best_split(signal, training.symbols, order), number)
        for number, signal in enumerate(_signals(training.counts, reads))
        for order in (rising, rising[::-1])
    ]
    best, number = min(splits, key=lambda pair: pair[0].errors)
    zones = best.thresholds.searchsorted(_signals(counts, reads)[number])
    return bits_of(best.symbols[zones], training.levels)


def _signals(counts: np.ndarray, reads: int) -> list[np.ndarray]:
    # Under heavy ISI one late read beats the total, which alone would be too easy a baseline.
    return [*counts.reshape(len(counts), -1, reads).sum(axis=2).T, *counts.T]


def _best_split(signal: np.ndarray, sent: np.ndarray, order: np.ndarray) -> _Split:
    """The thresholds with the fewest bit errors, by dynamic programming from the lowest one up."""
    values, ranks = np.unique(signal, return_inverse=True)
    costs = wrong_bits(len(order))[sent]
    # [zone][rank]: the errors if all values up to that rank were in that zone
    errors = np.array([np.bincount(ranks, costs[:, symbol]).cumsum() for symbol in order])
    fewest = [errors[0] - errors[1]]
    for zone in range(1, len(order) - 1):
        fewest.append(np.minimum.accumulate(fewest[-1]) + errors[zone] - errors[zone + 1])

    thresholds = []
    last = len(values) - 1
    for row in reversed(fewest):
        last = int(row[: last + 1].argmin())
        thresholds.append(values[last : last + 2].mean())
    return _Split(int(fewest[-1].min() + errors[-1, -1]), np.array(thresholds[::-1]), order)
