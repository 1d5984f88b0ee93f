"""A decoder's error rate, refined until it stops changing."""

import itertools
import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np

from nanorx.support.arguments import checked
from nanorx.support.errors import InputError, require_not_negative, require_positive

from ..decoder import GoldenTable
from ..link import Link
from .budget import FEWEST_LEVELS, affordable_resolutions, most_arrivals, products_a_chain
from .chain import Chain, carry_over
from .histories import Histories, Resolution, TailMethod, symbols_a_level
from .interference import Interference
from .refinement import TOLERANCE, Level, refine, spread_bias, with_saddle_error
from .result import LOWEST_RATE, TRUSTED_UNCERTAINTY, ErrorRate, TooLargeError
from .rule import Rule

_ERROR_POWER = 3  # in a diffusion tail, the error falls about as L^-3, and the variance beyond L as L^-2
_VARIANCE_POWER = 2
_NOTABLE_MISFIT = 0.005
_NOTABLE_TRAP = 0.01  # of the rate: a smaller difference between two starts is the chain's own rounding
_STEADY_SYMBOLS = 16  # in a packet, a rate that has kept to `_STEADY_CHANGE` for this long stays
_STEADY_CHANGE = 1e-6
_LOWEST_GROUPED_RATE = 1e-20  # a trellis drops chances under 1e-30 of counts beyond those of its own levels
_MOST_COARSE_PRODUCTS = 8e9  # about a second
_HOPELESS_RATE = 0.1  # once the error rate is this high and rising, shorter slots will not lower it


@checked
def error_rate(
    link: Link,
    decoder: GoldenTable | Rule,
    *,
    method: TailMethod = "analytic",
    tolerance: float = TOLERANCE,
    first_level: int = 0,
) -> ErrorRate:
    """The steady-state bit error rate, or the mean over a packet, with error propagation and overflow.

    Look at `settled` before relying on the result. `TooLargeError` names what puts a design out of reach.
    That includes any decoder with a memory on a link that looks ahead.

    Parameters:
        link: The link. Its levels carry Gray-coded bits.
        decoder: A floating-point table, or the `rule` of an integer one, with a weight for each read.
        method: "analytic" convolves the reads. "saddle" is the paper's approximation, whose uncertainty
            includes its distance from the analytic rate.
        tolerance: The resolution rises until the estimated relative error is within this, or until the next
            step would be too large.
        first_level: The resolution to start from, counted from 0.

    >>> from nanorx.golden import Diffusion1D, mlda
    >>> link = Link(Diffusion1D(0.3), slot_s=1.0, levels=(0, 60), noise_rate=0.4)
    >>> f"{error_rate(link, mlda(link, memory_bits=1)).ber:.1e}"
    '1.5e-03'
    """
    require_not_negative(tolerance=tolerance, first_level=first_level)
    rule = Rule.of(decoder) if isinstance(decoder, GoldenTable) else decoder
    _require_match(link, rule)
    require_analysable(link, rule.states, bool(rule.tail))
    rate = _Analysis(link, rule, method, first_level).rate(tolerance)
    if method == "saddle":
        return with_saddle_error(rate, lambda: error_rate(link, rule, tolerance=tolerance))
    return rate


def coarse_error_rate(link: Link, rule: Rule, level: int) -> float:
    """The rate at one resolution, with no uncertainty, for a search that compares many. It is quick."""
    require_analysable(link, rule.states, bool(rule.tail))
    return _Analysis(link, rule, "analytic", level).coarsest()


