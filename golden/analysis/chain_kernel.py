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
    passes = (histories << symbol_bits) // endings
    after = np.zeros((states, nodes, kept))
    errors = 0.0
    for state in range(states):
        for zone in range(zones):
            for node in range(nodes):
                source = mass[state, node]
                chance = chances[state, zone, node]
                target = after[next_state[state, zone], node]
                # Two new symbols at a time share their source.
                for ending in range(0, endings, 2):
                    even_loss = losses[state, zone, ending]
                    odd_loss = losses[state, zone, ending + 1]
                    even = np.uint64(ending)
                    for _ in range(passes):
                        odd = even + np.uint64(1)
                        sent = source[even >> shift] * share
                        even_chance = chance[even]
                        odd_chance = chance[odd]
                        target[even & mask] += sent * even_chance
                        target[odd & mask] += sent * odd_chance
                        errors += sent * (even_chance * even_loss + odd_chance * odd_loss)
                        even += stride
    return after, errors
