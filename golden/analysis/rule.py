"""What the analysis needs to know of a decoder, floating-point or integer."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Integers
from ..decoder import GoldenTable, shift_register


class Limits(NamedTuple):
    """Where counts and sums overflow. The sum saturates after each addition."""

    highest_count: int = 2**62 - 1
    wraps: bool = False
    lowest_sum: float = -math.inf
    highest_sum: float = math.inf


@dataclass(frozen=True, eq=False)
class Rule:
    """Decide 1 when `weights[state] · counts > thresholds[state]`, then go to `next_state[state][bit]`.

    An integer table has one as `Table.rule`.
    """

    weights: Floats
    thresholds: Floats
    next_state: Integers
    limits: Limits = field(default_factory=Limits)

    @classmethod
    def of(cls, table: GoldenTable) -> "Rule":
        return cls(
            table.finite_weights,
            np.full(len(table.weights), table.threshold),
            shift_register(table.memory_bits),
        )

    @property
    def states(self) -> int:
        return len(self.weights)
