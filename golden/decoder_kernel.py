"""The compiled loop of the floating-point decoder."""

import numpy as np

from nanorx.support import stretches_kernel as stretches
from nanorx.support.jit import kernel

from .arrays import Bits, Floats, Integers
from .decoder import PackedGolden


@kernel
def decode_rows(
    table: PackedGolden, counts: Integers, resets: np.ndarray, states: Integers, tails: Floats
) -> Bits:
    """The symbols. `states` is a queue with an entry for each molecule type, that of the next symbol first.

    `tails[type][register]` is another.
    """
    if len(table.keeps):
        return _decode_with_tail(table, counts, resets, states, tails)
    weights, thresholds = table.weights, table.thresholds
    boundaries = thresholds.shape[1]
    if boundaries == 1:
        return _decode_rows(weights, thresholds, counts, resets, states, None)
    return _decode_rows(weights, thresholds, counts, resets, states, boundaries)


@kernel
def _decode_rows(
    weights: Floats,
    thresholds: Floats,
    counts: Integers,
    resets: np.ndarray,
    states: Integers,
    several: int | None,
) -> Bits:
    """`several` is the number of boundaries, or None for one: numba then compiles a copy with no loop."""
    boundaries = 1 if several is None else several
    size = len(counts)
    symbols = np.empty(size, dtype=np.uint8)
    queues, stretch = stretches.start(states, size)
    for step in range(size):
        changed = False
        place = np.uint64(step)
        while place < np.uint64(size):
            queue = np.uint64(0) if resets[place] else queues[place]
            state = stretches.first_state(queue)
            symbol = 0
            for boundary in range(boundaries):
                total = 0.0
                for read in range(counts.shape[1]):
                    total += weights[state, boundary, read] * counts[place, read]
                symbol += total > thresholds[state, boundary]
            symbols[place] = symbol
            following = (np.int64(state) * (boundaries + 1) + symbol) & (len(weights) - 1)
            changed |= stretches.leave(queues, place, queue, following, len(states))
            place += stretch
        if np.uint64(step + 1) >= stretch and not changed:
            break
    stretches.finish(queues, states)
    return symbols


@kernel
def _decode_with_tail(
    table: PackedGolden, counts: Integers, resets: np.ndarray, states: Integers, tails: Floats
) -> Bits:
    weights, thresholds, steps, keeps = table
    symbols = np.empty(len(counts), dtype=np.uint8)
    for place in range(len(counts)):
        if resets[place]:
            states[:] = 0
            tails[:] = 0
        state = np.uint64(states[0])
        feedback = 0.0
        for register in range(len(keeps)):
            feedback += tails[0, register]
        symbol = 0
        for boundary in range(thresholds.shape[1]):
            total = 0.0
            for read in range(counts.shape[1]):
                total += weights[state, boundary, read] * counts[place, read]
            symbol += total - feedback > thresholds[state, boundary]
        symbols[place] = symbol
        following = (states[0] * steps.shape[1] + symbol) & (len(weights) - 1)
        states[0] = states[-1]
        states[-1] = following
        for register in range(len(keeps)):
            stepped = keeps[register] * tails[0, register] + steps[register, symbol]
            tails[0, register] = tails[-1, register]
            tails[-1, register] = stepped
    return symbols
