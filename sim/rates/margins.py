"""How much of each impairment doubles the error rate of a design that has none."""

import contextlib
import math
from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import cache
from typing import Any, Literal

from nanorx.golden import Impairments, impaired_link
from nanorx.golden.analysis import ErrorRate, TooLargeError
from nanorx.golden.analysis.parts import LOWEST_RATE, coarse_error_rate
from nanorx.golden.impairments import LIMITS
from nanorx.receiver import Design
from nanorx.support.progress import working

from ..montecarlo import Stop, affordable_symbols, simulate
from .guessing import GUESSING_RATE

CLOCK_ERROR = 0.001  # the one for which the drift is told
WIDEST_GAIN = 4.0  # the search ends at this factor, either way
_FIRST_STEP = 0.05  # in slots, and in the gain's logarithm
_FIRST_DEVIATIONS = 0.2  # of a read's count, for the background
_MOST_DEVIATIONS = 50.0
_LEAST_SHARE = 1e-9  # of the first step
_COARSE_LEVELS = 3
_COARSE_MISFIT = 0.1  # most of which cancels between two rates at one resolution
_ERRORS = 500  # in each simulation
_ROUGHER = 3  # times fewer will do for tail registers, whose rates rise steeply
_RUNS = 25  # about this many make a search
_READS = 10_000_000
_TOLERANCES = {"analytic": 0.01, "montecarlo": 0.15}  # of a margin's logarithm

Method = Literal["analytic", "montecarlo"]


@dataclass(frozen=True)
class Margins:
    """Values of `[impairments]` keys, of which each alone doubles the error rate.

    `found` has "phase_early", "phase_late", "gain_down", "gain_up" and "noise_rate", less those that a loop
    follows. One is None if nothing in the searched range does it. `missing` says why none was looked for.
    """

    found: dict[str, float | None]
    method: Method | None = None
    missing: str | None = None

    def symbols_to_drift(self, name: str) -> int | None:
        """How many it takes a clock that is off by `CLOCK_ERROR` to reach the phase `name`."""
        phase = self.found.get(name)
        return None if phase is None else math.ceil(abs(phase) / CLOCK_ERROR)

    def as_dict(self) -> dict[str, Any]:
        values = asdict(self)
        values |= values.pop("found")
        if "phase_late" in self.found:
            values["clock_error"] = {
                "size": CLOCK_ERROR,
                "symbols_if_fast": self.symbols_to_drift("phase_early"),
                "symbols_if_slow": self.symbols_to_drift("phase_late"),
            }
        return values


@working("Finding the margins")
def find_margins(design: Design, rate: ErrorRate, seed: int = 1, stop: Stop | None = None) -> Margins:
    """For the design's table, whose `rate` is known. Any simulations share the symbols of `stop`."""
    if not rate.ber or not rate.settled:
        return Margins({}, missing="the rate itself is not known well enough")
    if 2 * rate.ber >= GUESSING_RATE:
        return Margins({}, missing="twice this rate is no better than guessing")
    if rate.method == "analytic":
        with contextlib.suppress(TooLargeError):
            return _search(design, _analysed(design, rate.ber), "analytic")
    symbols = math.ceil(_ERRORS / rate.ber / design.link.bits_per_symbol)
    allowed = stop.symbols // _RUNS if stop and stop.symbols else affordable_symbols(design.link, _READS)
    if design.tail_registers and symbols <= _ROUGHER * allowed:  # no analysis can stand in for these
        symbols = min(symbols, allowed)
    if symbols > allowed:
        return Margins({}, missing=f"the simulations for that need --symbols {_RUNS * symbols}")

    def simulated(impairments: Impairments) -> float:
        impaired = design.with_values({"impairments": impairments.given})
        return simulate(impaired, stop=Stop(symbols=symbols), seed=seed).rates["fixed"].ber / rate.ber

    return _search(design, simulated, "montecarlo")


def _analysed(design: Design, ber: float) -> Callable[[Impairments], float]:
    """The factor on the rate, at the lowest resolution that comes near the known `ber`."""
    rule = design.table.rule
    for level in range(_COARSE_LEVELS):
        ideal = coarse_error_rate(design.link, rule, level)
        if abs(ideal - ber) <= _COARSE_MISFIT * ber:
            return lambda each: coarse_error_rate(impaired_link(design.link, each), rule, level) / ideal
    raise TooLargeError("no short analysis comes near the rate")


def _search(design: Design, factor_of: Callable[[Impairments], float], method: Method) -> Margins:
    link = design.link

    def doubling(key: str, value_at: Callable[[float], float], first: float, last: float) -> float | None:
        def factor(size: float) -> float:
            return factor_of(Impairments(**{key: value_at(size)}))

        size = _first_doubling(factor, first, last, _TOLERANCES[method])
        return None if size is None else value_at(size)

    found = {}
    if not design.settings.tracking.timing:
        found["phase_early"] = doubling("phase", lambda size: -size, _FIRST_STEP, 1)
        found["phase_late"] = doubling("phase", float, _FIRST_STEP, 1)
    if not design.settings.tracking.gain:
        widest = math.log(WIDEST_GAIN)
        found["gain_down"] = doubling("gain", lambda size: math.exp(-size), _FIRST_STEP, widest)
        found["gain_up"] = doubling("gain", math.exp, _FIRST_STEP, widest)
    deviation = math.sqrt(link.noise + link.mean_level * link.tail(0).mean()) * link.reads / link.slot_s
    most = min(_MOST_DEVIATIONS * deviation, LIMITS["noise_rate"][1])
    found["noise_rate"] = doubling("noise_rate", float, min(_FIRST_DEVIATIONS * deviation, most), most)
    return Margins(found, method)


def _first_doubling(
    factor: Callable[[float], float], first: float, last: float, tolerance: float
) -> float | None:
    """The size at which `factor` reaches 2. A little of an error may help, so the search goes outwards."""
    from scipy.optimize import brentq

    @cache
    def excess(log_size: float) -> float:
        return math.log(max(factor(min(math.exp(log_size), last)), LOWEST_RATE) / 2)

    low = high = math.log(first)
    while excess(high) < 0:
        if high >= math.log(last):
            return None
        low = high
        high = min(high + math.log(2), math.log(last))
    while excess(low) >= 0:
        if low <= math.log(_LEAST_SHARE * first):
            return math.exp(low)
        high = low
        low -= math.log(4)
    return math.exp(brentq(excess, low, high, xtol=tolerance))
