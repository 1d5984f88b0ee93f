"""Better weights and thresholds for a fixed memory, by policy iteration.

The chain says what each decision costs, now and through the errors that it causes later. With those costs
held, each state's row can be chosen on its own. A change is kept only if the whole chain then agrees.
"""

from collections.abc import Callable, Iterator
from functools import cache

import numpy as np

from nanorx.golden import mlda
from nanorx.golden.arrays import Floats, Integers

from ..table import Table
from .score import Scored, Scorer, overall

_GAIN = 1e-4  # a smaller one is not worth a change
_MOST_WEIGHT_TRIALS = 4096  # rows times reads, in a round
_SINGLE_CHANGES = 6

Row = tuple[tuple[int, ...], int]


def polished(scorer: Scorer, start: Scored, rounds: int, weights: bool = True) -> Iterator[Scored]:
    """Each improvement on `start`, for at most `rounds` rounds."""
    best, sizes = start, start.table.architecture
    trials = _MOST_WEIGHT_TRIALS // (sizes.states * sizes.window) if weights and sizes.window > 1 else 0
    for number in range(rounds):
        changes, before = _proposals(scorer, best, trials, number), best
        # Together the changes can overshoot, and then the most promising ones are tried alone.
        for group in [changes, *([each] for each in changes[:_SINGLE_CHANGES])] if changes else []:
            rows, thresholds = best.table.weights.copy(), best.table.thresholds.copy()
            for state, (row, threshold) in group:
                rows[state], thresholds[state] = row, threshold
            trial = scorer(Table(sizes, rows, thresholds, best.table.next_state))
            if trial.score < best.score * (1 - _GAIN):
                best = trial
                yield best
                if group is changes:
                    break
        if best is before:
            return


def _proposals(scorer: Scorer, scored: Scored, trials: int, turn: int) -> list[tuple[int, Row]]:
    """A better row for each state that seems to have one, the largest gain first."""
    table, rates, found = scored.table, scored.rates, []
    horizon = scorer.resolution.history + 8
    slopes = [
        chain.sensitivity(mass, horizon) for chain, mass in zip(scored.chains, scored.masses, strict=True)
    ]
    link = scorer.interferences[0].link
    typical = link.noise + link.mean_level * scorer.interferences[0].tail(0)
    ideal = mlda(link, 0).finite_weights[0]
    for state in range(table.architecture.states):
        # The cost of the decision that is worse, so that every term is positive.
        costs = [np.array([-each[state], each[state]]).clip(0) for each in slopes]

        @cache
        def cost(row: Row, costs: list[Floats] = costs) -> Floats:
            weights, threshold = np.array(row[0], dtype=float), row[1] + 0.5
            return np.array(
                [
                    np.vdot(each, histories.chances(weights, threshold))
                    for each, histories in zip(costs, scorer.histories, strict=True)
                ]
            )

        now: Row = (tuple(table.weights[state].tolist()), int(table.thresholds[state]))
        others = (rates - cost(now)).clip(0)

        def predicted(row: Row, others: Floats = others, cost: Callable[[Row], Floats] = cost) -> float:
            return overall(others + cost(row))

        best = _best_threshold(predicted, now, table)
        for row in _other_weights(np.array(now[0]), table, ideal, turn)[:trials]:
            old, threshold = np.array(best[0]), best[1]
            one_sign = old.min() * old.max() >= 0 and old @ typical != 0
            centred = (
                threshold * (row @ typical) / (old @ typical)
                if one_sign
                else threshold + (row - old) @ typical
            )
            best = min(
                best, _best_threshold(predicted, (tuple(row.tolist()), round(centred)), table), key=predicted
            )
        if (gain := predicted(now) - predicted(best)) > _GAIN * scored.score / table.architecture.states:
            found.append((gain, state, best))
            rates = others + cost(best)
    return [(state, row) for _, state, row in sorted(found, reverse=True)]


def _best_threshold(predicted: Callable[[Row], float], row: Row, table: Table) -> Row:
    """Walk downhill in steps that grow while they help, and then shrink to 1."""
    word, weights = table.architecture.accumulator, row[0]
    best, largest = (weights, word.saturate(row[1])), max(max(map(abs, weights)), 1)
    step, direction = max(largest // 2, 1), 1
    while step >= max(largest // 32, 1):
        for sign in (direction, -direction):
            trial = (weights, word.saturate(best[1] + sign * step))
            if predicted(trial) < predicted(best) * (1 - 1e-9):
                best, step, direction = trial, step * (2 if sign == direction else 1), sign
                break
        else:
            step //= 2
    return best


def _other_weights(row: Integers, table: Table, ideal: Floats, turn: int) -> list[Integers]:
    """The likelihood weights at other scales, then single steps, which start at another read in each turn."""
    word = table.architecture.weight
    top = max(word.highest, -word.lowest)
    rows = [
        np.round(ideal * top * scale / max(np.abs(ideal).max(), 1e-300))
        for scale in (1.0, 1.3, 0.8, 0.65, 0.5)
    ]
    for read in np.roll(np.arange(len(row)), -3 * turn):
        rows += [row + sign * max(top // 12, 1) * (np.arange(len(row)) == read) for sign in (-1, 1)]
    unique = dict.fromkeys(tuple(each.clip(word.lowest, word.highest).astype(int).tolist()) for each in rows)
    return [np.array(each) for each in unique if any(each) and each != tuple(row)]
