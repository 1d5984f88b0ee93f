"""The compiled tail registers, and the compiled loop of a decoder that has them.

`tail[register]` is a row of `KernelTable.tail`, and `values[register]` are those of one molecule type.
"""

import numpy as np

from nanorx.golden.arrays import Integers
from nanorx.golden.tail import MAX_REGISTERS
from nanorx.support.jit import inlined, kernel

from .kernel_table import DECAY, FACTOR, FIRST_STEP, RIGHT_SHIFT, KernelTable


@inlined
def feedback_of(tail: Integers, values: Integers) -> int:
    feedback = 0
    for register in range(len(tail)):
        feedback += tail[register, FACTOR] * (values[register] >> tail[register, RIGHT_SHIFT])
    return feedback


@inlined
def step_tail(tail: Integers, values: Integers, symbol: int) -> None:
    for register in range(len(tail)):
        leak = values[register] >> tail[register, DECAY]
        values[register] += tail[register, np.uint64(FIRST_STEP + symbol)] - leak


@kernel
def decode_with_tail(
    table: KernelTable,
    arrivals: Integers,
    resets: np.ndarray,
    states: Integers,
    tails: Integers,
    record: Integers | None,
    decided: np.ndarray,
    overflows: np.ndarray,
) -> None:
    """As `decode_rows`. A register never forgets, so the symbols cannot be taken in stretches."""
    weights, thresholds, next_state, symbol_of, limits, tail = table
    highest_count, wraps, lowest_sum, highest_sum = limits
    for place in range(len(arrivals)):
        if resets[place]:
            states[:] = 0
            tails[:] = 0
        state = np.uint64(states[0])
        total = 0
        for read in range(arrivals.shape[1]):
            count = arrivals[place, read]
            if count > highest_count:
                overflows[0, place] = True
                count = count & highest_count if wraps else highest_count
            total += weights[state, read] * count
            if not lowest_sum <= total <= highest_sum:
                overflows[1, place] = True
                total = int(min(max(total, lowest_sum), highest_sum))
        total -= feedback_of(tail, tails[0])
        zone = np.uint64(0)
        for boundary in range(thresholds.shape[1]):
            zone += np.uint64(total > thresholds[state, boundary])
        decided[place] = symbol_of[state, zone]
        if record is not None:
            record[0, place] = total
            record[1, place] = state
        step_tail(tail, tails[0], symbol_of[state, zone])
        states[0] = next_state[state, zone]
        if len(states) > 1:
            states[0], states[1] = states[1], states[0]
            for register in range(len(tail)):
                tails[0, register], tails[1, register] = tails[1, register], tails[0, register]


@inlined
def share_one_row(weights: Integers) -> bool:
    differ = 0
    for state in range(len(weights)):
        for read in range(weights.shape[1]):
            differ |= weights[state, read] ^ weights[0, read]
    return differ == 0


@kernel
def decode_two_zones(
    table: KernelTable, arrivals: Integers, states: Integers, tails: Integers, decided: np.ndarray
) -> None:
    """The usual case, at several times the speed: one type, one row of weights, no reset and no overflow.

    Each symbol waits for the one before, so all that it needs is kept in the processor's registers.
    """
    constants = np.zeros((MAX_REGISTERS, FIRST_STEP + 2), dtype=np.int64)
    for register in range(len(table.tail)):
        for column in range(FIRST_STEP + 2):
            constants[register, column] = table.tail[register, column]
    first, second, third = _of(constants[0]), _of(constants[1]), _of(constants[2])
    values = (tails[0, 0], tails[0, 1], tails[0, 2])
    thresholds, next_state, symbol_of = (
        table.thresholds.ravel(),
        table.next_state.ravel(),
        table.symbols.ravel(),
    )
    state = np.uint64(states[0])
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
    states[0] = state
    tails[0, 0], tails[0, 1], tails[0, 2] = values


@inlined
def _of(row: Integers) -> tuple:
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
