"""A decoder's error rate, refined until it stops changing."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from ..decoder import GoldenTable
from ..errors import InputError
from ..link import Link
from .chain import carry_over
from .histories import Histories, Method, Resolution
from .interference import Interference
from .rule import Rule
from .trellis import MAX_MEAN, arrival_range

TOLERANCE = 0.005
_MOST_LEVELS = 8
_MOST_CHAIN_ENTRIES = 1 << 25
_MOST_PRODUCTS = 4e10  # several seconds; the two levels that every analysis needs may take five times this
_LOWEST_RATE = 1e-100
_TRUSTED_UNCERTAINTY = 0.05


class TooLargeError(InputError):
    """The analysis would take too long or too much memory. Monte Carlo has no such limit."""


@dataclass(frozen=True)
class ErrorRate:
    """`uncertainty` estimates how far `ber` may be off. `history` is the `L` that the analysis reached."""

    ber: float
    uncertainty: float = 0.0
    history: int | None = None


def has_settled(ber: float, uncertainty: float) -> bool:
    """Whether an analytic rate is sure enough to judge a design by."""
    return uncertainty <= max(_TRUSTED_UNCERTAINTY * ber, _LOWEST_RATE)


def error_rate(
    link: Link,
    decoder: GoldenTable | Rule,
    *,
    method: Method = "analytic",
    tolerance: float = TOLERANCE,
    first_level: int = 0,
) -> ErrorRate:
    """The steady-state error rate, or the mean over a packet, with error propagation and overflow.

    The resolution rises from `first_level` until the estimated relative error is within `tolerance`, or until
    the next step would be too large. For `method="saddle"`, that estimate leaves out the saddle point's own
    error.

    >>> from nanorx.golden import Diffusion1D, mlda
    >>> link = Link(Diffusion1D(0.3), slot_s=1.0, levels=(0, 60), noise_rate=0.4)
    >>> f"{error_rate(link, mlda(link, memory_bits=1)).ber:.1e}"
    '1.5e-03'
    """
    rule = Rule.of(decoder) if isinstance(decoder, GoldenTable) else decoder
    if rule.weights.shape[1] != link.window:
        raise InputError(f"the decoder has {rule.weights.shape[1]} weights in a row and needs {link.window}")
    interference = Interference(link)
    resolutions = affordable_resolutions(interference, rule.states, method)
    resolutions = resolutions[min(first_level, len(resolutions) - 2) :]
    results: list[ErrorRate] = []
    for resolution in resolutions:
        if link.packet_symbols:
            results.append(_packet_rate(interference, resolution, rule, method))
        else:
            results.append(_steady_rate(interference, resolution, rule, method, from_any_state=not results))
            if len(results) == 1:
                unforgotten = results[0].uncertainty
        ber = results[-1].ber
        changes = np.abs(np.diff([result.ber for result in results]))
        if len(changes):
            # The error falls about as L^-3. The step before guards against two that agree by chance.
            remaining = max(changes[-1] * max(1, resolution.history / 6), changes[-2:][0] / 8)
            if len(changes) > 1 and remaining <= tolerance * ber:
                break
    uncertainty = remaining + results[-1].uncertainty + (0.0 if link.packet_symbols else unforgotten)
    if ber < _LOWEST_RATE:
        return ErrorRate(0.0, max(uncertainty, _LOWEST_RATE), resolution.history)
    return ErrorRate(ber, float(uncertainty + _neglected(interference, resolution, ber)), resolution.history)


def highest_rate(link: Link, ber_of: Callable[[Link], float], target: float) -> float | None:
    """The most bits a second at which `ber_of(link)` is within `target`, to 0.2 %; None if there is none.

    Noise makes long slots bad as well as short ones, so the search comes down from high rates. It covers
    1/1000 to 1000 times the link's own rate.
    """
    from scipy.optimize import brentq

    @cache
    def excess(log_rate: float) -> float:
        return math.log(max(ber_of(replace(link, slot_s=math.exp(-log_rate))), _LOWEST_RATE) / target)

    own, hopeless = -math.log(link.slot_s), max(math.log(0.1 / target), 0)
    rising = (
        own + step for step in range(1, 7) if excess(own + step) > max(excess(own + step - 1), hopeless)
    )
    top = next(rising, own + 7)
    for failing, meeting in itertools.pairwise(np.arange(top, own - 7.1, -0.35)):
        if excess(meeting) <= 0:
            return math.exp(brentq(excess, meeting, failing, xtol=1e-3) if excess(failing) > 0 else failing)
    return None


def affordable_resolutions(interference: Interference, states: int, method: Method) -> list[Resolution]:
    """At least two, since one alone says nothing of its own error."""
    link = interference.link
    extremes = link.noise + np.outer([0, max(link.levels)], interference.tail(0))
    if extremes.max() > MAX_MEAN:
        raise TooLargeError(f"a read can hold over {MAX_MEAN:,.0f} molecules, too many to analyse")
    spans = arrival_range(extremes)[1]

    def affordable(resolution: Resolution) -> bool:
        stretches = sum(1 for _ in interference.stretches(0, resolution.growth))
        entries = resolution.chain_entries(states)
        products = 50 * spans.sum() + resolution.sums * np.minimum(spans[1:-1], resolution.counts).sum()
        products = 500 * link.window if method == "saddle" else int(products)
        products *= (states << resolution.recent + 1) * resolution.points
        budget = _MOST_PRODUCTS * (5 if resolution.level < 2 else 1)
        return entries <= _MOST_CHAIN_ENTRIES and stretches * (products + 500 * entries) <= budget

    every = (Resolution.at(level, interference, states) for level in range(_MOST_LEVELS))
    resolutions = list(itertools.takewhile(affordable, every))
    if len(resolutions) < 2:
        raise TooLargeError(f"{states} states with {link.window} reads of this size are too many to analyse")
    return resolutions


def _steady_rate(
    interference: Interference, resolution: Resolution, rule: Rule, method: Method, from_any_state: bool
) -> ErrorRate:
    chain = Histories(interference, resolution, rule.limits, method).chain(rule)
    _, ber, moving = chain.settle(chain.start())
    if from_any_state:
        # A trap that only a rare error enters looks settled from reset, and decides the long run.
        other = chain.settle(chain.start(chain.reachable()))[1]
        return ErrorRate(ber, abs(other - ber) if abs(other - ber) > 0.01 * ber else 0.0)
    return ErrorRate(ber, moving)


def _packet_rate(interference: Interference, resolution: Resolution, rule: Rule, method: Method) -> ErrorRate:
    ber, mass, last = 0.0, np.empty(0), None
    for age, shares in interference.stretches(resolution.history, resolution.growth):
        chain = Histories(interference, resolution, rule.limits, method, age).chain(rule)
        mass = carry_over(mass, last, chain.older) if last else chain.start()
        rates: list[float] = []
        while len(rates) < len(shares) and (len(rates) < 32 or np.ptp(rates[-16:]) > 1e-6 * rates[-1]):
            mass, rate = chain.step(mass, grow=age is not None and age < resolution.history)
            rates.append(rate)
        ber += float(shares @ np.pad(rates, (0, len(shares) - len(rates)), mode="edge"))
        last = chain.older
    return ErrorRate(ber)


def spread_bias(ber: float, variance_share: float) -> float:
    """The rise over `ber`: a share `e` more variance multiplies a Gaussian tail `p` by about `p^-e`."""
    return ber ** -(variance_share / (1 + variance_share)) - 1


def _neglected(interference: Interference, resolution: Resolution, ber: float) -> float:
    return ber * spread_bias(ber, interference.older(resolution.history + 1, None, 1).neglected)
