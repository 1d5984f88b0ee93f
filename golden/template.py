"""Templates for the correlate block, from the mean signal before a packet."""

import numpy as np

from .arrays import Floats, Integers

MOST_EDGES = 64  # each costs a clock cycle

_ROUNDS = 4
_LEVELS = (1, 2, 3, 4, 6, 8)
_EDGE_COSTS = np.geomspace(0.02, 20, 16)


def lagged(signal: Floats, steps: int) -> Floats:
    """Row `k` has the `steps` of `signal` that end `k` steps before it does. Before it, there is nothing."""
    return np.lib.stride_tricks.sliding_window_view(np.r_[np.zeros(steps - 1), signal], steps)[::-1]


def matched_template(signal: Floats, variances: Floats, too_early: Floats) -> Floats:
    """The weights with no sum that have the least noise for a score of 1.

    Each row of `too_early` is a signal that must not be taken for it. A high score there counts as noise.
    """
    covariance = np.diag(variances)
    wanted = np.column_stack([signal, np.ones(len(signal))])
    for _ in range(_ROUNDS):
        directions = np.linalg.solve(covariance, wanted)
        template = directions @ np.linalg.lstsq(wanted.T @ directions, [1.0, 0.0])[0]
        high = too_early[too_early @ template > 0]
        if not len(high):
            break
        covariance = covariance + high.T @ high * (template**2 @ variances) / len(high)
    return template


def whole_template(template: Floats) -> Integers:
    """The likest whole weights that have no sum, and rise and fall by at most `MOST_EDGES` in all."""
    candidates = []
    for level in _LEVELS:
        wanted = template * level / np.abs(template).max()
        for stepped in _stepped(wanted, level):
            if _edges(stepped) <= MOST_EDGES and _edges(whole := _balanced(stepped, wanted)) <= MOST_EDGES:
                candidates.append(whole)
    return max(candidates, key=lambda each: float(each @ template) / max(float(np.linalg.norm(each)), 1))


def _edges(weights: Integers) -> int:
    return int(np.abs(np.diff(weights, prepend=0, append=0)).sum())


def _stepped(wanted: Floats, level: int) -> Integers:
    """For each cost of an edge, the whole weights with the least squared error and cost, by Viterbi."""
    values = np.arange(-level, level + 1)
    moves = _EDGE_COSTS[:, None, None] * np.abs(values[:, None] - values)
    costs = moves[:, level]
    sources = []
    for each in wanted:
        totals = costs[:, None, :] + moves
        sources.append(totals.argmin(axis=2))
        costs = totals.min(axis=2) + (values - each) ** 2
    path = [(costs + moves[:, level]).argmin(axis=1)]
    for source in sources[:0:-1]:
        path.append(source[np.arange(len(source)), path[-1]])
    return values[np.transpose(path[::-1])]


def _balanced(weights: Integers, wanted: Floats) -> Integers:
    """With the sum brought to 0, by moving edges where that can be done."""
    weights = weights.copy()
    change = -int(np.sign(weights.sum()))
    for _ in range(abs(weights.sum())):
        rises = np.diff(weights, prepend=0, append=0)
        edges = (
            np.abs(rises[:-1] + change) + np.abs(rises[1:] - change) - np.abs(rises[:-1]) - np.abs(rises[1:])
        )
        weights[np.argmin(edges + change * (weights - wanted))] += change
    return weights
