"""A state's best weights on a smooth model, in which each case's sum is Gaussian and nothing overflows.

Single steps cannot find weights that must cancel each other, and are slow with several thresholds.
"""

from collections.abc import Sequence

import numpy as np

from nanorx.golden.arrays import Floats

from ..table.words import Word
from .score import TINY, WORST_CASE_POWER, Cases, Row, overall

_LEAST_VARIANCE = 0.1  # of a count
_REACH = 2.0  # a case matters if it would with this many times the spread
_NEGLIGIBLE = 1e-4  # of the case that matters most
_ITERATIONS = 40
_SCALES = np.linspace(1.15, 0.5, 14)  # of the row that just fills the word
_ROUNDING_PASSES = 2


class SmoothCost:
    """What a state's decisions cost near the row `present`, on each link.

    `regrets[link][boundary][side][case]` are as from `Cases`, and `rates` are the links' error rates.
    A threshold is held as its offset from the sum of its boundary's typical counts, so that it follows
    the weights.
    """

    def __init__(
        self, cases: Sequence[Cases], regrets: Sequence[Floats], present: Row, rates: Floats
    ) -> None:
        counts = np.concatenate([each.counts for each in cases])
        variances = np.concatenate([each.blur**2 * (each.counts + _LEAST_VARIANCE) for each in cases])
        links = np.repeat(np.arange(len(cases)), [len(each.counts) for each in cases])
        below, above = np.concatenate(regrets, axis=2).swapaxes(0, 1)
        costs = below + above
        self._weights = np.array(present[0], dtype=float)
        thresholds = np.array(present[1])

        spreads = np.sqrt(variances @ self._weights**2 + TINY)
        distances = (counts @ self._weights - thresholds[:, None]) / spreads
        nearness = np.abs(costs) * np.exp(-((distances.clip(-1e3, 1e3) / _REACH) ** 2) / 2)
        self._boundaries, kept = np.nonzero(nearness > _NEGLIGIBLE * nearness.max(initial=0))
        self._centres = nearness @ counts / nearness.sum(axis=1, keepdims=True).clip(TINY)
        self._offsets = thresholds - self._centres @ self._weights
        self._counts = counts[kept] - self._centres[self._boundaries]
        self._variances = variances[kept]
        self._links = links[kept]
        self._costs = costs[self._boundaries, kept]
        self._signs = np.where(above[self._boundaries, kept] != 0, 1.0, -1.0)
        self._other_costs = np.zeros(len(cases))
        self._other_costs = (rates - self._rates(self._weights, self._offsets)[0]).clip(0)

    def best_row(self, word: Word) -> Row | None:
        """With weights in `word`. None if nothing is at stake."""
        if not len(self._costs) or not self._weights.any():
            return None
        ideal, offsets = self._optimum()
        ideal = ideal.clip(-np.inf if word.lowest else 0, np.inf if word.highest else 0)
        fullest = max(ideal.max() / max(word.highest, 1), ideal.min() / min(word.lowest, -1))
        if not fullest > 0:
            return None
        typical = self._variances.mean(axis=0)

        def offsets_for(weights: Floats) -> Floats:
            return offsets * np.sqrt(typical @ weights**2 / (typical @ ideal**2))

        def score(weights: Floats) -> float:
            return _log_overall(self._rates(weights, offsets_for(weights))[0]) if weights.any() else np.inf

        scaled = (np.round(ideal * scale / fullest).clip(word.lowest, word.highest) for scale in _SCALES)
        weights = min(scaled, key=score)
        for step in np.tile(np.eye(len(ideal)), (_ROUNDING_PASSES, 1)):
            near = (
                each.clip(word.lowest, word.highest) for each in (weights, weights - step, weights + step)
            )
            weights = min(near, key=score)
        thresholds = np.sort(self._centres @ weights + offsets_for(weights))
        return tuple(map(round, weights)), tuple(map(round, thresholds))

    def _optimum(self) -> tuple[Floats, Floats]:
        from scipy.optimize import minimize

        # In these units each direction changes a sum about as much, although the reads are correlated.
        noise = self._variances.mean(axis=0)
        spread = np.sqrt(noise @ self._weights**2)
        values, vectors = np.linalg.eigh(self._counts.T @ self._counts / len(self._counts) + np.diag(noise))
        units = spread * vectors / np.sqrt(values.clip(noise.min()))
        reads = len(self._weights)

        def row_at(place: Floats) -> tuple[Floats, Floats]:
            return self._weights + units @ place[:reads], self._offsets + spread * place[reads:]

        def objective(place: Floats) -> tuple[float, Floats]:
            weights, offsets = row_at(place)
            rates, distances, spreads = self._rates(weights, offsets)
            norm = _log_overall(rates)
            by_rate = (rates.clip(0) / np.exp(norm)) ** (WORST_CASE_POWER - 1) / np.exp(norm)
            density = np.exp(-(distances**2) / 2) / np.sqrt(2 * np.pi)
            by_sum = by_rate[self._links] * self._costs * self._signs * density / spreads
            by_weight = by_sum @ self._counts - weights * ((by_sum * distances / spreads) @ self._variances)
            by_offset = -np.bincount(self._boundaries, by_sum, len(offsets))
            return norm, np.r_[by_weight @ units, by_offset * spread]

        start = np.zeros(reads + len(self._offsets))
        found = minimize(objective, start, jac=True, method="L-BFGS-B", options={"maxfun": _ITERATIONS})
        return row_at(found.x)

    def _rates(self, weights: Floats, offsets: Floats) -> tuple[Floats, Floats, Floats]:
        """Each link's rate, with each case's distance from its threshold, and the spread that is its unit."""
        from scipy.special import ndtr

        spreads = np.sqrt(self._variances @ weights**2 + TINY)
        distances = (self._counts @ weights - offsets[self._boundaries]) / spreads
        costs = self._costs * ndtr(self._signs * distances)
        return self._other_costs + np.bincount(self._links, costs, len(self._other_costs)), distances, spreads


def _log_overall(rates: Floats) -> float:
    return float(np.log(max(overall(rates), TINY)))
