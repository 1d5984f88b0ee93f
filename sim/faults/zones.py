"""The thresholds that matter, and the states that they lead to."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nanorx.golden.arrays import Integers
from nanorx.receiver import Table

from .datapath import extreme_counts, final_sums


class Cuts(NamedTuple):
    """Thresholds, each named by its state and its place in that state's row, and raised by `feedback`."""

    states: Integers
    boundaries: Integers
    feedback: int = 0

    @classmethod
    def of(cls, table: Table, states: Integers) -> "Cuts":
        """Those of `states` at which the symbol or the next state changes. Each state keeps at least one."""
        matters = _changes(table, table.symbols, states) | _changes(table, table.next_state, states)
        matters[:, 0] |= ~matters.any(axis=1)
        rows, boundaries = np.nonzero(matters)
        return cls(states[rows], boundaries)

    @classmethod
    def every(cls, table: Table, states: Integers) -> "Cuts":
        """All those of `states`, so that each zone has a side. The first of equal thresholds counts."""
        rises = np.diff(table.threshold_rows[states]) > 0
        rows, boundaries = np.nonzero(np.pad(rises, ((0, 0), (1, 0)), constant_values=True))
        return cls(states[rows], boundaries)

    @classmethod
    def first_of(cls, table: Table, states: Integers) -> "Cuts":
        """For each of `states`, the first one at which the symbol changes."""
        return cls(states, _changes(table, table.symbols, states).argmax(axis=1))

    def at(self, index: np.ndarray) -> "Cuts":
        return Cuts(self.states[index], self.boundaries[index], self.feedback)

    def thresholds(self, table: Table) -> Integers:
        return table.threshold_rows[self.states, self.boundaries] + self.feedback

    def change_symbol(self, table: Table) -> NDArray[np.bool_]:
        return _changes(table, table.symbols, self.states)[np.arange(len(self.states)), self.boundaries]


def zones_of(table: Table, states: Integers, counts: Integers, feedback: int = 0) -> Integers:
    sizes, weights = table.architecture, table.weights[states]
    if sizes.accumulator.bits < sizes.full_accumulator.bits:
        sums = final_sums(weights, counts, sizes.accumulator)
    else:
        sums = (weights * counts).sum(axis=1)
    return (sums[:, None] - feedback > table.threshold_rows[states]).sum(axis=1)


def reachable_states(table: Table, highest: int) -> Integers:
    """The states to which counts of at most `highest` may lead from reset, the nearest first.

    A zone between the least and the greatest sum is taken to be reachable unless it is empty.
    """
    every = np.arange(table.architecture.states)
    least, greatest = (zones_of(table, every, counts) for counts in extreme_counts(table.weights, highest))
    is_empty = np.pad(np.diff(table.threshold_rows) == 0, ((0, 0), (1, 1))).tolist()
    successors = table.next_state.tolist()
    found, seen = [0], {0}
    for state in found:
        for zone in range(least[state], greatest[state] + 1):
            successor = successors[state][zone]
            if successor not in seen and not is_empty[state][zone]:
                seen.add(successor)
                found.append(successor)
    return np.array(found)


def _changes(table: Table, by_zone: Integers, states: Integers) -> NDArray[np.bool_]:
    """`[state][boundary]`: whether crossing it changes `by_zone`. The first of equal thresholds counts."""
    rows = table.threshold_rows[states]
    below = (rows[:, :, None] > rows[:, None, :]).sum(axis=2)
    above = (rows[:, :, None] >= rows[:, None, :]).sum(axis=2)
    differs = np.take_along_axis(by_zone[states], below, 1) != np.take_along_axis(by_zone[states], above, 1)
    return differs & (below == np.arange(rows.shape[1]))
