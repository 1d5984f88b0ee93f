"""Lower bounds: decoders that are told the interference, exactly or in B bits."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from nanorx.support.arguments import checked
from nanorx.support.errors import InputError, require_not_negative

from ..arrays import Floats, Integers
from ..decoder import table_for_interference
from ..link import Link
from ..symbols import bits_in_symbol, wrong_bits
from .budget import FEWEST_LEVELS, most_arrivals, products_a_row, within_budget
from .histories import Resolution, TailMethod, tails
from .interference import Interference
from .refinement import Level, refine, spread_bias, with_saddle_error
from .result import ErrorRate, TooLargeError
from .rule import Limits

_CELLS = (512, 1024, 2048, 4096)  # for one read, at each level
_CELLS_A_THRESHOLD = 2
_CELLS_AN_EXACT_SYMBOL = 64
_EXACT_BITS = (0, 2, 4, 6, 8)  # for several reads, at each level: those of the symbols that are enumerated
_NODES = (5, 8, 11, 13, 15)
_PRODUCTS_A_CALL = 500_000  # what calling a trellis costs for each read, whatever its size


@dataclass(frozen=True, eq=False)
class Quantiser:
    """Interference from `edges[k - 1]` to `edges[k]` takes `thresholds[k]`.

    More molecules mean the high level.
    """

    edges: Floats
    thresholds: Integers
    ber: float


@checked
def genie_error_rate(link: Link, *, method: TailMethod = "analytic") -> ErrorRate:
    """The decoder that knows the interference in every read and takes the likeliest level: the paper's `GA`.

    No decoder with these reads has fewer wrong symbols, unless it waits for later slots. With look-ahead the
    genie knows the later symbols too.
    The symbols that interfere most are enumerated, however late they come.

    Parameters:
        link: Any link.
        method: "analytic" or "saddle", as for `error_rate`.

    >>> from nanorx.golden import Diffusion1D
    >>> f"{genie_error_rate(Link(Diffusion1D(0.3), slot_s=1.0, levels=(0, 60), noise_rate=0.4)).ber:.1e}"
    '5.3e-04'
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


