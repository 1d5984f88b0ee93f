"""The faults: each bit of each count, product and sum, at each read, stuck at 0 and stuck at 1."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nanorx.golden.arrays import Integers
from nanorx.receiver import Table
from nanorx.receiver.table.words import Word, running_sums

from .datapath import Datapath, Span, tipping_values


class Signal(IntEnum):
    COUNT = 0
    PRODUCT = 1
    ADDER_OUTPUT = 2  # before saturation, where the accumulator is narrow
    SUM = 3  # after a slot's last read, this is the sum that is handed over or compared


class Faults(NamedTuple):
    """An entry for each fault. `value` is what the bit is worth: it is negative for a sign bit."""

    signal: Integers
    read: Integers
    bit: Integers
    stuck: Integers
    value: Integers

    @classmethod
    def of(cls, table: Table) -> "Faults":
        """The high bits come first: a symbol that shows one of them often shows low bits too."""
        rows = [
            (signal, read, bit, stuck, word.value(1 << bit))
            for signal, word in _words(table).items()
            for bit in reversed(range(word.bits))
            for read in range(table.architecture.window)
            for stuck in (0, 1)
        ]
        return cls(*np.array(rows, dtype=np.int64).T)

    @property
    def size(self) -> int:
        return len(self.signal)

    @property
    def in_multiplier(self) -> NDArray[np.bool_]:
        return self.signal <= Signal.PRODUCT

    def at(self, index: np.ndarray) -> "Faults":
        return Faults(*(column[index] for column in self))

    def among(self, masks: Integers) -> NDArray[np.bool_]:
        """Whether each fault is in `masks`, whose last axes are those of `shown_bits`."""
        return masks[..., self.signal, self.read, self.stuck] >> self.bit & 1 == 1

    def masks(self, window: int) -> Integers:
        """These faults, in the form that `among` reads."""
        masks = np.zeros((len(Signal), window, 2), dtype=np.int64)
        np.bitwise_or.at(masks, (self.signal, self.read, self.stuck), 1 << self.bit)
        return masks

    def change(self, weight: Integers) -> Integers:
        """What the fault adds to the sum, when the bit is not at its stuck value."""
        return np.where(self.stuck, self.value, -self.value) * np.where(
            self.signal == Signal.COUNT, weight, 1
        )


def telling_values(faults: Faults, weight: Integers, path: Datapath, word: Word) -> Span:
    """The values of each faulty signal outside which the fault cannot change the decision.

    `weight` and `path` are taken at the fault's read. For exact counts, the span is empty exactly when the
    decision stays the same.
    """
    change = faults.change(weight)
    # The good sum and the faulty one must lie on different sides of the tipping value.
    sums = Span(path.tipping.low + 1 - np.maximum(change, 0), path.tipping.high - np.minimum(change, 0))

    products = path.counts.times(weight)
    totals = Span(path.before.low + products.low, path.before.high + products.high)
    saturated = Span(*(end.clip(word.lowest, word.highest) for end in totals))
    added = saturated.where(faults.signal == Signal.SUM, totals).within(sums)

    products = products.within(Span(sums.low - path.before.high, sums.high - path.before.low))
    counts = products.over(np.where(weight == 0, 1, weight))
    multiplied = counts.where(faults.signal == Signal.COUNT, counts.times(weight))

    values = with_other_bit(multiplied.where(faults.in_multiplier, added), faults)
    hidden = (path.tipping.low > path.tipping.high) | (change == 0)
    hidden |= faults.in_multiplier & (counts.low > counts.high)
    return Span(np.where(hidden, values.high + 1, values.low), values.high)


def with_other_bit(values: Span, faults: Faults) -> Span:
    """Draw both ends in to the nearest values in which the faulty bit is not at its stuck value."""
    low, high = values.low >> faults.bit, values.high >> faults.bit
    return Span(
        np.where(low & 1 == faults.stuck, (low + 1) << faults.bit, values.low),
        np.where(high & 1 == faults.stuck, (high << faults.bit) - 1, values.high),
    )


def shown_bits(
    table: Table, states: Integers, counts: Integers, feedback: Integers | None = None
) -> Integers:
    """`[symbol][signal][read][stuck value]`: a mask of the bits at which that fault changes the decision."""
    sizes, weights = table.architecture, table.weights[states]
    products = weights * counts
    sums = running_sums(products, sizes.accumulator)
    totals = products.copy()
    totals[:, 1:] += sums[:, :-1]
    values = {Signal.COUNT: counts, Signal.PRODUCT: products, Signal.ADDER_OUTPUT: totals, Signal.SUM: sums}

    # The masks of the bits whose worth, added to the sum or taken from it, changes the decision.
    words = _words(table)
    rising, falling = np.zeros((2, len(Signal), *counts.shape), dtype=np.int64)
    raised = table.threshold_rows[states] + (0 if feedback is None else feedback[:, None])
    zones = (sums[:, -1:] > raised).sum(axis=1)
    is_wrong = table.symbols[states] != table.symbols[states, zones][:, None]
    for boundary in range(sizes.zones - 1):
        (rows,) = np.nonzero(is_wrong[:, boundary] != is_wrong[:, boundary + 1])
        thresholds = raised[rows, boundary]
        tipping = tipping_values(thresholds, Span(products[rows], products[rows]), sizes.accumulator)
        is_above = (boundary >= zones[rows])[:, None]
        for signal in words:
            gap = tipping.low - (sums if signal == Signal.SUM else totals)[rows]
            room = np.where(is_above, gap, -gap - 1)
            if signal == Signal.COUNT:
                room //= np.maximum(np.abs(weights[rows]), 1)
            crossing = _bits_over(room) * (tipping.low <= tipping.high)
            # Each further boundary that is crossed turns a right symbol wrong, or a wrong one right again.
            rising[signal, rows] ^= crossing * is_above
            falling[signal, rows] ^= crossing * ~is_above

    shown = np.zeros((len(states), len(Signal), sizes.window, 2), dtype=np.int64)
    for signal, word in words.items():
        negative = -(weights < 0).astype(np.int64) if signal == Signal.COUNT else -word.lowest
        swapped = (rising[signal] ^ falling[signal]) & negative  # setting such a bit lowers the sum
        shown[:, signal, :, 0] = values[signal] & (falling[signal] ^ swapped)
        shown[:, signal, :, 1] = ~values[signal] & (rising[signal] ^ swapped)
    shown[:, Signal.COUNT][weights == 0] = 0
    return shown


def _bits_over(values: Integers) -> Integers:
    """A mask of the bits that are each worth more than the value, which is not negative."""
    for shift in (1, 2, 4, 8, 16, 32):
        values = values | values >> shift
    return ~values


def _words(table: Table) -> dict[Signal, Word]:
    """The signals that the hardware has."""
    sizes = table.architecture
    product = Word(sizes.weight_bits + sizes.counter_bits, sizes.signed_weights)
    words = {Signal.COUNT: sizes.count, Signal.SUM: sizes.accumulator}
    if table.stores_weights:
        words[Signal.PRODUCT] = product
    if sizes.accumulator.bits < sizes.full_accumulator.bits:
        words[Signal.ADDER_OUTPUT] = Word(max(sizes.accumulator.bits, product.bits) + 1, product.signed)
    return words
