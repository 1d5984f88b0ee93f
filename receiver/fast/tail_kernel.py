"""The compiled tail registers, and the compiled loop of a decoder that has them.

`tail[register]` is a row of `KernelTable.tail`, and `values[register]` are those of one molecule type.
"""

import numpy as np

from nanorx.golden.arrays import Integers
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
