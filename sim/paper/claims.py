"""Each numerical claim in the paper's text, beside what this implementation finds.

The verdict is "no" only where the paper's own words fail. Words such as "close" or "not noticeable" need a
measure of ours, which the claim states. A claim that misses it, and holds in a weaker sense, is "partly".
"""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from nanorx.golden import Diffusion1D
from nanorx.golden.analysis import map_error_rate, theorem_2_conditions, theorem_2_levels

from .figures import FIGURES
from .points import Point, Results

_RATES = (1, 1.5, 2, 3, 5, 8, 15)
_WITHOUT_NOISE = [Point(level, 0, rate) for level in (20, 40, 60, 80, 100) for rate in _RATES]
_WITH_NOISE = [Point(*each) for each in itertools.product((20, 50, 80), (0, 5, 20, 50), _RATES[2:])]
_BOUNDS = list(itertools.product(("genie_threshold", "genie"), (1, 2)))

# The paper's numbers.
_LIMITS_WITHOUT_NOISE = (1.6, 4.3, 12.5, 10.5)  # for each of _BOUNDS
_LIMITS_WITH_NOISE = (1.75, 2.5, 21, 5.5)
_SAME_ORDER = 10
_BEST_RATE = 1.5
_EXAMPLE_INTERFERENCE = (1, 39.6899, 65.2742, 103.9640)

# Our measures for its words.
_CLOSE = 1.5
_UNNOTICED = 1.25
_SIGNIFICANT = 2
_REASONABLE_BER = 0.1
_ABOUT = 0.25
_ENDLESS_MEMORY = 7

Rate = Callable[[Point], float]
Verdict = Literal["yes", "partly", "no"]


class Claim(NamedTuple):
    """`unsettled` counts the error rates behind the verdict that have not settled."""

    claim: str
    paper: str
    ours: str
    verdict: Verdict
    unsettled: int = 0

    @property
    def holds(self) -> bool:
        return self.verdict == "yes"


Check = Callable[[Rate], Claim]


def needed_points() -> list[Point]:
    return [point for check in _checks() for point in _points_of(check)]


def claims(results: Results) -> Iterator[Claim]:
    """Judge each claim, from the results of `needed_points()`."""
    for check in _checks():
        # A saddle point is itself on trial, and no evidence.
        evidence = [results[point] for point in _points_of(check) if point.method != "saddle"]
        unsettled = sum(not result["settled"] for result in evidence)
        yield check(lambda point: results[point]["ber"])._replace(unsettled=unsettled)


def _checks() -> list[Check]:
    ranges = (
        ("s 20 to 100, R 1 to 15, no noise", _WITHOUT_NOISE, _LIMITS_WITHOUT_NOISE),
        ("s 20 to 80, R 2 to 15, noise 0 to 50", _WITH_NOISE, _LIMITS_WITH_NOISE),
    )
    ratios = [
        partial(_ratio_to_bound, text, grid, bound, bits, limit)
        for text, grid, limits in ranges
        for (bound, bits), limit in zip(_BOUNDS, limits, strict=True)
    ]
    return [
        *ratios,
        _mcsk_has_better_ratios,
        _two_bits_beat_the_one_bit_genie,
        _mcsk_is_close_to_the_genie,
        _four_bits_are_enough,
        _saddle_point_is_compatible,
        _reads_gain_more_in_long_slots,
        _four_reads_help,
        _more_reads_do_not_help,
        _three_reads_are_best,
        _best_rate_in_strong_noise,
        _delay_helps,
        _example_interference,
        _example_side_information,
        _theorem_2_in_the_figures,
        _theorem_2_for_large_levels,
    ]


def _points_of(check: Check) -> list[Point]:
    """Which points a check uses does not depend on their values, so a dry run lists them."""
    points: dict[Point, float] = {}
    check(lambda point: points.setdefault(point, 1.0))
    return list(points)


def _verdict(fully: bool | np.bool_, partly: bool | np.bool_ = False) -> Verdict:
    if fully:
        return "yes"
    return "partly" if partly else "no"


def _over_bound(ber: Rate, point: Point, bound: str, bits: int) -> float:
    genie = replace(point, decoder=bound, memory_bits=0 if bound == "genie" else bits)
    return ber(replace(point, memory_bits=bits)) / ber(genie)


def _ratio_to_bound(ranges: str, grid: list[Point], bound: str, bits: int, limit: float, ber: Rate) -> Claim:
    ratios = {point: _over_bound(ber, point, bound, bits) for point in grid}
    worst = max(grid, key=ratios.__getitem__)
    return Claim(
        f"MLDA over {bound} with B = {bits}, for {ranges}",
        f"less than {limit}",
        f"{ratios[worst]:.3g} at s = {worst.level:g}, R = {worst.rate:g}, noise {worst.noise_rate:g}",
        _verdict(ratios[worst] < limit),
    )


