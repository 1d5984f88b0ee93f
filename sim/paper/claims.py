"""Each numerical claim in the paper's text, beside what this implementation finds.

Where the paper says only "close" or "not noticeable", the claim states the measure that we gave those words.
"""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from nanorx.golden import Diffusion1D
from nanorx.golden.analysis import map_error_rate, theorem_2_conditions, theorem_2_levels

from .figures import FIGURES
from .points import Point

_RATES = (1, 1.5, 2, 3, 5, 8, 15)
_WITHOUT_NOISE = [Point(level, 0, rate) for level in (20, 40, 60, 80, 100) for rate in _RATES]
_WITH_NOISE = [Point(*each) for each in itertools.product((20, 50, 80), (0, 5, 20, 50), _RATES[2:])]
_RATIOS = (
    ("s 20 to 100, R 1 to 15, no noise", _WITHOUT_NOISE, (1.6, 4.3, 12.5, 10.5)),
    ("s 20 to 80, R 2 to 15, noise 0 to 50", _WITH_NOISE, (1.75, 2.5, 21, 5.5)),
)
_BOUNDS = list(itertools.product(("genie_threshold", "genie"), (1, 2)))

Rate = Callable[[Point], float]


class Claim(NamedTuple):
    claim: str
    paper: str
    ours: str
    holds: bool


def needed_points() -> list[Point]:
    """Which points the claims use does not depend on their values, so a dry run lists them."""
    points: list[Point] = []

    def note(point: Point) -> float:
        points.append(point)
        return 1.0

    list(claims(note))
    return points


def claims(ber: Rate) -> Iterator[Claim]:
    for part in (_ratios, _memory, _reads, _rates):
        yield from part(ber)
    yield from _example()
    yield from _theorem()


def _over_bound(ber: Rate, point: Point, bound: str, bits: int) -> float:
    return ber(replace(point, memory_bits=bits)) / ber(
        replace(point, decoder=bound, memory_bits=bits * (bound != "genie"))
    )


def _ratios(ber: Rate) -> Iterator[Claim]:
    for ranges, grid, limits in _RATIOS:
        for (bound, bits), limit in zip(_BOUNDS, limits, strict=True):
            ratios = [_over_bound(ber, point, bound, bits) for point in grid]
            ratio, at = max(ratios), grid[int(np.argmax(ratios))]
            ours = f"{ratio:.3g} at s = {at.level:g}, R = {at.rate:g}, noise {at.noise_rate:g}"
            yield Claim(
                f"MLDA over {bound} with B = {bits}, for {ranges}", f"below {limit}", ours, ratio < limit
            )
    csk, mcsk = (
        np.array(
            [
                max(_over_bound(ber, replace(point, modulation=each), *bound) for point in _WITH_NOISE)
                for bound in _BOUNDS
            ]
        )
        for each in ("csk", "mcsk")
    )
    yield Claim(
        "Those last four ratios are much better for MCSK (each at most half as far above 1)",
        "much better",
        ", ".join(f"{ratio:.3g}" for ratio in mcsk),
        bool(np.all(mcsk - 1 <= (csk - 1) / 2)),
    )


def _memory(ber: Rate) -> Iterator[Claim]:
    points = FIGURES["bounds_csk"].points("B = 2, MLDA")
    below = [ber(each) < ber(replace(each, decoder="genie_threshold", memory_bits=1)) for each in points]
    rates = [each.rate for each, is_below in zip(points, below, strict=True) if is_below]
    ours = (
        f"for R = {', '.join(f'{rate:g}' for rate in rates)}, of {points[0].rate:g} to {points[-1].rate:g}"
        if rates
        else "nowhere"
    )
    yield Claim(
        "In the CSK figure, MLDA with B = 2 beats genie_threshold with B = 1", "throughout", ours, all(below)
    )
    points = FIGURES["mcsk_against_rate"].points("B = 2, MLDA")
    ratio = max(_over_bound(ber, each, "genie", 3) for each in points)
    yield Claim(
        "MCSK with B = 3 is close to the genie (we ask for a ratio below 1.5)",
        "close",
        f"{ratio:.3g}",
        ratio < 1.5,
    )
    ratio = max(ber(each) / ber(replace(each, memory_bits=7)) for each in points)
    yield Claim(
        "Four bits, two for each type, do nearly as well as any memory (below 1.5 times B = 7)",
        "nearly",
        f"{ratio:.3g}",
        ratio < 1.5,
    )


