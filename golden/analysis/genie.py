"""Lower bounds: decoders that are told the interference, exactly or in B bits."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from nanorx.support.errors import InputError

from ..arrays import Floats, Integers
from ..decoder import table_for_interference
from ..link import Link
from .budget import FEWEST_LEVELS, TooLargeError, most_arrivals, products_a_row, within_budget
from .histories import Resolution
from .interference import Interference
from .refinement import Level, refine, spread_bias, with_saddle_error
from .result import ErrorRate
from .rule import Limits
from .saddle import Saddle
from .trellis import Trellis

_CELLS = (512, 1024, 2048, 4096)  # for one read, at each level
_CELLS_A_THRESHOLD, _CELLS_AN_EXACT_SYMBOL = 2, 64
_EXACT_SYMBOLS, _NODES = (0, 2, 4, 6, 8), (5, 8, 11, 13, 15)  # for several reads, at each level
_PRODUCTS_A_CALL = 500_000  # what calling a trellis costs for each read, whatever its size


@dataclass(frozen=True, eq=False)
class Quantiser:
    """Interference from `edges[k - 1]` to `edges[k]` takes `thresholds[k]`.

    More molecules mean the high level.
    """

    edges: Floats
    thresholds: Integers
    ber: float


def genie_error_rate(link: Link, *, method: str = "analytic") -> ErrorRate:
    """The likelihood-ratio test that knows the interference in every read: the paper's `GA`.

    The symbols that interfere most are enumerated, however late they come. `method` is as for `error_rate`.
    """
    interference = Interference(link)
    if method == "saddle":
        return with_saddle_error(_over_patterns(interference, method), lambda: genie_error_rate(link))
    if link.window > 1:
        return _over_patterns(interference, method)

    def in_cells(cells: int, age: int | None) -> float:
        places, weights = _distribution(interference, age, cells)
        return float(weights @ _errors(link, places, _best_thresholds(link, places)))

    return _over_cells(interference, in_cells)


def genie_threshold_error_rate(link: Link, memory_bits: int) -> ErrorRate:
    """The best threshold decoder that is told `memory_bits` bits about the interference: the paper's `GA_T`.

    By Theorem 1 those bits name an interval. The best intervals come from dynamic programming. One read only.
    """
    interference = Interference(link)
    return _over_cells(
        interference, lambda cells, age: best_quantiser(interference, memory_bits, age, cells).ber
    )


def best_quantiser(
    interference: Interference, memory_bits: int, age: int | None = None, cells: int = _CELLS[2]
) -> Quantiser:
    link = interference.link
    if link.window != 1:
        raise InputError("genie_threshold is a bound for one read; set reads = 1 and delay = 0, or use genie")
    places, weights = _distribution(interference, age, cells)
    own = _best_thresholds(link, places)
    thresholds = np.unique(
        np.linspace(own.min(), own.max(), cells // _CELLS_A_THRESHOLD).round().astype(np.int64)
    )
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


def _over_cells(interference: Interference, in_cells: Callable[[int, int | None], float]) -> ErrorRate:
    def at(level: int) -> Level:
        return Level(_packet_mean(interference, level, lambda age: in_cells(_CELLS[level], age)))

    return refine(at, [0.0] * len(_CELLS))


def _over_patterns(interference: Interference, method: str) -> ErrorRate:
    link, arrivals = interference.link, most_arrivals(interference)
    own = interference.of_bits(0, 1)
    resolutions = [Resolution.at(level, interference, 1) for level in range(len(_NODES))]

    def affordable(level: int) -> bool:
        calls = interference.stretch_count(_growth(level)) * (_NODES[level] << _EXACT_SYMBOLS[level])
        products = len(own) * products_a_row(resolutions[level], arrivals, method)
        return within_budget(calls * (products + _PRODUCTS_A_CALL * link.window), level)

    def rate_at(level: int, age: int | None) -> float:
        lags, others = interference.strongest(_EXACT_SYMBOLS[level], age, _NODES[level])
        places = (others.means[:, None] + interference.of_symbols(lags)).reshape(-1, link.window)
        table, errors = table_for_interference(link, places), []
        for place, row in zip(places, table.finite_weights, strict=True):
            decide = (
                Saddle(place + own, Limits())
                if method == "saddle"
                else Trellis(place + own, Limits(), resolutions[level].sums, resolutions[level].counts)
            )
            errors.append(np.trace(decide(row, table.threshold)[::-1]) / 2)
        return float(others.weights @ np.reshape(errors, (len(others.weights), -1)).mean(axis=1))

    def at(level: int) -> Level:
        ber = _packet_mean(interference, level, lambda age: rate_at(level, age))
        neglected = interference.strongest(_EXACT_SYMBOLS[level], None, 1)[1].neglected
        return Level(ber, unseen=lambda: ber * spread_bias(ber, neglected))

    levels = list(itertools.takewhile(affordable, range(len(_NODES))))
    if len(levels) < FEWEST_LEVELS:
        raise TooLargeError(
            f"{link.window} reads of up to {arrivals.max():,} molecules are too many to analyse"
        )
    return refine(at, [interference.variance_beyond_strongest(_EXACT_SYMBOLS[level]) for level in levels])


def _growth(level: int) -> float:
    return 1 / (1 + 1.5 * level)


def _packet_mean(interference: Interference, level: int, rate_at: Callable[[int | None], float]) -> float:
    return float(
        sum(shares.sum() * rate_at(age) for age, shares in interference.stretches(0, _growth(level)))
    )


def _distribution(interference: Interference, age: int | None, cells: int) -> tuple[Floats, Floats]:
    """The interference in a single read: at most about `cells` places, and their chances.

    Symbols are added from the smallest on. Places that share a cell are merged at their mean.
    """
    most_arrivals(interference)
    link = interference.link
    lags, others = interference.strongest(cells // _CELLS_AN_EXACT_SYMBOL, age, 9)
    places, weights = others.means[:, 0], others.weights
    for tap in interference.taps[lags[::-1], 0]:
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
