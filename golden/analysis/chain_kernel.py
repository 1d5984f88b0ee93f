"""One step of the Markov chain."""

import numpy as np

from nanorx.support.jit import kernel

from ..arrays import Floats, Integers


@kernel
def step(mass: Floats, chances: Floats, next_state: Integers, kept: int) -> tuple[Floats, float]:
    """Send one bit. Returns the new `mass[state][node][history]`, of `kept` histories, and the error rate."""
    states, nodes, histories = mass.shape
    after, errors = np.zeros((states, nodes, kept)), 0.0
    for state in range(states):
        for decision in range(2):
            for node in range(nodes):
                source, chance = mass[state, node], chances[state, decision, node]
                target = after[next_state[state, decision], node]
                for history in range(histories):
                    half = source[history] / 2
                    target[2 * history & (kept - 1)] += half * chance[2 * history]
                    target[(2 * history + 1) & (kept - 1)] += half * chance[2 * history + 1]
                    errors += half * chance[2 * history + 1 - decision]
    return after, errors
