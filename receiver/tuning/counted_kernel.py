"""The errors that follow from each state, on given traffic."""

import numpy as np

from nanorx.golden.arrays import Bits, Integers
from nanorx.support.jit import kernel


@kernel
def later_errors(
    zones: Bits, next_state: Integers, wrong: Integers, sent: Bits, runs: Integers, types: int
) -> np.ndarray:
    """`[symbol][state]`: the wrong bits in the rest of its run, if that symbol led to that state.

    `zones[state][symbol]` is where the sum would fall, `wrong[state][zone][sent]` counts wrong bits, and
    `runs` has each symbol's run.
    """
    states, symbols = zones.shape
    later = np.zeros((symbols, states), dtype=np.int32)
    for symbol in range(symbols - types - 1, -1, -1):
        following = symbol + types
        if runs[following] == runs[symbol]:
            for state in range(states):
                zone = zones[state, following]
                at_once = wrong[state, zone, sent[following]]
                later[symbol, state] = at_once + later[following, next_state[state, zone]]
    return later
