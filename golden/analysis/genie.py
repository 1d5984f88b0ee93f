"""Lower bounds: decoders that are told the interference, exactly or in B bits."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Integers
from ..decoder import table_for_interference
from ..errors import InputError
from ..link import Link
from .histories import Resolution
from .interference import Interference
from .rate import ErrorRate, affordable_resolutions
from .rule import Limits
from .saddle import Saddle
from .trellis import Trellis

_CELLS = 2048
_MOST_THRESHOLDS = 1024


@dataclass(frozen=True, eq=False)
class Quantiser:
    """Interference from `edges[k - 1]` to `edges[k]` takes `thresholds[k]`.

    More molecules mean the high level.
    """

    edges: Floats
    thresholds: Integers
    ber: float


def genie_error_rate(link: Link, *, method: str = "analytic") -> ErrorRate:
    """The likelihood-ratio test that knows the interference in every read: the paper's `GA`."""
    interference = Interference(link)
    affordable_resolutions(interference, 2, "analytic")

    def at(level: int, age: int | None) -> float:
        if link.window == 1 and method == "analytic":
            places, weights = _distribution(interference, age, _CELLS >> 1 - level)
            return float(weights @ _errors(link, places, _best_thresholds(link, places)))
        resolution = Resolution.at(level + 1, interference, 1)
        history = min(2 + 2 * level, interference.longest, interference.longest if age is None else age)
        older = interference.older(history + 1, age, 7 + 4 * level)
        places = (older.means[:, None] + interference.of_bits(1, history + 1)).reshape(-1, link.window)
        table, own, errors = table_for_interference(link, places), interference.of_bits(0, 1), []
        for place, row in zip(places, table.finite_weights, strict=True):
            means = place + own
            decide = (
                Saddle(means, Limits())
                if method == "saddle"
                else Trellis(means, Limits(), resolution.sums, resolution.counts)
            )
            errors.append(np.trace(decide(row, table.threshold)[::-1]) / 2)
        return float(older.weights @ np.reshape(errors, (len(older.weights), -1)).mean(axis=1))

    return _at_two_levels(interference, at)


def genie_threshold_error_rate(link: Link, memory_bits: int) -> ErrorRate:
    """The best threshold decoder that is told `memory_bits` bits about the interference: the paper's `GA_T`.

    By Theorem 1 those bits name an interval. The best intervals come from dynamic programming. One read only.
    """
    interference = Interference(link)
    return _at_two_levels(
        interference,
        lambda level, age: best_quantiser(interference, memory_bits, age, _CELLS >> 1 - level).ber,
    )


def best_quantiser(
    interference: Interference, memory_bits: int, age: int | None = None, cells: int = _CELLS
) -> Quantiser:
    link = interference.link
    if link.window != 1:
        raise InputError("genie_threshold is a bound for one read; set reads = 1 and delay = 0, or use genie")
    places, weights = _distribution(interference, age, cells)
    own = _best_thresholds(link, places)
    thresholds = np.unique(np.linspace(own.min(), own.max(), _MOST_THRESHOLDS).round().astype(np.int64))
    if len(np.unique(own)) > 1 << memory_bits:
        costs = weights[:, None] * _errors(link, places[:, None], thresholds)
        own = thresholds[_best_path(costs, 1 << memory_bits)]
    steps = np.flatnonzero(np.diff(own))
    ber = float(weights @ _errors(link, places, own))
    return Quantiser((places[steps] + places[steps + 1]) / 2, np.r_[own[steps], own[-1]], ber)


def _best_path(costs: Floats, intervals: int) -> Integers:
    """The column for each row of `costs` that minimises their sum, changing fewer than `intervals` times."""
    # totals[k][t]: the least cost so far with at most k changes, ending in column t since row starts[k][t].
    totals = np.zeros((intervals, costs.shape[1]))
    starts = np.zeros(totals.shape, dtype=np.int64)
    levels, ends = np.arange(intervals), []
    for row, cost in enumerate(costs):
        fresh = totals[:-1].min(axis=1, keepdims=True)
        starts[1:][fresh < totals[1:]] = row
        totals[1:] = np.minimum(totals[1:], fresh)
        totals += cost
        columns = totals.argmin(axis=1)
        ends.append((columns, starts[levels, columns]))
    path, stop = np.empty(len(costs), dtype=np.int64), len(costs)
    for level in levels[::-1]:
        if stop:
            columns, first = ends[stop - 1]
            path[first[level] : stop], stop = columns[level], first[level]
    return path


def _at_two_levels(interference: Interference, at: Callable[[int, int | None], float]) -> ErrorRate:
    coarse, fine = (
        sum(shares.sum() * at(level, age) for age, shares in interference.stretches(0, 0.5 / (1 + level)))
        for level in (0, 1)
    )
    return ErrorRate(float(fine), float(abs(fine - coarse)))


def _distribution(interference: Interference, age: int | None, cells: int) -> tuple[Floats, Floats]:
    """The interference in a single read: at most about `cells` places, and their chances.

    Symbols are added from the smallest on. Places that share a cell are merged at their mean.
    """
    link, exact = interference.link, min(interference.longest, 32, 32 if age is None else age)
    older = interference.older(exact + 1, age, 9)
    places, weights = older.means[:, 0], older.weights
    for tap in np.sort(interference.taps[1 : exact + 1, 0]):
        places, weights = (
            np.concatenate([places + level * tap for level in link.levels]),
            np.tile(weights, 2) / 2,
        )
        numbers = ((places - places.min()) / max(np.ptp(places), 1e-300) * cells).round().astype(np.int64)
        merged = np.bincount(numbers, weights).astype(float)
        places, weights = (
            np.bincount(numbers, weights * places)[merged > 0] / merged[merged > 0],
            merged[merged > 0],
        )
    return places, weights


def _best_thresholds(link: Link, places: Floats) -> Integers:
    table = table_for_interference(link, places[:, None])
    weights = table.weights[:, 0]
    return np.divide(table.threshold, weights, out=np.zeros_like(weights), where=weights != 0).astype(
        np.int64
    )


def _errors(link: Link, places: Floats, thresholds: Integers) -> Floats:
    from scipy.special import pdtr, pdtrc

    low, high = np.sort(link.levels) * link.taps(1)[0, 0]
    return (pdtrc(thresholds, places + low) + pdtr(thresholds, places + high)) / 2
