"""The faults: each bit of each count, product and sum, at each read, stuck at 0 and stuck at 1."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nanorx.golden.arrays import Integers
from nanorx.receiver import Table
from nanorx.receiver.words import Word

from .datapath import Datapath, Span
from .zones import zones_of

_CELLS_AT_ONCE = 1 << 18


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
        sizes = table.architecture
        product = Word(sizes.weight_bits + sizes.counter_bits, sizes.signed_weights)
        words = {Signal.COUNT: sizes.count, Signal.SUM: sizes.accumulator}
        if table.stores_weights:
            words[Signal.PRODUCT] = product
        if sizes.accumulator.bits < sizes.full_accumulator.bits:
            words[Signal.ADDER_OUTPUT] = Word(max(sizes.accumulator.bits, product.bits) + 1, product.signed)
        rows = [
            (signal, read, bit, stuck, word.value(1 << bit))
            for signal, word in words.items()
            for bit in reversed(range(word.bits))
            for read in range(sizes.window)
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


def shown_by(table: Table, faults: Faults, states: Integers, counts: Integers) -> NDArray[np.bool_]:
    """`[symbol][fault]`: whether that fault changes that symbol's decision."""
    word, weights = table.architecture.accumulator, table.weights[states]
    paths = [
        Datapath.of(weights, column, Span(counts, counts), word) for column in table.threshold_rows[states].T
    ]
    zones = zones_of(table, states, counts)
    shown = np.empty((len(states), faults.size), dtype=bool)
    step = max(_CELLS_AT_ONCE // max(faults.size, 1), 1)
    for start in range(0, len(states), step):
        symbols = np.arange(start, min(start + step, len(states)))[:, None]
        weight = weights[symbols, faults.read]
        spans = (telling_values(faults, weight, path.at(symbols, faults.read), word) for path in paths)
        crossed = np.sum([values.low <= values.high for values in spans], axis=0)
        faulty_zones = zones[symbols] + np.where(faults.change(weight) > 0, crossed, -crossed)
        state = states[symbols]
        shown[start : start + step] = (
            table.symbols[state, faulty_zones] != table.symbols[state, zones[symbols]]
        )
    return shown
