"""Annealing over `next_state` tables, scored as if every earlier decision were right."""

import math

import numpy as np

from nanorx.golden.arrays import Floats, Integers
from nanorx.support.jit import kernel

_SETTLING_STEPS = 16


@kernel
def histograms(next_state: Integers, shifts: Integers, bins: int) -> Floats:
    """`[state][bin of ISI]`. A 1 that was sent `j + 1` symbols ago adds `shifts[j]` bins."""
    states = len(next_state)
    now, after = np.zeros((states, bins)), np.zeros((states, bins))
    for state in range(states):
        now[state, 0] = 1 / states
    used = 1
    for age in range(len(shifts) + _SETTLING_STEPS - 1, -1, -1):
        shift = shifts[age] if age < len(shifts) else 0
        for state in range(states):
            for i in range(used):
                after[state, i] = 0
        for state in range(states):
            for bit in range(2):
                target = after[next_state[state, bit], bit * shift :]
                for i in range(used):
                    target[i] += now[state, i] / 2
        now, after, used = after, now, used + shift
    return now


@kernel
def log_score(next_state: Integers, shifts: Integers, costs: Floats) -> float:
    """`costs[bin][threshold]` is an error rate. Each state takes its best threshold."""
    shares, totals, score = histograms(next_state, shifts, len(costs)), np.empty(costs.shape[1]), 1e-300
    for state in range(len(next_state)):
        for t in range(len(totals)):
            totals[t] = 0
        for i in range(len(costs)):
            if shares[state, i] > 0:
                for t in range(len(totals)):
                    totals[t] += shares[state, i] * costs[i, t]
        least = totals[0]
        for total in totals:
            least = min(least, total)
        score += least
    return math.log(score)


@kernel
def anneal(
    start: Integers, shifts: Integers, costs: Floats, heat: float, steps: int, rng: np.random.Generator
) -> Integers:
    """The best table seen while the temperature, in the logarithm of the error rate, falls from `heat`."""
    states, machine, best = len(start), start.copy(), start.copy()
    score = best_score = log_score(machine, shifts, costs)
    for step in range(steps):
        trial = machine.copy()
        for _ in range(1 + (rng.random() < 0.3)):
            state, bit = int(rng.random() * states), int(rng.random() * 2)
            # A starting table has its states in order of ISI, so near ones are the likely gains.
            near = trial[state, bit] + (1 if rng.random() < 0.5 else -1)
            trial[state, bit] = near % states if rng.random() < 0.3 else int(rng.random() * states)
        trial_score = log_score(trial, shifts, costs)
        if trial_score - score < heat * 0.02 ** (step / steps) * rng.standard_exponential():
            machine, score = trial, trial_score
            if score < best_score:
                best, best_score = machine, score
    return best
