"""How fine an analysis can be afforded, and what is to blame if none can."""

import itertools
from dataclasses import replace

import numpy as np

from ..arrays import Integers
from .histories import Resolution, TailMethod
from .interference import Interference
from .result import TooLargeError
from .trellis import MAX_ANALYSED_MEAN, arrival_range

FEWEST_LEVELS = 2  # one alone says nothing of its own error
_MOST_LEVELS = 8
_MOST_CHAIN_ENTRIES = 1 << 25
_MOST_PRODUCTS = 4e10  # several seconds
_NEEDED_LEVELS_FACTOR = 5  # the levels that every analysis needs may take this many times as long
_LATE_START_FACTOR = 3  # its many rows outgrow what a trellis keeps from one state to the next
_PRODUCTS_AN_ARRIVAL = 50
_PRODUCTS_A_ROOT = 500
_PRODUCTS_A_CHAIN_ENTRY = 500
_LEVELS_NEAR_A_THRESHOLD = 4  # the convolution of the others ends at once
_USUAL_ARRIVALS = 200


def most_arrivals(interference: Interference) -> Integers:
    """For each read. Too many for any analysis are refused."""
    link = interference.link
    reach = interference.tail(0) + link.later_taps().sum(axis=0)
    extremes = link.noise + np.outer([0, max(link.levels)], reach)
    if extremes.max() > MAX_ANALYSED_MEAN:
        raise TooLargeError(f"a read can hold over {MAX_ANALYSED_MEAN:,.0f} molecules, too many to analyse")
    return arrival_range(extremes)[1]


def products_a_row(resolution: Resolution, arrivals: Integers, method: str) -> int:
    """The work of finding the chance of a decision for one row of means."""
    if method == "saddle":
        return _PRODUCTS_A_ROOT * len(arrivals)
    convolved = resolution.sums * np.minimum(arrivals[1:-1], resolution.counts).sum()
    return int(_PRODUCTS_AN_ARRIVAL * arrivals.sum() + convolved)


def products_a_chain(
    resolution: Resolution, arrivals: Integers, method: str, states: int, zones: int
) -> float:
    """The work of building one chain and running it."""
    near_share = min(_LEVELS_NEAR_A_THRESHOLD / (1 << resolution.symbol_bits), 1)
    rows = states * (zones - 1) * resolution.patterns(resolution.recent) * resolution.points
    entries = resolution.chain_entries(states, zones)
    return (
        near_share * rows * products_a_row(resolution, arrivals, method) + _PRODUCTS_A_CHAIN_ENTRY * entries
    )


def within_budget(products: float, level: int) -> bool:
    return products <= _MOST_PRODUCTS * (_NEEDED_LEVELS_FACTOR if level < FEWEST_LEVELS else 1)


def affordable_resolutions(
    interference: Interference, states: int, method: TailMethod, zones: int | None = None
) -> list[Resolution]:
    """At least `FEWEST_LEVELS` of them. By default there is a zone for each of the link's levels."""
    link = interference.link
    arrivals = most_arrivals(interference)
    boundaries = (zones or len(link.levels)) - 1

    def affordable(resolution: Resolution, arrivals: Integers = arrivals, stretches: int = 0) -> bool:
        stretches = stretches or interference.stretch_count(resolution.growth)
        entries = resolution.chain_entries(states, zones)
        products = products_a_chain(resolution, arrivals, method, states, boundaries + 1)
        if interference.ahead and not link.looks_ahead:
            products *= _LATE_START_FACTOR
        return entries <= _MOST_CHAIN_ENTRIES and within_budget(stretches * products, resolution.level)

    every = (Resolution.at(level, interference, states) for level in range(_MOST_LEVELS))
    resolutions = list(itertools.takewhile(affordable, every))
    if len(resolutions) >= FEWEST_LEVELS:
        return resolutions

    # The cause is what the level would have been affordable without.
    refused = Resolution.at(len(resolutions), interference, states)
    if affordable(refused, stretches=1):
        raise TooLargeError(
            f"the interference changes all through a packet of {link.packet_symbols:,} symbols, "
            "which is too long to analyse"
        )
    weakly_interfered = replace(refused, recent=min(refused.recent, 1))
    if affordable(weakly_interfered, np.minimum(arrivals, _USUAL_ARRIVALS), stretches=1):
        raise TooLargeError(
            f"the counts are too large to analyse: a read can hold {arrivals.max():,} molecules, and "
            f"earlier symbols move it by {interference.spread(1):.2g} Poisson deviations"
        )
    sizes = [f"reads = {link.reads}"]
    if len(link.levels) > 2:
        sizes.append(f"{len(link.levels)} levels")
    if boundaries + 1 != len(link.levels):
        sizes.append(f"{boundaries + 1} zones")
    if link.looks_ahead:
        sizes.append(f"delay = {link.delay}")
    elif interference.ahead:
        sizes.append("a late start")
    if states == 1:
        raise TooLargeError(f"{', '.join(sizes)}: together these are too much to analyse")
    raise TooLargeError(
        f"{states.bit_length() - 1} memory bits ({states:,} states) are too many to analyse "
        f"with {', '.join(sizes)}"
    )
