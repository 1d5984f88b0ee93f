"""The `[channel]` section."""

from pathlib import Path
from typing import Literal, Self

from pydantic import model_validator

from nanorx.golden import Channel, Diffusion1D, Measured

from ..schema import NonNegative, Positive, Section
from ..taps_file import read_taps


class ChannelSection(Section):
    model: Literal["diffusion_1d", "measured"]
    noise_rate: NonNegative = 0.0
    rho2: Positive | None = None
    distance_m: Positive | None = None
    diffusion_m2_s: Positive | None = None
    taps: str | None = None

    @model_validator(mode="after")
    def _keys_fit_the_model(self) -> Self:
        choices = {"diffusion_1d": [{"rho2"}, {"distance_m", "diffusion_m2_s"}], "measured": [{"taps"}]}
        given = self.model_fields_set - {"model", "noise_rate"}
        if given not in choices[self.model]:
            wanted = ", or ".join(" and ".join(sorted(keys)) for keys in choices[self.model])
            raise ValueError(
                f"{self.model} takes {wanted}; found {', '.join(sorted(given)) or 'none of them'}"
            )
        return self

    def build(self, folder: Path) -> Channel:
        """The channel. `folder` is where relative paths start."""
        if self.taps is not None:
            return Measured(read_taps(folder / self.taps))
        if self.distance_m and self.diffusion_m2_s:
            return Diffusion1D(self.distance_m**2 / (2 * self.diffusion_m2_s))
        assert self.rho2
        return Diffusion1D(self.rho2)
