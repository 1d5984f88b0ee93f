"""The decoder's arithmetic on many symbols at once, with the value at which each sum tips its decision.

This only chooses stimulus. Expected answers always come from `nanorx.receiver.Receiver`.
"""

from typing import NamedTuple

import numpy as np

from nanorx.golden.arrays import Integers
from nanorx.receiver.words import Word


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
        before = Span(np.zeros_like(weights), np.zeros_like(weights))
        for read in range(1, weights.shape[1]):
            for sums, added in zip(before, products, strict=True):
                sums[:, read] = (sums[:, read - 1] + added[:, read - 1]).clip(word.lowest, word.highest)

        tipping = Span(np.empty_like(weights), np.empty_like(weights))
        low, high = thresholds, thresholds
        hidden = np.zeros(len(weights), dtype=bool)
        for read in reversed(range(weights.shape[1])):
            low = np.maximum(low, word.lowest)
            high = np.minimum(high, word.highest - 1)
            hidden |= low > high
            tipping.low[:, read] = np.where(hidden, 1, low)
            tipping.high[:, read] = np.where(hidden, 0, high)
            low = low - products.high[:, read]
            high = high - products.low[:, read]
        return cls(counts, before, tipping)

    def at(self, symbols: Integers, reads: Integers) -> "Datapath":
        return Datapath(*(span.at(symbols, reads) for span in self))


def final_sums(weights: Integers, counts: Integers, word: Word) -> Integers:
    sums = np.zeros(len(counts), dtype=np.int64)
    for products in (weights * counts).T:
        sums = (sums + products).clip(word.lowest, word.highest)
    return sums


def steer(
    counts: Integers, weights: Integers, box: Span, missing: Integers, rng: np.random.Generator
) -> Integers:
    """Move the counts inside `box`, one read after another, to add about `missing` to each sum."""
    counts, missing = counts.copy(), missing.copy()
    for read in rng.permutation(weights.shape[1]):
        weight = weights[:, read]
        divisor = np.where(weight == 0, 1, weight)
        step = (missing + divisor // 2) // divisor * (weight != 0)
        moved = (counts[:, read] + step).clip(box.low[:, read], box.high[:, read])
        missing -= (moved - counts[:, read]) * weight
        counts[:, read] = moved
    return counts


def extreme_counts(weights: Integers, highest: int) -> tuple[Integers, Integers]:
    """The counts that give the least sum, and those that give the greatest."""
    return highest * (weights < 0), highest * (weights > 0)
