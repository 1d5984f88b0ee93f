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
    noise_rate: NonNegative = 0.0
    rho2: Positive | None = None
    distance_m: Positive | None = None
    diffusion_m2_s: Positive | None = None
    velocity_m_s: float | None = None
    radius_m: Positive | None = None
    side_m: Positive | None = None
    centre_m: list[float] | None = None
    particles: int | None = None
    seed: int | None = Field(default=None, ge=0)
    taps: str | None = None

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
