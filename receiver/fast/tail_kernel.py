"""The compiled tail registers, and the quickest loop of a decoder that has them.

`tail[register]` is a row of `KernelTable.tail`, and `values[register]` are those of one molecule type.
"""

import numpy as np

from nanorx.golden.arrays import Integers
from nanorx.support.jit import inlined, lean, short_loops

from .kernel_table import DECAY, FACTOR, FIRST_STEP, RIGHT_SHIFT, KernelTable


@inlined
def feedback_of(tail: Integers, values: Integers) -> int:
    short_loops()
    feedback = 0
    for register in range(len(tail)):
        feedback += tail[register, FACTOR] * (values[register] >> tail[register, RIGHT_SHIFT])
    return feedback


@inlined
def step_tail(tail: Integers, values: Integers, symbol: int) -> None:
    short_loops()
    for register in range(len(tail)):
        leak = values[register] >> tail[register, DECAY]
        values[register] += tail[register, np.uint64(FIRST_STEP + symbol)] - leak


@inlined
def share_one_row(weights: Integers) -> bool:
    differ = 0
    for state in range(len(weights)):
        for read in range(weights.shape[1]):
            differ |= weights[state, read] ^ weights[0, read]
    return differ == 0


@lean
def decode_two_zones(
    table: KernelTable, arrivals: Integers, start: int, tails: Integers, decided: np.ndarray
) -> int:
    """The usual case, at several times the speed: one type, one row of weights, no reset and no overflow.

    Each symbol waits for the one before, so all that it needs is kept in the processor's registers. Returns
    the state after the last.
    """
    first, second, third = _of(table.tail, 0), _of(table.tail, 1), _of(table.tail, 2)
    values = (tails[0], tails[1], tails[2])
    thresholds, next_state, symbol_of = table.thresholds.flat, table.next_state.flat, table.symbols.flat
    state = np.uint64(start)
    threshold = thresholds[state]
    for place in range(len(arrivals)):
        total = 0
        for read in range(arrivals.shape[1]):
            total += table.weights[0, read] * arrivals[place, read]
        # Both outcomes are looked up while the decision is still open.
        low, high = state + state, state + state + np.uint64(1)
        after_low, after_high = next_state[low], next_state[high]
        feedback = _term(first, values[0]) + _term(second, values[1]) + _term(third, values[2])
        above = (threshold - total + feedback) >> 63
        symbol = _chosen(above, symbol_of[low], symbol_of[high])
        decided[place] = symbol
        state = np.uint64(_chosen(above, after_low, after_high))
        threshold = _chosen(above, thresholds[np.uint64(after_low)], thresholds[np.uint64(after_high)])
        values = (
            _stepped(first, values[0], -symbol),
            _stepped(second, values[1], -symbol),
            _stepped(third, values[2], -symbol),
        )
    tails[0], tails[1], tails[2] = values
    return int(state)


@inlined
def _of(tail: Integers, register: int) -> tuple:
    """A register that the table lacks stays at 0."""
    if register >= len(tail):
        return 0, 0, 0, 0, 0
    row = tail[register]
    return row[DECAY], row[RIGHT_SHIFT], row[FACTOR], row[FIRST_STEP], row[FIRST_STEP + 1]


@inlined
def _term(constants: tuple, value: int) -> int:
    return constants[FACTOR] * (value >> constants[RIGHT_SHIFT])


@inlined
def _stepped(constants: tuple, value: int, is_one: int) -> int:
    return (
        value
        - (value >> constants[DECAY])
        + _chosen(is_one, constants[FIRST_STEP], constants[FIRST_STEP + 1])
    )


@inlined
def _chosen(mask: int, if_zeros: int, if_ones: int) -> int:
    """With no branch, which random symbols would defeat."""
    return if_zeros ^ ((if_zeros ^ if_ones) & mask)
