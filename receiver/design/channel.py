"""The `[channel]` section."""

from pathlib import Path
from typing import Literal, Self

from pydantic import Field, model_validator

from nanorx.golden import Channel, Cube3D, Diffusion1D, Drift1D, Measured, Sphere3D
from nanorx.support.schema import NonNegative, Positive, Section

from .taps_file import read_taps

_REQUIRED_KEYS = {
    "diffusion_1d": [{"rho2"}, {"distance_m", "diffusion_m2_s"}],
    "drift_1d": [{"distance_m", "diffusion_m2_s", "velocity_m_s"}],
    "sphere_3d": [{"distance_m", "radius_m", "diffusion_m2_s"}],
    "measured": [{"taps"}],
}
_CUBE_KEYS = {"side_m", "centre_m", "diffusion_m2_s", "particles", "seed"}


class ChannelSection(Section):
    model: Literal["diffusion_1d", "drift_1d", "sphere_3d", "cube_3d", "measured"]
    """The medium: diffusion along a line, the same in a flow, an absorbing sphere or cube in space, or a
    measured response. Each takes only the keys that name it below, and `noise_rate`."""
    noise_rate: NonNegative = 0.0
    """The background molecules that arrive in a second, of each type."""
    rho2: Positive | None = None
    """For `diffusion_1d`: distance² / (2 × diffusion coefficient), in seconds. Give this, or the next two."""
    distance_m: Positive | None = None
    """For `diffusion_1d`, `drift_1d` and `sphere_3d`: from the sender to the receiver, or to the sphere's
    centre, in metres."""
    diffusion_m2_s: Positive | None = None
    """For every model but `measured`: the diffusion coefficient, in m²/s. For `cube_3d` the default is
    320e-12."""
    velocity_m_s: float | None = None
    """For `drift_1d`: the flow towards the receiver, in m/s. A negative one flows away."""
    radius_m: Positive | None = None
    """For `sphere_3d`: the receiver's radius, in metres."""
    side_m: Positive | None = None
    """For `cube_3d`: the length of an edge, in metres. The default is 2e-6."""
    centre_m: list[float] | None = None
    """For `cube_3d`: x, y and z of its centre, in metres from the sender. The default is 8e-6 for each."""
    particles: int | None = None
    """For `cube_3d`: how many molecules are simulated to find its response, from 1,000 to 1e8. The default
    is 2,000,000."""
    seed: int | None = Field(default=None, ge=0)
    """For `cube_3d`: the seed of that simulation. The default is 1."""
    taps: str | None = None
    """For `measured`: the path of a file with the share of a release that arrives in each read. It has a row
    for each slot after the release, and a column for each read."""

    @model_validator(mode="after")
    def _keys_fit_the_model(self) -> Self:
        given = set(self._parameters)
        if self.model == "cube_3d":
            fits, wanted = given <= _CUBE_KEYS, f"any of {', '.join(sorted(_CUBE_KEYS))}"
        else:
            choices = _REQUIRED_KEYS[self.model]
            fits, wanted = given in choices, ", or ".join(" and ".join(sorted(keys)) for keys in choices)
        if not fits:
            raise ValueError(
                f"{self.model} takes {wanted}; found {', '.join(sorted(given)) or 'none of them'}"
            )
        return self

    def build(self, folder: Path, reads: int) -> Channel:
        """The channel. `folder` is where relative paths start."""
        if self.taps is not None:
            return Measured(read_taps(folder / self.taps, reads))
        if self.model == "diffusion_1d" and self.distance_m and self.diffusion_m2_s:
            return Diffusion1D(self.distance_m * self.distance_m / (2 * self.diffusion_m2_s))
        media = {"diffusion_1d": Diffusion1D, "drift_1d": Drift1D, "sphere_3d": Sphere3D, "cube_3d": Cube3D}
        return media[self.model](**self._parameters)

    @property
    def _parameters(self) -> dict:
        return self.model_dump(exclude={"model", "noise_rate"}, exclude_none=True)
