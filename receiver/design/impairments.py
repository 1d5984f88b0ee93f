"""The `[impairments]` section."""

from typing import Annotated, Any, Literal

from pydantic import Field, model_validator

from nanorx.golden.impairments import LIMITS, RANDOM, Impairments, within_limits
from nanorx.support.schema import Section, lower_keys


def _within(key: str) -> Any:
    lowest, highest = LIMITS[key]
    return Field(ge=lowest, le=highest)


class ImpairmentsSection(Section):
    clock_error: Annotated[float, _within("clock_error")] = 0.0
    """The receiver's slot over the sender's, minus 1."""
    phase: Annotated[float, _within("phase")] | Literal["random"] = 0.0
    """How many slots late the receiver starts. It is early if this is negative."""
    jitter: Annotated[float, _within("jitter")] = 0.0
    """The standard deviation of each release's time, in slots."""
    gain: Annotated[float, _within("gain")] = 1.0
    """A factor on every release."""
    noise_rate: Annotated[float, _within("noise_rate")] = 0.0
    """Background molecules a second, of each type, on top of `channel.noise_rate`."""

    @model_validator(mode="before")
    @classmethod
    def _within_limits(cls, typed: Any) -> Any:
        """One message for each key, where a number or a word would otherwise get one for each."""
        for key, value in lower_keys(typed).items() if isinstance(typed, dict) else ():
            if key in LIMITS:
                within_limits(key, RANDOM if str(value).strip().lower() == RANDOM else value)
        return typed

    def build(self) -> Impairments:
        return Impairments(**self.model_dump())
