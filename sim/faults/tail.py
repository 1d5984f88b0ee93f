"""Stuck-at faults of a decoder with tail registers: those of the registers, and those that are redundant."""

from collections.abc import Sequence
from itertools import product

import numpy as np
from numpy.typing import NDArray

from nanorx.receiver import Decision, Table

from .sites import Faults, Signal


def register_faults(table: Table, runs: Sequence[Sequence[Decision]]) -> tuple[int, int]:
    """How many of the registers' faults change one of the decisions of `runs`, and how many there are."""
    assert table.tail
    types = table.architecture.types
    faults = [
        (molecule, register, 1 << bit, stuck)
        for register, highest in enumerate(table.tail.highest)
        for molecule, bit, stuck in product(range(types), range(highest.bit_length()), (0, 1))
    ]
    shown = sum(
        any(_shows(table, decisions[molecule::types], *fault) for decisions in runs)
        for molecule, *fault in faults
    )
    return shown, len(faults)


def _shows(table: Table, decisions: Sequence[Decision], register: int, mask: int, stuck: int) -> bool:
    assert table.tail
    values = [0] * table.tail.registers
    for decision in decisions:
        values[register] = values[register] & ~mask | mask * stuck
        net = decision.sums[-1] - table.tail.feedback(values)
        zone = sum(net > threshold for threshold in decision.thresholds)
        if zone != decision.zone:  # with the same symbol, the states may part, and no more is known
            return bool(table.symbols[decision.state, zone] != decision.symbol)
        values = list(table.tail.stepped(values, decision.symbol))
    return False


def never_differ(table: Table, faults: Faults) -> NDArray[np.bool_]:
    """Those whose bit always has its stuck value, or is multiplied by 0. No threshold can show them."""
    sizes, weights = table.architecture, table.weights
    of_product = faults.signal == Signal.PRODUCT

    def up_to_each_read(values: np.ndarray, join: np.ufunc) -> np.ndarray:
        return np.where(of_product, values[faults.read], join.accumulate(values)[faults.read])

    lowest = up_to_each_read(weights.min(axis=0).clip(max=0) * sizes.count.highest, np.add)
    highest = up_to_each_read(weights.max(axis=0).clip(min=0) * sizes.count.highest, np.add)
    ones = up_to_each_read(np.bitwise_or.reduce(weights), np.bitwise_or)
    exact = of_product | (sizes.accumulator.bits >= sizes.full_accumulator.bits)
    is_below = exact & (ones & ((2 << faults.bit) - 1) == 0)
    is_above = (lowest == 0) & (highest >> faults.bit == 0)
    is_constant = (faults.stuck == 0) & (is_below | is_above)
    return np.where(
        faults.signal == Signal.COUNT, np.count_nonzero(weights, axis=0)[faults.read] == 0, is_constant
    )