def _reads(ber: Rate) -> Iterator[Claim]:
    figure = FIGURES["reads_against_slot"]
    saddles = [point for curve in figure.curves if "saddle" in curve for point in figure.points(curve)]
    ratios = [ber(each) / ber(replace(each, method="montecarlo")) for each in saddles]
    ours = f"{min(ratios):.2f} to {max(ratios):.2f} times"
    yield Claim(
        "The saddle point agrees with simulation (within 25 %)",
        "agrees",
        ours,
        max(abs(each - 1) for each in ratios) < 0.25,
    )
    points = [replace(each, method="analytic") for each in figure.points("N = 4, saddle point")]
    gains = [ber(replace(each, reads=1)) / ber(each) for each in points]
    ours = f"{gains[0]:.2g} times at 1 s, {gains[-1]:.2g} at 10 s"
    yield Claim("Four reads gain more over one as the slot lengthens", "rises", ours, gains == sorted(gains))
    rates = np.array(
        [
            ber(replace(each, method="analytic"))
            for each in FIGURES["reads_against_memory"].points("B = 1, MLDA")
        ]
    )
    yield Claim(
        "Up to four reads help much (N = 1 over N = 4 above 2)",
        "much",
        f"{rates[0] / rates[3]:.3g}",
        rates[0] / rates[3] > 2,
    )
    yield Claim(
        "More than four do not help noticeably (N = 4 over N = 10 below 1.25)",
        "no gain",
        f"{rates[3] / rates[9]:.3g}",
        rates[3] / rates[9] < 1.25,
    )
    share = np.log(rates[0] / rates[2]) / max(np.log(rates[0] / rates.min()), 1e-9)
    yield Claim(
        "Three reads give the best gains (over half of the gain up to N = 10, in logarithm)",
        "3",
        f"{share:.0%} of it",
        share > 0.5,
    )


def _rates(ber: Rate) -> Iterator[Claim]:
    figure = FIGURES["strong_noise"]
    best = sorted({min(figure.points(curve), key=ber).rate for curve in figure.curves})
    ours = " and ".join(f"{rate:g}" for rate in best)
    yield Claim(
        "In strong noise the error rate is lowest at R (within 0.25)",
        "about 1.5",
        ours,
        all(abs(rate - 1.5) <= 0.25 for rate in best),
    )
    figure = FIGURES["delayed_decoding"]
    plain, both = (figure.points(curve) for curve in ("delay 0 and N = 1", "delay 1 and N = 4"))
    gains = [ber(one) / ber(other) for one, other in zip(plain, both, strict=True)]
    yield Claim(
        "At high rates, a delay with multiple reads lowers the error rate",
        "lowers",
        f"by {min(gains):.2g} times or more",
        min(gains) > 1,
    )


def _example() -> Iterator[Claim]:
    own, first, second = 400 * Diffusion1D(1.96).taps(1.0, 1, 3)[:, 0]
    values, printed = (
        np.sort(1 + np.array([0, first, second, first + second])),
        (1, 39.6899, 65.2742, 103.9640),
    )
    texts = [", ".join(f"{value:.4f}" for value in each) for each in (printed, values)]
    yield Claim(
        "The example's interference (rho2 / slot = 1.96, noise 1, three taps)",
        texts[0],
        texts[1],
        texts[0] == texts[1],
    )
    outer = map_error_rate((0, own), values, side_information=[0, 1, 1, 0])
    split = min(map_error_rate((0, own), values, side_information=np.arange(4) >= cut) for cut in (1, 2, 3))
    yield Claim(
        "There, telling outer from inner values beats any two intervals",
        "better",
        f"{outer:.4g} against {split:.4g}",
        outer < split,
    )


def _theorem() -> Iterator[Claim]:
    points = [
        point for name in ("bounds_csk", "bounds_mcsk") for point in FIGURES[name].points("B = 1, MLDA")
    ]
    met = sum(theorem_2_conditions(point.design.link).holds for point in points)
    yield Claim(
        "Theorem 2's conditions hold in the figures of bounds",
        "throughout",
        f"at {met} of {len(points)} points",
        met == len(points),
    )
    levels = theorem_2_levels(Point(60, 0.4, rate=0.1).design.link)
    ours = f"s from {levels[0]:.3g} to {levels[1]:.3g}" if levels else "no s"
    yield Claim(
        "At a low rate they hold for every large s (here R = 0.1, noise 0.4)",
        "all s above s*",
        ours,
        bool(levels and levels[1] == np.inf),
    )
