"""The paper's absorbing cube, which has no closed form."""

import contextlib
import hashlib
import json
import math
import uuid
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any

import numpy as np
from platformdirs import user_cache_path

from nanorx.support.arguments import checked
from nanorx.support.errors import InputError, require_not_negative, require_positive
from nanorx.support.progress import working

from .arrays import Floats
from .channels import AbsorbingChannel
from .media import Diffusion1D
from .walk import arrival_times

MAX_PARTICLES = 100_000_000
_KNOTS = 32
_FEWEST_HITS = 1000
_ENGINE = 1  # part of the cache's key: raise it when the simulation changes


@checked
@dataclass(frozen=True)
class Cube3D(AbsorbingChannel):
    """An absorbing cube with its edges along the axes, and a point source at the origin.

    The defaults are the paper's geometry. It gives no diffusion coefficient; 320 µm²/s makes `rho2` 0.3.
    The particles are simulated on first use, and the result is kept in the user's cache folder.

    Parameters:
        side_m: The length of an edge, in metres.
        centre_m: The cube's centre `(x, y, z)`, in metres.
        diffusion_m2_s: The diffusion coefficient, in m²/s.
        particles: How many are simulated. The default leaves about 1 % of noise in the first taps.
        seed: Of that simulation.

    >>> Cube3D().farther(2).centre_m
    (1.6e-05, 1.6e-05, 1.6e-05)
    >>> Cube3D().tail(slot_s=1.0, reads=1, first=0, stride=1).round(3).tolist()  # doctest: +SKIP
    [0.095]
    """

    side_m: float = 2e-6
    centre_m: tuple[float, float, float] = (8e-6, 8e-6, 8e-6)
    diffusion_m2_s: float = 320e-12
    particles: int = 2_000_000
    seed: int = 1

    def __post_init__(self) -> None:
        require_positive(side_m=self.side_m, diffusion_m2_s=self.diffusion_m2_s)
        require_not_negative(seed=self.seed)
        object.__setattr__(self, "centre_m", tuple(self.centre_m))
        if len(self.centre_m) != 3 or not 0.501 < max(map(abs, self.centre_m)) / self.side_m < 1e4:
            raise InputError(
                "give three numbers for centre_m that put the source outside the cube, and near it"
            )
        if not _FEWEST_HITS <= self.particles <= MAX_PARTICLES:
            raise InputError(f"particles is {self.particles}; give {_FEWEST_HITS:,} to {MAX_PARTICLES:,}")

    def absorbed(self, time_s: Floats) -> Floats:
        clock, early, _ = self._curves
        return early(clock.absorbed(time_s))

    def remaining(self, time_s: Floats) -> Floats:
        clock, _, late = self._curves
        return late(clock.remaining(time_s))

    @checked
    def farther(self, factor: float) -> "Cube3D":
        x, y, z = self.centre_m
        return replace(self, centre_m=(x * factor, y * factor, z * factor))

    @cached_property
    def _curves(self) -> tuple[Diffusion1D, Any, Any]:
        """On the clock of a 1-D channel with the same median, `F` is nearly straight, also in both tails."""
        from scipy.interpolate import PchipInterpolator
        from scipy.special import erfcinv

        start = tuple(round(each / self.side_m, 9) for each in self.centre_m)
        captured, *quantiles = _simulated(start, self.particles, self.seed)
        times = np.array(quantiles) * self.side_m**2 / self.diffusion_m2_s
        clock = Diffusion1D(2 * float(np.median(times)) * erfcinv(0.5) ** 2)
        knots = np.r_[0, clock.absorbed(times), 1]
        shares = np.linspace(0, captured, _KNOTS + 1)
        return clock, PchipInterpolator(knots, shares), PchipInterpolator(1 - knots[::-1], shares)


@cache
@working("Simulating the cube")
def _simulated(start: tuple[float, ...], particles: int, seed: int) -> list[float]:
    """The capture probability, then quantiles of the arrival time, for a unit cube and `D = 1`."""
    key = hashlib.sha256(repr((_ENGINE, _KNOTS, start, particles, seed)).encode()).hexdigest()[:24]
    path = user_cache_path("nanorx") / f"cube-{key}.json"
    with contextlib.suppress(OSError, ValueError, TypeError):
        values, checksum = json.loads(path.read_bytes())
        if len(values) == _KNOTS and math.fsum(values) == checksum:
            return values

    times = arrival_times(start, particles, seed, half_side=0.5)
    if len(times) < _FEWEST_HITS:
        raise InputError(f"only {len(times)} particles reached the cube; raise channel.particles")
    values = [len(times) / particles, *np.quantile(times, np.arange(1, _KNOTS) / _KNOTS).tolist()]
    with contextlib.suppress(OSError):  # without a writable cache, it is only slower
        path.parent.mkdir(parents=True, exist_ok=True)
        staged = path.with_name(f"{uuid.uuid4().hex}.tmp")
        staged.write_text(json.dumps([values, math.fsum(values)]), encoding="utf-8")
        staged.replace(path)
    return values