def _mcsk_has_better_ratios(ber: Rate) -> Claim:
    def largest_ratios(modulation: str) -> np.ndarray:
        grid = [replace(point, modulation=modulation) for point in _WITH_NOISE]
        return np.array([max(_over_bound(ber, point, *bound) for point in grid) for bound in _BOUNDS])

    csk = largest_ratios("csk")
    mcsk = largest_ratios("mcsk")
    halved = mcsk - 1 <= (csk - 1) / 2
    better = mcsk < csk
    ratios = ", ".join(f"{ratio:.3g}" for ratio in mcsk)
    return Claim(
        "Those last four ratios improve with MCSK (each to at most half as far above 1)",
        "much better",
        f"{ratios}: {better.sum()} improve, {halved.sum()} by that much",
        _verdict(halved.all() and better.all(), partly=better.all()),
    )


def _two_bits_beat_the_one_bit_genie(ber: Rate) -> Claim:
    points = FIGURES["bounds_csk"].points("B = 2, MLDA")
    genies = [replace(point, decoder="genie_threshold", memory_bits=1) for point in points]
    misses = [ber(point) for point, genie in zip(points, genies, strict=True) if ber(point) >= ber(genie)]
    ours = f"at {len(points) - len(misses)} of {len(points)} points"
    if misses:
        ours += f"; the others have error rates of {min(misses):.2g} or more"
    return Claim(
        "In the CSK figure, MLDA with B = 2 is below genie_threshold with B = 1 "
        f"(an error rate up to {_REASONABLE_BER} is reasonable)",
        "is lower, with error rates in a reasonable range",
        ours,
        _verdict(not misses, partly=len(misses) < len(points) and min(misses, default=1) > _REASONABLE_BER),
    )


def _closeness(claim: str, paper: str, ratio: float) -> Claim:
    verdict = _verdict(ratio < _CLOSE, partly=ratio <= _SAME_ORDER)
    return Claim(f"{claim} (below {_CLOSE} times)", paper, f"{ratio:.3g}", verdict)


def _mcsk_is_close_to_the_genie(ber: Rate) -> Claim:
    points = FIGURES["mcsk_against_rate"].points("B = 3, MLDA")
    ratio = max(_over_bound(ber, point, "genie", 3) for point in points)
    return _closeness("MCSK with B = 3 against the genie", "pretty close", ratio)


def _four_bits_are_enough(ber: Rate) -> Claim:
    points = FIGURES["mcsk_against_rate"].points("B = 2, MLDA")
    ratio = max(ber(point) / ber(replace(point, memory_bits=_ENDLESS_MEMORY)) for point in points)
    claim = f"Four bits, two for each type, against infinite memory, taken as B = {_ENDLESS_MEMORY}"
    return _closeness(claim, "nearly the same", ratio)


def _saddle_point_is_compatible(ber: Rate) -> Claim:
    figure = FIGURES["reads_against_slot"]
    saddles = [point for curve in figure.curves if "saddle" in curve for point in figure.points(curve)]
    ratios = [ber(point) / ber(replace(point, method="montecarlo")) for point in saddles]
    factor = max(max(ratios), 1 / min(ratios))
    return Claim(
        f"The saddle point against simulation (within a factor of {_UNNOTICED})",
        "compatible",
        f"{min(ratios):.2f} to {max(ratios):.2f} times",
        _verdict(factor < _UNNOTICED, partly=factor <= _SAME_ORDER),
    )


def _reads_gain_more_in_long_slots(ber: Rate) -> Claim:
    figure = FIGURES["reads_against_slot"]
    points = [replace(point, method="analytic") for point in figure.points("N = 4, saddle point")]
    gains = [ber(replace(point, reads=1)) / ber(point) for point in points]
    rises = gains[-1] > gains[0]
    return Claim(
        "The gain of four reads over one, as the slot lengthens (rises at every step)",
        "more noticeable",
        f"{gains[0]:.2g} times at {figure.places[0]:g} s, {gains[-1]:.2g} at {figure.places[-1]:g} s",
        _verdict(rises and gains == sorted(gains), partly=rises),
    )


def _gain(ber: Rate, fewer_reads: int, more_reads: int) -> float:
    point = replace(FIGURES["reads_against_memory"].curves["B = 1, MLDA"], method="analytic")
    return ber(replace(point, reads=fewer_reads)) / ber(replace(point, reads=more_reads))


def _four_reads_help(ber: Rate) -> Claim:
    gain = _gain(ber, 1, 4)
    return Claim(
        f"The gain from N = 1 to 4, with B = 1 (over {_SIGNIFICANT} times)",
        "significantly improves",
        f"{gain:.3g}",
        _verdict(gain > _SIGNIFICANT, partly=gain > 1),
    )


