"""Better weights and thresholds for a fixed memory, by policy iteration.

The chain says what each decision costs, now and through the errors that it causes later. With those costs
held, each state's row can be chosen on its own. A change is kept only if the whole chain then agrees.
"""

from collections.abc import Callable, Iterator

import numpy as np

from nanorx.golden import mlda
from nanorx.golden.arrays import Floats, Integers

from ..table import HALF_STEP, Table
from .score import Scored, Scorer, overall

_GAIN = 1e-4  # a smaller one is not worth a change
_MOST_WEIGHT_TRIALS = 4096  # rows times reads, in a round
_SINGLE_CHANGES = 6
_SYMBOLS_PAST_HISTORY = 8  # for which an error's later cost is still followed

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
    table = scored.table
    horizon = scorer.resolution.history + _SYMBOLS_PAST_HISTORY
    slopes = [
        chain.sensitivity(mass, horizon) for chain, mass in zip(scored.chains, scored.masses, strict=True)
    ]
    link = scorer.interferences[0].link
    typical_counts = link.noise + link.mean_level * scorer.interferences[0].tail(0)
    ideal_weights = mlda(link, 0).finite_weights[0]

    rates = scored.rates
    found = []
    for state in range(table.architecture.states):
        present: Row = (tuple(table.weights[state].tolist()), int(table.thresholds[state]))
        forecast = _Forecast(scorer, [each[state] for each in slopes], rates, present)
        best = _best_threshold(forecast.score, present, table)
        for weights in _other_weights(np.array(present[0]), table, ideal_weights, turn)[:trials]:
            trial = _best_threshold(forecast.score, _recentred(best, weights, typical_counts), table)
            best = min(best, trial, key=forecast.score)
        gain = forecast.score(present) - forecast.score(best)
        if gain > _GAIN * scored.score / table.architecture.states:
            found.append((gain, state, best))
            rates = forecast.rates(best)
    return [(state, row) for _, state, row in sorted(found, reverse=True)]


class _Forecast:
    """The error rate on each link if one state had another row, while each decision keeps its cost."""

    def __init__(self, scorer: Scorer, slopes: list[Floats], rates: Floats, present: Row) -> None:
        self._histories = scorer.histories
        # The cost of the decision that is worse, so that every term is positive.
        self._decision_costs = [np.array([-slope, slope]).clip(0) for slope in slopes]
        self._row_costs: dict[Row, Floats] = {}
        self._of_other_states = (rates - self._cost(present)).clip(0)

    def rates(self, row: Row) -> Floats:
        return self._of_other_states + self._cost(row)

    def score(self, row: Row) -> float:
        return overall(self.rates(row))

    def _cost(self, row: Row) -> Floats:
        if row not in self._row_costs:
            weights = np.array(row[0], dtype=float)
            self._row_costs[row] = np.array(
                [
                    np.vdot(costs, histories.chances(weights, row[1] + HALF_STEP))
                    for costs, histories in zip(self._decision_costs, self._histories, strict=True)
                ]
            )
        return self._row_costs[row]


def _recentred(row: Row, weights: Integers, typical_counts: Floats) -> Row:
    """`weights`, with a threshold that stands to their typical sum as that of `row` does to its own."""
    old = np.array(row[0])
    has_one_sign = old.min() * old.max() >= 0
    if has_one_sign and old @ typical_counts != 0:
        threshold = row[1] * (weights @ typical_counts) / (old @ typical_counts)
    else:
        threshold = row[1] + (weights - old) @ typical_counts
    return tuple(weights.tolist()), round(threshold)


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
