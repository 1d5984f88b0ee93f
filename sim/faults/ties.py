"""Symbols whose sum is the threshold, or one more. There the smallest error changes the decision."""

import numpy as np

from nanorx.golden.arrays import Integers
from nanorx.receiver import Table

from .datapath import Span, final_sums, steer
from .search import Symbols
from .zones import Cuts

_ROUNDS = 12
_COUNTS_IN_A_ROUND = 1 << 17
_MOST_CANDIDATES = 256


def ties(
    table: Table, where: Cuts | Integers, box: Span, rng: np.random.Generator, hasty: bool = False
) -> tuple[Symbols, Symbols]:
    """For each threshold, counts in its row of `box` with a sum on it, and others just above it.

    Where there are none, these are the nearest that were found. `where` may be states, each of which stands
    for its first threshold. A `hasty` search takes the first that it finds.
    """
    cuts = where if isinstance(where, Cuts) else Cuts.first_of(table, where)
    rounds = 1 if hasty else _ROUNDS
    return (
        Symbols(cuts.states, _nearest(table, cuts, box, 0, rounds, rng)),
        Symbols(cuts.states, _nearest(table, cuts, box, 1, rounds, rng)),
    )


def _nearest(
    table: Table, cuts: Cuts, box: Span, above: int, rounds: int, rng: np.random.Generator
) -> Integers:
    states = cuts.states
    word, window = table.architecture.accumulator, table.architecture.window
    best, best_cost = box.low.copy(), np.full(len(states), np.inf)
    if best.size > _COUNTS_IN_A_ROUND:  # room is short, so spend none on a threshold that is out of reach
        for side in (-1, 1):
            corner = np.where(side * table.weights[states] > 0, box.high, box.low)
            beyond = final_sums(table.weights[states], corner, word) - (cuts.thresholds(table) + above)
            best[side * beyond < 0] = corner[side * beyond < 0]
            best_cost[side * beyond < 0] = 0
    for attempt in range(rounds):
        (wanted,) = np.nonzero(best_cost)
        if not len(wanted):
            break
        tries = min(max(_COUNTS_IN_A_ROUND // (len(wanted) * window), 1), _MOST_CANDIDATES)
        rows = wanted.repeat(tries)
        weights, limits = table.weights[states[rows]], box.at(rows)
        target = cuts.at(rows).thresholds(table) + above

        # Start near counts of the usual size, and then further and further from them.
        usual = np.abs(target) // np.maximum(np.abs(weights).sum(axis=1), 1) + 2
        reach = np.minimum(usual, limits.high.max()) << (attempt // 2 + 1)
        counts = rng.integers(limits.low, np.minimum(limits.low + reach[:, None], limits.high) + 1)
        counts = steer(counts, weights, limits, target - np.vecdot(weights, counts), rng)
        counts = steer(counts, weights, limits, target - final_sums(weights, counts, word), rng)

        # The nearest sum may lie on the wrong side. Half a weight more then takes it over.
        missing = target - final_sums(weights, counts, word)
        side = 1 if above else -1
        further = (missing + side * (np.abs(weights).max(axis=1) // 2)) * (missing * side > 0)
        counts = steer(counts, weights, limits, further, rng)

        beyond = (final_sums(weights, counts, word) - target) * side
        costs = np.where(beyond >= 0, beyond, 2.0**63 - beyond).reshape(len(wanted), tries)
        chosen = np.arange(len(wanted)) * tries + costs.argmin(axis=1)
        better = costs.min(axis=1) < best_cost[wanted]
        best[wanted[better]] = counts[chosen[better]]
        best_cost[wanted[better]] = costs.min(axis=1)[better]
    return best
