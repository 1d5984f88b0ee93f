"""One number of the paper, and working out many of them on all cores."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

from nanorx.golden.analysis import highest_rate
from nanorx.receiver import Design

from ..montecarlo import Stop
from ..rates import measure
from ..workers import results_of

RHO2 = 0.3
_STOP = Stop(errors=2000, symbols=20_000_000)


@dataclass(frozen=True)
class Point:
    """The error rate at `rate` bits a second or, with `target_ber`, the highest rate that meets that."""

    level: float
    noise_rate: float
    rate: float = 1.0
    modulation: str = "csk"
    decoder: str = "golden"
    memory_bits: int = 0
    reads: int = 1
    delay: int = 0
    method: str = "analytic"
    cube: bool = False
    target_ber: float | None = None

    @property
    def design(self) -> Design:
        medium = {"model": "cube_3d"} if self.cube else {"model": "diffusion_1d", "rho2": RHO2}
        return Design(
            {
                "format": 1,
                "channel": medium | {"noise_rate": self.noise_rate},
                "link": {"modulation": self.modulation, "slot_s": 1 / self.rate, "levels": [0, self.level]},
                "receiver": {"reads": self.reads, "memory_bits": self.memory_bits, "delay": self.delay},
            }
        )


Results = dict[Point, dict[str, Any]]


def work_out(points: Iterable[Point], progress: Callable[[float, str], None]) -> Results:
    tasks, results = {point: point for point in points}, {}
    for cube in [point for point in tasks if point.cube][:1]:
        cube.design.link  # noqa: B018 (simulates the cube once, and not in every worker)
    for point, result in results_of(_one, tasks):
        if isinstance(result, BaseException):
            raise result
        results[point] = result
        progress(len(results) / len(tasks), f"{len(results):,} of {len(tasks):,} points")
    return results


def _one(point: Point) -> dict[str, Any]:
    if point.target_ber is None:
        return measure(point.design, point.decoder, point.method, _STOP, threads=1)
    rate = highest_rate(
        point.design.link,
        lambda link: _one(replace(point, rate=1 / link.slot_s, target_ber=None))["ber"],
        point.target_ber,
    )
    return {"highest_rate": rate}
