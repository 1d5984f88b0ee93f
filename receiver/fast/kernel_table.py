"""A table in the form that compiled loops take."""

from typing import NamedTuple

from nanorx.golden.analysis.parts import Limits
from nanorx.golden.arrays import Integers

from ..table import Table


class KernelTable(NamedTuple):
    weights: Integers
    thresholds: Integers
    next_state: Integers
    symbols: Integers
    limits: Limits

    @classmethod
    def of(cls, table: Table) -> "KernelTable":
        return cls(
            table.weights, table.threshold_rows, table.next_state, table.symbols, table.architecture.limits
        )


def can_saturate(table: Table) -> bool:
    """Whether a sum of counts that fit the counter could leave the accumulator."""
    sizes = table.architecture
    return sizes.accumulator.bits < sizes.full_accumulator.bits
