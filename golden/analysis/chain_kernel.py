"""One step of the Markov chain."""

import numpy as np

from nanorx.support.jit import kernel

from ..arrays import Floats, Integers


@kernel
def step(
    mass: Floats, chances: Floats, next_state: Integers, losses: Floats, symbol_bits: int, kept: int
) -> tuple[Floats, float]:
    """Send one symbol. Returns `mass[state][node][history]`, of `kept` histories, and the error rate."""
    states, nodes, histories = mass.shape
    _, zones, endings = losses.shape
    # Unsigned indices spare numba its test for negative ones.
    shift = np.uint64(symbol_bits)
    mask = np.uint64(kept - 1)
    stride = np.uint64(endings)
    share = 1 / (1 << symbol_bits)
    after = np.zeros((states, nodes, kept))
    errors = 0.0
    for state in range(states):
        for zone in range(zones):
            for node in range(nodes):
                source = mass[state, node]
                chance = chances[state, zone, node]
                target = after[next_state[state, zone], node]
                for ending in range(endings):
                    loss = losses[state, zone, ending]
                    history = np.uint64(ending)
                    for _ in range((histories << symbol_bits) // endings):
                        moved = source[history >> shift] * share * chance[history]
                        target[history & mask] += moved
                        if loss:
                            errors += moved * loss
                        history += stride
    return after, errors
