"""Media whose arrival times have a closed form."""

import math
from dataclasses import dataclass, replace

import numpy as np

from nanorx.support.arguments import checked
from nanorx.support.errors import InputError, require_positive

from .arrays import Floats
from .channels import AbsorbingChannel


@checked
@dataclass(frozen=True)
class Diffusion1D(AbsorbingChannel):
    """Free diffusion along a line: `F(t) = erfc(sqrt(rho2 / (2 t)))`.

    Parameters:
        rho2: The paper's `ρ² = distance² / (2 D)`, in seconds.

    >>> Diffusion1D(rho2=0.3).taps(slot_s=1.0, reads=1, slots=2).round(4).tolist()
    [[0.5839], [0.1147]]
    """

    rho2: float

    def __post_init__(self) -> None:
        require_positive(rho2=self.rho2)

    def absorbed(self, time_s: Floats) -> Floats:
        from scipy.special import erfc

        return erfc(self._argument(time_s))

    def remaining(self, time_s: Floats) -> Floats:
        from scipy.special import erf

        return erf(self._argument(time_s))

    @checked
    def farther(self, factor: float) -> "Diffusion1D":
        return Diffusion1D(self.rho2 * factor * factor)

    def _argument(self, time_s: Floats) -> Floats:
        with np.errstate(divide="ignore", over="ignore"):
            return np.sqrt(self.rho2 / (2 * np.asarray(time_s, dtype=float)))


@checked
@dataclass(frozen=True)
class Drift1D(AbsorbingChannel):
    """Diffusion along a line in a flow: the arrival time is inverse Gaussian.

    Parameters:
        distance_m: `d`, from the transmitter to the receiver, in metres.
        diffusion_m2_s: `D`, the diffusion coefficient, in m²/s.
        velocity_m_s: `v`, the flow towards the receiver, in m/s. If it is negative, only `exp(v d / D)` of a
            release arrives.

    >>> against = Drift1D(distance_m=1e-5, diffusion_m2_s=1e-10, velocity_m_s=-1e-5)
    >>> against.tail(slot_s=1.0, reads=1, first=0, stride=1).round(3).tolist()
    [0.368]
    """

    distance_m: float
    diffusion_m2_s: float
    velocity_m_s: float

    def __post_init__(self) -> None:
        require_positive(distance_m=self.distance_m, diffusion_m2_s=self.diffusion_m2_s)
        if not math.isfinite(self._peclet):
            raise InputError(f"velocity_m_s is {self.velocity_m_s}; give a finite number of usual size")

    def absorbed(self, time_s: Floats) -> Floats:
        from scipy.special import erfc

        short_of, reflected = self._terms(time_s)
        return self._captured * (erfc(short_of) + reflected) / 2

    def remaining(self, time_s: Floats) -> Floats:
        from scipy.special import erfc

        short_of, reflected = self._terms(time_s)
        return self._captured * np.maximum(erfc(-short_of) - reflected, 0.0) / 2

    @checked
    def farther(self, factor: float) -> "Drift1D":
        return replace(self, distance_m=self.distance_m * factor)

    @property
    def _peclet(self) -> float:
        return self.velocity_m_s * self.distance_m / self.diffusion_m2_s

    @property
    def _captured(self) -> float:
        return math.exp(min(self._peclet, 0.0))

    def _terms(self, time_s: Floats) -> tuple[Floats, Floats]:
        from scipy.special import erfcx

        time_s = np.asarray(time_s, dtype=float)
        carried = abs(self.velocity_m_s) * time_s
        spread = np.sqrt(4 * self.diffusion_m2_s * time_s)
        with np.errstate(divide="ignore", over="ignore"):
            short_of = (self.distance_m - carried) / spread
            # The textbook exp(v d / D) × erfc(…) overflows in a strong flow.
            return short_of, np.exp(-(short_of**2)) * erfcx((self.distance_m + carried) / spread)


@checked
@dataclass(frozen=True)
class Sphere3D(AbsorbingChannel):
    """An absorbing sphere and a point source, in open space.

    `F(t) = (radius / distance) × erfc((distance - radius) / sqrt(4 D t))`.

    Parameters:
        distance_m: From the source to the sphere's centre, in metres.
        radius_m: The sphere's, in metres.
        diffusion_m2_s: `D`, the diffusion coefficient, in m²/s.

    >>> sphere = Sphere3D(distance_m=1e-5, radius_m=5e-6, diffusion_m2_s=8e-11)
    >>> sphere.tail(slot_s=1.0, reads=1, first=0, stride=1).round(3).tolist()
    [0.5]
    """

    distance_m: float
    radius_m: float
    diffusion_m2_s: float

    def __post_init__(self) -> None:
        require_positive(**vars(self))
        if self.distance_m <= self.radius_m:
            raise InputError("distance_m is measured to the sphere's centre; make it larger than radius_m")

    def absorbed(self, time_s: Floats) -> Floats:
        return self.radius_m / self.distance_m * self._gap.absorbed(time_s)

    def remaining(self, time_s: Floats) -> Floats:
        return self.radius_m / self.distance_m * self._gap.remaining(time_s)

    @checked
    def farther(self, factor: float) -> "Sphere3D":
        return replace(self, distance_m=self.distance_m * factor)

    @property
    def _gap(self) -> Diffusion1D:
        gap = self.distance_m - self.radius_m
        return Diffusion1D(gap * gap / (2 * self.diffusion_m2_s))