@checked
def genie_threshold_error_rate(link: Link, memory_bits: int) -> ErrorRate:
    """The best threshold decoder that is told `memory_bits` bits about the interference: the paper's `GA_T`.

    By Theorem 1 those bits name an interval. The best intervals come from dynamic programming.

    Parameters:
        link: With one read and two levels.
        memory_bits: `B`, so there are up to `2^B` intervals.

    >>> from nanorx.golden import Diffusion1D
    >>> link = Link(Diffusion1D(0.3), slot_s=1.0, levels=(0, 60), noise_rate=0.4)
    >>> f"{genie_threshold_error_rate(link, memory_bits=1).ber:.1e}"
    '1.1e-03'
    """
    require_not_negative(memory_bits=memory_bits)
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
    if len(link.levels) > 2:
        raise InputError(
            f"genie_threshold has one threshold, and no meaning with {len(link.levels)} levels; use genie"
        )
    places, weights = _distribution(interference, age, cells)
    (own,) = _best_thresholds(link, places)
    thresholds = np.unique(
        np.linspace(own.min(), own.max(), cells // _CELLS_A_THRESHOLD).round().astype(np.int64)
    )
    if len(np.unique(own)) > 1 << memory_bits:
        costs = weights[:, None] * _errors(link, places[:, None], thresholds[None])
        own = thresholds[_best_path(costs, 1 << memory_bits)]
    steps = np.flatnonzero(np.diff(own))
    ber = float(weights @ _errors(link, places, own[None]))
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
    link = interference.link
    arrivals = most_arrivals(interference)
    own = interference.of_bits(0, 1)
    resolutions = [Resolution.at(level, interference, 1) for level in range(len(_NODES))]
    exact = [bits // link.bits_per_symbol for bits in _EXACT_BITS]

    def affordable(level: int) -> bool:
        places = _NODES[level] * len(own) ** exact[level]
        calls = interference.stretch_count(_growth(level)) * places * (len(own) - 1)
        products = len(own) * products_a_row(resolutions[level], arrivals, method)
        return within_budget(calls * (products + _PRODUCTS_A_CALL * link.window), level)

    def rate_at(level: int, age: int | None) -> float:
        rows, others = interference.strongest(exact[level], age, _NODES[level])
        places = (others.means[:, None] + interference.of_taps(rows)).reshape(-1, link.window)
        table = table_for_interference(link, places)
        sides = []  # [place][boundary][side][sent]
        for place, *boundaries in zip(places, table.finite_weight_rows, table.threshold_rows, strict=True):
            chances = tails(place + own, Limits(), method, resolutions[level])
            sides.append([chances(*each) for each in zip(*boundaries, strict=True)])
        found = np.array(sides)
        errors = _wrong_share(
            len(own), lambda sent, boundary: found[:, boundary, int(sent <= boundary), sent]
        )
        return float(others.weights @ np.reshape(errors, (len(others.weights), -1)).mean(axis=1))

    def at(level: int) -> Level:
        ber = _packet_mean(interference, level, lambda age: rate_at(level, age))
        neglected = interference.strongest(exact[level], None, 1)[1].neglected
        return Level(ber, unseen=lambda: ber * spread_bias(ber, neglected))

    levels = list(itertools.takewhile(affordable, range(len(_NODES))))
    if len(levels) < FEWEST_LEVELS:
        raise TooLargeError(
            f"{link.window} reads of up to {arrivals.max():,} molecules are too many to analyse"
        )
    return refine(at, [interference.variance_beyond_strongest(exact[level]) for level in levels])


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
    rows, others = interference.strongest(cells // _CELLS_AN_EXACT_SYMBOL, age, 9)
    places = others.means[:, 0]
    weights = others.weights
    for tap in rows[::-1, 0]:
        places = np.concatenate([places + level * tap for level in link.levels])
        weights = np.tile(weights, len(link.levels)) / len(link.levels)
        numbers = ((places - places.min()) / max(np.ptp(places), 1e-300) * cells).round().astype(np.int64)
        merged = np.bincount(numbers, weights).astype(float)
        places = np.bincount(numbers, weights * places)[merged > 0] / merged[merged > 0]
        weights = merged[merged > 0]
    return places, weights


def _best_thresholds(link: Link, places: Floats) -> Integers:
    """`[boundary][place]`, as counts in rising order."""
    table = table_for_interference(link, places[:, None])
    weights = table.weight_rows[:, :, 0]
    counts = np.divide(table.threshold_rows, weights, out=np.zeros_like(weights), where=weights != 0)
    return np.sort(counts.astype(np.int64), axis=1).T


def _errors(link: Link, places: Floats, thresholds: Integers) -> Floats:
    """The error rate of `thresholds[boundary]` at `places`. The order of the levels does not change it."""
    from scipy.special import pdtr, pdtrc

    signals = np.sort(link.levels) * link.taps(1)[0, 0]

    def beyond(sent: int, boundary: int) -> Floats:
        tail = pdtrc if sent <= boundary else pdtr
        return tail(thresholds[boundary], places + signals[sent])

    return _wrong_share(len(signals), beyond)


def _wrong_share(levels: int, beyond: Callable[[int, int], Floats]) -> Floats:
    """The bit error rate, if `beyond(sent, boundary)` is the chance of a decision on its wrong side."""
    wrong = wrong_bits(levels)
    total = np.zeros(())
    for sent, boundary in itertools.product(range(levels), range(levels - 1)):
        near, far = (boundary, boundary + 1) if sent <= boundary else (boundary + 1, boundary)
        total = total + (wrong[sent, far] - wrong[sent, near]) * beyond(sent, boundary)
    return total / (levels * bits_in_symbol(levels))