def _more_reads_do_not_help(ber: Rate) -> Claim:
    first = _gain(ber, 1, 4)
    further = _gain(ber, 4, 10)
    return Claim(
        f"The further gain from N = 4 to 10 (below {_UNNOTICED} times)",
        "not noticeable",
        f"{further:.3g}, after {first:.3g} up to N = 4",
        _verdict(further < _UNNOTICED, partly=further < first),
    )


def _three_reads_are_best(ber: Rate) -> Claim:
    first = _gain(ber, 1, 3)
    further = _gain(ber, 3, 10)
    return Claim(
        f"Three reads give the best gains (the further gain to N = 10 is below {_UNNOTICED} times)",
        "best gains for a factor of three",
        f"{further:.3g}, after {first:.3g} up to N = 3",
        _verdict(further < min(first, _UNNOTICED), partly=further < first),
    )


def _best_rate_in_strong_noise(ber: Rate) -> Claim:
    figure = FIGURES["strong_noise"]
    best = sorted({min(figure.points(curve), key=ber).rate for curve in figure.curves})
    falls_then_rises = figure.places[0] < best[0] and best[-1] < figure.places[-1]
    near = all(abs(rate - _BEST_RATE) <= _ABOUT for rate in best)
    return Claim(
        f"In strong noise the error rate falls and then rises with R, and is lowest at (within {_ABOUT})",
        f"about {_BEST_RATE} depending on the curve",
        " and ".join(f"{rate:g}" for rate in best),
        _verdict(falls_then_rises and near, partly=falls_then_rises),
    )


def _delay_helps(ber: Rate) -> Claim:
    figure = FIGURES["delayed_decoding"]
    pairs = zip(figure.points("delay 0 and N = 1"), figure.points("delay 1 and N = 4"), strict=True)
    gains = [ber(plain) / ber(delayed) for plain, delayed in pairs]
    return Claim(
        f"The error rate with a delay and multiple reads, at large rates (R from {figure.places[0]:g})",
        "decreases",
        f"by {min(gains):.2g} times or more",
        _verdict(min(gains) > 1, partly=gains[-1] > 1),
    )


def _example() -> tuple[float, np.ndarray]:
    """The signal of a 1, and the four values of the interference."""
    own, first, second = 400 * Diffusion1D(1.96).taps(1.0, 1, 3)[:, 0]
    return own, np.sort(1 + np.array([0, first, second, first + second]))


def _example_interference(_: Rate) -> Claim:
    printed = ", ".join(f"{value:.4f}" for value in _EXAMPLE_INTERFERENCE)
    ours = ", ".join(f"{value:.4f}" for value in _example()[1])
    claim = "The example's interference (rho2 / slot = 1.96, noise 1, three taps)"
    return Claim(claim, printed, ours, _verdict(printed == ours))


def _example_side_information(_: Rate) -> Claim:
    own, values = _example()
    outer = map_error_rate((0, own), values, side_information=[0, 1, 1, 0])
    split = min(map_error_rate((0, own), values, side_information=np.arange(4) >= cut) for cut in (1, 2, 3))
    return Claim(
        "There, telling outer from inner values against any two intervals",
        "strictly better",
        f"{outer:.4g} against {split:.4g}",
        _verdict(outer < split),
    )


def _meets_rate_condition(point: Point) -> bool:
    """Theorem 2 asks for a rate so low that `p1 > (e - 1) Σ p`, where the sum leaves out `p1`."""
    link = point.design.link
    return bool(link.taps(1)[0, 0] > (math.e - 1) * link.tail(1)[0])


def _theorem_2_in_the_figures(_: Rate) -> Claim:
    points = [*FIGURES["bounds_csk"].points("B = 1, MLDA"), *FIGURES["bounds_mcsk"].points("B = 1, MLDA")]
    slow = [point for point in points if _meets_rate_condition(point)]
    fastest = {point.modulation: point.rate for point in slow}
    where = " and ".join(f"for {name.upper()} up to R = {rate:g}" for name, rate in fastest.items())
    met = sum(theorem_2_conditions(point.design.link).holds for point in points)
    return Claim(
        "Theorem 2's condition in the figures of bounds (that on the rate and those on s, at every point)",
        "is satisfied",
        f"that on the rate {where or 'nowhere'}; those on s at {met} of {len(points)} points",
        _verdict(len(slow) == met == len(points), partly=bool(slow or met)),
    )


def _theorem_2_for_large_levels(_: Rate) -> Claim:
    levels = theorem_2_levels(Point(60, 0.4, rate=0.1).design.link)
    return Claim(
        "At a low rate, its inequalities hold for every large s, as its proof needs (R = 0.1, noise 0.4)",
        "for all s > s*",
        f"s from {levels[0]:.3g} to {levels[1]:.3g}" if levels else "no s",
        _verdict(levels is not None and levels[1] == math.inf),
    )