@checked
def highest_rate(link: Link, ber_of: Callable[[Link], float], target: float) -> float | None:
    """The most bits a second at which `ber_of(link)` is within `target`, to 0.2 %; None if there is none.

    Noise makes long slots bad as well as short ones, so the search comes down from high rates. It covers
    1/1000 to 1000 times the link's own rate.

    Parameters:
        link: The search changes its `slot_s`. A slot carries `link.bits_per_symbol` bits.
        ber_of: Gives the bit error rate on such a link.
        target: The highest bit error rate that will do.

    >>> from nanorx.golden import Diffusion1D, mlda
    >>> link = Link(Diffusion1D(0.3), slot_s=1.0, levels=(0, 60), noise_rate=0.4)
    >>> round(highest_rate(link, lambda other: error_rate(other, mlda(other, 1)).ber, target=0.005), 1)
    1.4
    """
    from scipy.optimize import brentq

    require_positive(target=target)

    @cache
    def excess(log_rate: float) -> float:
        return math.log(max(ber_of(replace(link, slot_s=math.exp(-log_rate))), LOWEST_RATE) / target)

    own = -math.log(link.slot_s)
    hopeless = max(math.log(_HOPELESS_RATE / target), 0)
    rising = (
        own + step for step in range(1, 7) if excess(own + step) > max(excess(own + step - 1), hopeless)
    )
    top = next(rising, own + 7)
    for failing, meeting in itertools.pairwise(np.arange(top, own - 7.1, -0.35)):
        if excess(meeting) <= 0:
            log_rate = brentq(excess, meeting, failing, xtol=1e-3) if excess(failing) > 0 else failing
            return link.bits_per_symbol * math.exp(log_rate)
    return None


def require_analysable(link: Link, states: int, has_tail: bool = False) -> None:
    if has_tail:
        raise TooLargeError("the analysis cannot follow tail registers")
    if link.looks_ahead and states > 1:
        raise TooLargeError(
            "with look-ahead, successive decisions share counts, which the analysis of a memory cannot follow"
        )


def _require_match(link: Link, rule: Rule) -> None:
    if rule.weights.shape[-1] != link.window:
        raise InputError(f"the decoder has {rule.weights.shape[-1]} weights in a row and needs {link.window}")
    symbols = rule.symbol_rows
    lacks_levels = rule.symbols is None and rule.zones < rule.levels
    if rule.levels != len(link.levels) or lacks_levels or symbols.min() < 0 or symbols.max() >= rule.levels:
        raise InputError(
            f"the decoder decides symbols {symbols.min()} to {symbols.max()} of {rule.levels} levels, and "
            f"the link has {len(link.levels)} levels; give a decoder for this link"
        )
    if not rule.is_nested:
        raise InputError(
            "the decoder's sums can exceed a threshold without exceeding the one before it; "
            "put the thresholds in rising order"
        )


