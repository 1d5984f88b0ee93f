"""Better weights and thresholds for a fixed memory, by policy iteration.

The scorer says what each decision costs, now and through the errors that it causes later. With those costs
held, each state's row can be chosen on its own. A change is kept only if the whole score then agrees.
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from nanorx.golden import Link, mlda
from nanorx.golden.arrays import Floats, Integers

from ..table import Table
from ..table.words import Word
from .score import TINY, Cases, Row, Scored, TableScorer, Weights, overall
from .smooth import SmoothCost
from .starts import mean_counts

GAIN = 1e-4  # a smaller one is not worth a change
_MOST_WEIGHT_TRIALS = 4096  # rows times reads, in a round
_SINGLE_CHANGES = 6
_WEIGHT_STEPS = (1 / 2, 1 / 32)  # a threshold's first and finest, in largest weights
_SPREAD_STEPS = (1 / 12, 1 / 50)  # the same, in Poisson deviations of the sum
_LIKELIHOOD_SCALES = (1.0, 1.3, 0.8, 0.65, 0.5)
_STEPS_IN_A_WORD = 12

Change = tuple[int, dict[str, Sequence[int]]]  # a state, and its new row in some of a table's arrays


def polished(scorer: TableScorer, start: Scored, rounds: int, weights: bool = True) -> Iterator[Scored]:
    """Each improvement on `start`, for at most `rounds` rounds."""

    def propose(scored: Scored, turn: int) -> list[Change]:
        return _proposals(scorer.links[0], scored, weights, turn)

    return policy_iteration(scorer, start, rounds, propose, _SINGLE_CHANGES)


def policy_iteration(
    scorer: TableScorer,
    best: Scored,
    rounds: int,
    propose: Callable[[Scored, int], list[Change]],
    singles: int,
) -> Iterator[Scored]:
    """Each improvement. A round's changes can overshoot together, and then the first few are tried alone."""
    for turn in range(rounds):
        before = best
        changes = propose(before, turn)
        groups = [changes] if changes else []
        if len(changes) > 1:
            groups += [[each] for each in changes[:singles]]
        for group in groups:
            trial = scorer(_changed(best.table, group))
            if trial.score < best.score * (1 - GAIN):
                best = trial
                yield best
                if group is changes:
                    break
        if best is before:
            return


def _changed(table: Table, changes: list[Change]) -> Table:
    parts = {array.name: array.values.reshape(len(array.values), -1).copy() for array in table.all_arrays}
    for state, rows in changes:
        for name, row in rows.items():
            parts[name][state] = row
    return table.with_parts(**parts)


def _proposals(link: Link, scored: Scored, weights: bool, turn: int) -> list[Change]:
    """A better row for each state that seems to have one, the largest gain first."""
    table = scored.table
    sizes = table.architecture
    weights = weights and sizes.window > 1
    trials = _MOST_WEIGHT_TRIALS // (sizes.states * sizes.window) if weights else 0
    typical_counts = mean_counts(link)
    ideal_weights = None if link.looks_ahead else mlda(link, 0).finite_weight_rows[0, 0]

    rates = scored.rates
    found = []
    for state in range(sizes.states):
        # Between two zones with the same outcome, a threshold does nothing.
        live = np.flatnonzero(np.diff(table.symbols[state]) | np.diff(table.next_state[state]))
        if not len(live):
            continue
        present = (tuple(table.weights[state].tolist()), tuple(table.threshold_rows[state, live].tolist()))
        cases = scored.cases(state)
        regrets = [each.regrets(table.symbols[state], table.next_state[state])[live] for each in cases]
        forecast = _Forecast(cases, regrets, rates, present, sizes.accumulator)

        if len(live) == 1 and ideal_weights is not None:
            best = forecast.downhill(present, _weight_steps(present[0]))
            for row in _other_weights(np.array(present[0]), sizes.weight, ideal_weights, turn)[:trials]:
                trial = _recentred(best, row, typical_counts)
                best = min(best, forecast.downhill(trial, _weight_steps(trial[0])), key=forecast.score)
        else:
            fitted = SmoothCost(cases, regrets, present, rates).best_row(sizes.weight) if weights else None
            best = present
            if fitted and fitted[0] != present[0]:
                best = forecast.downhill(fitted, _spread_steps(fitted[0], typical_counts))
            if forecast.score(best) >= forecast.score(present):
                best = forecast.downhill(present, _spread_steps(present[0], typical_counts))

        gain = forecast.score(present) - forecast.score(best)
        if gain > GAIN * scored.score / sizes.states:
            nearest_live = live.searchsorted(np.arange(sizes.zones - 1)).clip(max=len(live) - 1)
            found.append((gain, state, best[0], [best[1][each] for each in nearest_live]))
            rates = forecast.rates(best)
    return [
        (state, {"weights": row, "thresholds": thresholds})
        for _, state, row, thresholds in sorted(found, reverse=True)
    ]


