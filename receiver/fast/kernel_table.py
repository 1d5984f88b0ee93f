"""A table in the form that compiled loops take."""

from typing import Any, NamedTuple

import numpy as np

from nanorx.golden.analysis.parts import Limits
from nanorx.golden.arrays import Integers

from ..table import Table

DECAY, RIGHT_SHIFT, FACTOR, FIRST_STEP = range(4)


class KernelTable(NamedTuple):
    """`tail` has a row for each tail register, with the columns above and a step for each symbol."""

    weights: Integers
    thresholds: Integers
    next_state: Integers
    symbols: Integers
    limits: Limits
    tail: Integers

    @classmethod
    def of(cls, table: Table) -> "KernelTable":
        arrays = (table.weights, table.threshold_rows, table.next_state, table.symbols)
        return cls(*arrays, table.architecture.limits, _tail_rows(table))


def _tail_rows(table: Table) -> Integers:
    tail = table.tail
    if tail is None:
        return np.zeros((0, FIRST_STEP), dtype=np.int64)
    scales = np.array(tail.scales, dtype=np.int64)
    factors = np.array(tail.signs) << scales.clip(min=0)
    return np.column_stack([tail.decays, (-scales).clip(min=0), factors, tail.steps])


def numbers_of(constants: Any, **more: int) -> np.void:
    """A block's constants that are single numbers, and `more`, as a record with the same names."""
    fields = {name: getattr(constants, name) for name in type(constants).__annotations__}
    numbers = {name: value for name, value in fields.items() if isinstance(value, int)} | more
    return np.array([tuple(numbers.values())], [(name, np.int64) for name in numbers])[0]


def can_saturate(table: Table) -> bool:
    """Whether a sum of counts that fit the counter could leave the accumulator."""
    sizes = table.architecture
    return sizes.accumulator.bits < sizes.full_accumulator.bits