class _Analysis:
    def __init__(self, link: Link, rule: Rule, method: TailMethod, first_level: int) -> None:
        self._link = link
        self._rule = rule
        self._method = method
        self._interference = Interference(link)
        resolutions = affordable_resolutions(self._interference, rule.states, method, rule.zones)
        self._resolutions = resolutions[min(first_level, len(resolutions) - FEWEST_LEVELS) :]
        self._unreached = [self._interference.spread(each.history + 1) ** 2 for each in self._resolutions]
        self._trap_error = 0.0

    def rate(self, tolerance: float) -> ErrorRate:
        rate = refine(self._level, self._unreached, tolerance)
        levels = len(self._link.levels)
        if rate.ber < _LOWEST_GROUPED_RATE and levels > self._resolutions[0].levels_together:
            self._resolutions = [replace(each, levels_together=levels) for each in self._resolutions]
            rate = refine(self._level, self._unreached, tolerance)
        trapped = self._trap_error > max(TRUSTED_UNCERTAINTY * rate.ber, LOWEST_RATE)
        return ErrorRate(rate.ber, rate.uncertainty + self._trap_error, rate.history, trapped=trapped)

    def coarsest(self) -> float:
        resolution = self._resolutions[0]
        arrivals = most_arrivals(self._interference)
        products = products_a_chain(resolution, arrivals, self._method, self._rule.states, self._rule.zones)
        if products * self._interference.stretch_count(resolution.growth) > _MOST_COARSE_PRODUCTS:
            raise TooLargeError("the analysis takes too long to be repeated many times")
        if self._link.packet_symbols:
            return self._packet_rate(resolution)
        chain = self._chain(resolution)
        return chain.settle(chain.start())[1]

    def _level(self, number: int) -> Level:
        resolution = self._resolutions[number]
        if self._link.packet_symbols:
            ber = self._packet_rate(resolution)
            moving = 0.0
        else:
            chain = self._chain(resolution)
            _, ber, moving = chain.settle(chain.start())
            if number == 0:
                self._trap_error = _trap_error(chain, ber)
        return Level(
            ber,
            self._steps_left(number),
            lambda: moving + self._error_from_older_symbols(resolution, ber),
            resolution.history * resolution.symbol_bits,
        )

    def _steps_left(self, number: int) -> float:
        """What a diffusion tail leaves to come, or more if this channel's variance falls more slowly."""
        history = self._resolutions[number].history
        left = self._unreached[number]
        reached = self._unreached[max(number - 1, 0)] - left
        stride = symbols_a_level(self._link.bits_per_symbol)
        steps = history / (_ERROR_POWER * stride)
        if reached > 0:
            to_the_end = (self._interference.longest - history) / stride
            steps = max(steps, min(left / reached * _VARIANCE_POWER / _ERROR_POWER, to_the_end))
        return max(steps, 1.0)

    def _error_from_older_symbols(self, resolution: Resolution, ber: float) -> float:
        """They are taken to vary in one direction, and to stay or be drawn afresh. An echo does neither."""
        older = self._interference.older(resolution.history + 1, None, 1)
        error = ber * spread_bias(ber, older.neglected)
        if self._rule.states > 1 and older.misfit > _NOTABLE_MISFIT:
            error += max(abs(self._leaning(resolution, sign * older.misfit) - ber) for sign in (-1, 1))
        return error

    def _leaning(self, resolution: Resolution, lean: float) -> float:
        """The rate if old interference were more persistent by `lean`."""
        if self._link.packet_symbols:
            return self._packet_rate(resolution, lean)
        chain = self._chain(resolution, lean=lean)
        return chain.settle(chain.start())[1]

    def _chain(self, resolution: Resolution, age: int | None = None, lean: float = 0.0) -> Chain:
        histories = Histories(self._interference, resolution, self._rule.limits, self._method, age)
        chain = histories.chain(self._rule)
        persistence = float(np.clip(chain.older.persistence + lean, 0, 1))
        return replace(chain, older=replace(chain.older, persistence=persistence))

    def _packet_rate(self, resolution: Resolution, lean: float = 0.0) -> float:
        ber = 0.0
        mass = np.empty(0)
        last = None
        for age, shares in self._interference.stretches(resolution.history, resolution.growth):
            chain = self._chain(resolution, age, lean)
            mass = carry_over(mass, last, chain.older) if last else chain.start()
            rates: list[float] = []
            while len(rates) < len(shares) and not _is_steady(rates):
                mass, rate = chain.step(mass, grow=age is not None and age < resolution.history)
                rates.append(rate)
            ber += float(shares @ np.pad(rates, (0, len(shares) - len(rates)), mode="edge"))
            last = chain.older
        return ber


def _is_steady(rates: list[float]) -> bool:
    if len(rates) < 2 * _STEADY_SYMBOLS:
        return False
    return bool(np.ptp(rates[-_STEADY_SYMBOLS:]) <= _STEADY_CHANGE * rates[-1])


def _trap_error(chain: Chain, ber: float) -> float:
    """A trap that only a rare error enters looks settled from reset, and decides the long run."""
    from_any_state = chain.settle(chain.start(chain.reachable()))[1]
    difference = abs(from_any_state - ber)
    return difference if difference > _NOTABLE_TRAP * ber else 0.0
