"""The paper's results figures. It does not give their axes' ranges, so those are ours."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

from .points import Point, Results

_AXES = {
    "rate": "rate R (bit/s)",
    "slot_s": "slot length (s)",
    "reads": "reads in a slot, N",
    "level": "molecules for a 1, s",
}
_COLUMNS = (
    "method",
    "highest_rate",
    "ber",
    "uncertainty",
    "low",
    "high",
    "settled",
    "errors",
    "symbols",
    "fallback",
)


@dataclass(frozen=True)
class Figure:
    """Each of `curves` is a point that moves along `axis`. Curves of one colour start with the same words."""

    name: str
    title: str
    axis: str
    places: tuple[float, ...]
    curves: dict[str, Point]

    @property
    def axis_label(self) -> str:
        return _AXES[self.axis]

    def points(self, curve: str) -> list[Point]:
        start = self.curves[curve]
        changes: Iterable[dict[str, Any]] = (
            {"rate": 1 / x} if self.axis == "slot_s" else {self.axis: x} for x in self.places
        )
        return [replace(start, **change) for change in changes]

    def rows(self, results: Results) -> list[dict[str, Any]]:
        rows = []
        for curve in self.curves:
            for place, point in zip(self.places, self.points(curve), strict=True):
                row = {"curve": curve, self.axis: place, "decoder": point.decoder, "method": point.method}
                rows.append(row | {key: results[point][key] for key in _COLUMNS if key in results[point]})
        return rows


def _mlda(point: Point, *memories: int) -> dict[str, Point]:
    return {f"B = {bits}, MLDA": replace(point, memory_bits=bits) for bits in memories}


def _genie(point: Point) -> dict[str, Point]:
    return {"known interference": replace(point, decoder="genie")}


def _bounds(name: str, title: str, point: Point, rates: tuple[float, ...]) -> Figure:
    thresholds = {
        f"B = {bits}, threshold genie": replace(point, decoder="genie_threshold", memory_bits=bits)
        for bits in (1, 2)
    }
    title = f"{title}: s = {point.level:g}, noise {point.noise_rate:g}/s"
    return Figure(name, title, "rate", rates, _mlda(point, 1, 2) | thresholds | _genie(point))


_CSK, _MCSK = Point(60, 0.4), Point(60, 0.4, modulation="mcsk")
_READS, _NOISY = Point(40, 4, rate=0.2, memory_bits=1), Point(80, 40, modulation="mcsk")
_FASTEST, _DELAYED = (
    Point(0, 0, modulation="mcsk", target_ber=0.005),
    Point(800, 40, modulation="mcsk", memory_bits=4),
)
_CUBE, _RATES = Point(120, 0, cube=True), (1, 1.5, 2, 2.5, 3, 4, 5, 6, 8)

FIGURES = {
    figure.name: figure
    for figure in (
        _bounds("bounds_csk", "Bounds for CSK", _CSK, _RATES),
        _bounds("bounds_mcsk", "Bounds for MCSK", _MCSK, _RATES),
        Figure(
            "reads_against_slot",
            "Multiple reads: B = 1, s = 40, noise 4/s",
            "slot_s",
            (1, 2, 3, 4, 5, 6, 8, 10),
            {
                f"N = {reads}, {name}": replace(_READS, reads=reads, method=method)
                for reads in (1, 2, 3, 4, 8)
                for name, method in (("simulated", "montecarlo"), ("saddle point", "saddle"))
            },
        ),
        Figure(
            "reads_against_memory",
            "Saddle point: s = 40, noise 4/s, slots of 5 s",
            "reads",
            tuple(range(1, 11)),
            _mlda(replace(_READS, method="saddle"), 0, 1, 2, 4),
        ),
        Figure(
            "mcsk_against_rate",
            "MCSK: s = 60, noise 0.4/s",
            "rate",
            _RATES,
            {"interference ignored": replace(_MCSK, decoder="conventional")}
            | _mlda(_MCSK, 0, 1, 2, 3)
            | _genie(_MCSK),
        ),
        Figure(
            "strong_noise",
            "MCSK in strong noise: s = 80, noise 40/s",
            "rate",
            (0.25, 0.5, 0.75, 1, 1.25, 1.5, 2, 2.5, 3, 4, 5),
            _mlda(_NOISY, 1, 2, 3) | _genie(_NOISY),
        ),
        Figure(
            "highest_rate",
            "MCSK: the highest rate for an error rate of 0.005, no noise",
            "level",
            (20, 40, 60, 80, 100),
            _mlda(_FASTEST, 1, 2, 3) | _genie(_FASTEST),
        ),
        # The text says CSK for this figure, and its caption MCSK.
        _bounds("cube_csk", "Absorbing cube at 320 µm²/s, CSK", _CUBE, (0.1, 0.2, 0.5, 1, 2, 4, 8)),
        _bounds(
            "cube_mcsk",
            "Absorbing cube at 320 µm²/s, MCSK",
            replace(_CUBE, modulation="mcsk"),
            (0.1, 0.2, 0.5, 1, 2, 4, 8),
        ),
        Figure(
            "delayed_decoding",
            "MCSK with a delay and multiple reads: B = 4, s = 800, noise 40/s",
            "rate",
            (6, 8, 10, 12, 14, 17, 20),
            {
                f"delay {delay} and N = {reads}": replace(_DELAYED, delay=delay, reads=reads)
                for delay in (0, 1)
                for reads in (1, 2, 4)
            },
        ),
    )
}
