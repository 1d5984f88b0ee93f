"""The decoder's arithmetic on many symbols at once, with the value at which each sum tips its decision.

This only chooses stimulus. Expected answers always come from `nanorx.receiver`.
"""

from typing import NamedTuple

import numpy as np

from nanorx.golden.arrays import Integers
from nanorx.receiver.table.words import Word, running_sums

COMPILED_FROM_READS = 32  # for shorter windows, numba takes longer to load than it saves


class Span(NamedTuple):
    """The whole numbers from `low` to `high`, element by element. It is empty where `low > high`."""

    low: Integers
    high: Integers

    def at(self, *index: object) -> "Span":
        return Span(self.low[index], self.high[index])  # type: ignore[index]

    def within(self, other: "Span") -> "Span":
        return Span(np.maximum(self.low, other.low), np.minimum(self.high, other.high))

    def times(self, factor: Integers) -> "Span":
        ends = self.low * factor, self.high * factor
        return Span(np.minimum(*ends), np.maximum(*ends))

    def over(self, divisor: Integers) -> "Span":
        """The numbers that lie in this span once multiplied by `divisor`, which is not 0."""
        low = np.where(divisor > 0, self.low, -self.high)
        high = np.where(divisor > 0, self.high, -self.low)
        return Span(-(-low // np.abs(divisor)), high // np.abs(divisor))

    def where(self, condition: np.ndarray, other: "Span") -> "Span":
        return Span(np.where(condition, self.low, other.low), np.where(condition, self.high, other.high))


class Datapath(NamedTuple):
    """Bounds on each value `[symbol][read]`, given bounds on the counts. They are exact for exact counts.

    `before` is the accumulator before the read. The final sum exceeds the threshold exactly when the sum
    after the read exceeds `tipping`, which is empty where later saturation hides that sum.
    """

    counts: Span
    before: Span
    tipping: Span

    @classmethod
    def of(cls, weights: Integers, thresholds: Integers, counts: Span, word: Word) -> "Datapath":
        products = counts.times(weights)
        before = Span(*(_sums_before(each, word) for each in products))
        return cls(counts, before, tipping_values(thresholds, products, word))

    @classmethod
    def at_reads(
        cls, weights: Integers, thresholds: Integers, counts: Span, word: Word, reads: Integers
    ) -> "Datapath":
        """The same, at one read of each symbol."""
        symbols = np.arange(len(weights))
        if weights.shape[1] < COMPILED_FROM_READS:
            return cls.of(weights, thresholds, counts, word).at(symbols, reads)
        from .datapath_kernel import bounds_at

        bounds = bounds_at(weights, thresholds, *counts, reads, word.lowest, word.highest)
        return cls(counts.at(symbols, reads), Span(*bounds[:2]), Span(*bounds[2:]))

    def at(self, symbols: Integers, reads: Integers) -> "Datapath":
        return Datapath(*(span.at(symbols, reads) for span in self))


def final_sums(weights: Integers, counts: Integers, word: Word) -> Integers:
    return running_sums(weights * counts, word)[:, -1]


def _sums_before(products: Integers, word: Word) -> Integers:
    before = np.zeros_like(products)
    before[:, 1:] = running_sums(products, word)[:, :-1]
    return before


def tipping_values(thresholds: Integers, products: Span, word: Word) -> Span:
    """`Datapath.tipping`."""
    low = _less_later_products(thresholds, products.high, np.maximum, word.lowest)
    high = _less_later_products(thresholds, products.low, np.minimum, word.highest - 1)
    hidden = np.logical_or.accumulate((low > high)[:, ::-1], axis=1)[:, ::-1]
    return Span(np.where(hidden, 1, low), np.where(hidden, 0, high))


def _less_later_products(thresholds: Integers, products: Integers, bound: np.ufunc, limit: int) -> Integers:
    """From the last read back to the first: the threshold less each product, held at `limit` after each."""
    later = products.sum(axis=1, keepdims=True) - products.cumsum(axis=1)
    held = bound.accumulate((later + limit)[:, ::-1], axis=1)[:, ::-1]
    return bound(held, thresholds[:, None]) - later


def steer(
    counts: Integers, weights: Integers, box: Span, missing: Integers, rng: np.random.Generator
) -> Integers:
    """Move the counts inside `box`, one read after another, to add about `missing` to each sum."""
    order = rng.permutation(weights.shape[1])
    if len(order) >= COMPILED_FROM_READS:
        from . import datapath_kernel

        return datapath_kernel.steer(counts, weights, *box, missing, order)
    # A row for each read, since numpy is several times faster along a row than down a column.
    weights = weights.T.copy()
    divisors = np.where(weights == 0, 1, weights)
    least, greatest = ((end - counts).T.copy() * (weights != 0) for end in box)
    steps = np.empty_like(weights)
    for read in order:
        step = (missing + (divisors[read] >> 1)) // divisors[read]
        np.minimum(np.maximum(step, least[read]), greatest[read], out=steps[read])
        missing = missing - steps[read] * weights[read]
    return counts + steps.T


def extreme_counts(weights: Integers, highest: int) -> tuple[Integers, Integers]:
    """The counts that give the least sum, and those that give the greatest."""
    return highest * (weights < 0), highest * (weights > 0)
