"""One number of the paper, and working out many of them on all cores."""

import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from nanorx.golden import InputWarning
from nanorx.receiver import Design

from ..montecarlo import Stop
from ..rates import fastest, measure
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
    # The saddle point is drawn to show the approximation, right or wrong.
    unsettled = [
        point for point in results if point.method != "saddle" and not results[point].get("settled", True)
    ]
    if unsettled:
        message = (
            f"{len(unsettled)} of {len(results):,} error rates have not settled; the figures ring theirs"
        )
        warnings.warn(message, InputWarning, stacklevel=2)
    return results


def _one(point: Point) -> dict[str, Any]:
    if point.target_ber is None:
        method = None if point.method == "analytic" else point.method
        return measure(point.design, point.decoder, method, _STOP, threads=1)
    found = fastest(point.design, point.decoder, point.target_ber, threads=1)
    if found is None:
        return {"highest_rate": None}
    speed, rate = found
    return {"highest_rate": speed, **rate.as_dict()}