class _Forecast:
    """The error rate on each link if one state had another row, while each decision keeps its cost."""

    def __init__(
        self, cases: list[Cases], regrets: list[Floats], rates: Floats, present: Row, sums: Word
    ) -> None:
        self._links = list(zip(cases, regrets, strict=True))
        self._sums = sums
        self._boundary_costs: dict[tuple[Weights, int, int], Floats] = {}
        self._of_other_states = (rates - self._cost(present)).clip(0)

    def rates(self, row: Row) -> Floats:
        return self._of_other_states + self._cost(row)

    def score(self, row: Row) -> float:
        return overall(self.rates(row))

    def downhill(self, row: Row, steps: tuple[int, int]) -> Row:
        """Move each threshold in steps that grow while they help, then shrink to the finest."""
        best = (row[0], tuple(map(self._sums.saturate, row[1])))
        for boundary in range(len(row[1])):
            step, finest = steps
            direction = 1
            while step >= finest:
                for sign in (direction, -direction):
                    trial = self._moved(best, boundary, sign * step)
                    if self.score(trial) < self.score(best) * (1 - 1e-9):
                        best = trial
                        step *= 2 if sign == direction else 1
                        direction = sign
                        break
                else:
                    step //= 2
        return best

    def _moved(self, row: Row, boundary: int, step: int) -> Row:
        """A threshold pushes its neighbours along, so that they stay in order."""
        weights, thresholds = row
        moved = self._sums.saturate(thresholds[boundary] + step)
        lower = (min(each, moved) for each in thresholds[:boundary])
        higher = (max(each, moved) for each in thresholds[boundary + 1 :])
        return weights, (*lower, moved, *higher)

    def _cost(self, row: Row) -> Floats:
        return np.sum([self._boundary_cost(row[0], *each) for each in enumerate(row[1])], axis=0)

    def _boundary_cost(self, weights: Weights, boundary: int, threshold: int) -> Floats:
        key = (weights, boundary, threshold)
        if key not in self._boundary_costs:
            self._boundary_costs[key] = np.array(
                [
                    np.vdot(regrets[boundary], cases.sides(weights, threshold))
                    for cases, regrets in self._links
                ]
            )
        return self._boundary_costs[key]


def _weight_steps(weights: Weights) -> tuple[int, int]:
    return _steps(max(map(abs, weights)), _WEIGHT_STEPS)


def _spread_steps(weights: Weights, typical_counts: Floats) -> tuple[int, int]:
    return _steps(float(np.sqrt(typical_counts @ np.square(weights))), _SPREAD_STEPS)


def _steps(unit: float, shares: tuple[float, float]) -> tuple[int, int]:
    first, finest = (max(int(unit * share), 1) for share in shares)
    return first, finest


def _recentred(row: Row, weights: Integers, typical_counts: Floats) -> Row:
    """`weights`, with a threshold that stands to their typical sum as the one of `row` does to its own."""
    old = np.array(row[0])
    has_one_sign = old.min() * old.max() >= 0
    if has_one_sign and old @ typical_counts != 0:
        threshold = row[1][0] * (weights @ typical_counts) / (old @ typical_counts)
    else:
        threshold = row[1][0] + (weights - old) @ typical_counts
    return tuple(weights.tolist()), (round(threshold),)


def _other_weights(row: Integers, word: Word, ideal: Floats, turn: int) -> list[Integers]:
    """The likelihood weights at other scales, then single steps, which start at another read in each turn."""
    top = max(word.highest, -word.lowest)
    rows = [np.round(ideal * top * scale / max(np.abs(ideal).max(), TINY)) for scale in _LIKELIHOOD_SCALES]
    step = max(top // _STEPS_IN_A_WORD, 1)
    for read in np.roll(np.arange(len(row)), -3 * turn):
        rows += [row + sign * step * (np.arange(len(row)) == read) for sign in (-1, 1)]
    unique = dict.fromkeys(tuple(each.clip(word.lowest, word.highest).astype(int).tolist()) for each in rows)
    return [np.array(each) for each in unique if any(each) and each != tuple(row)]
