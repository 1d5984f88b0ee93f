"""The `[impairments]` section."""

from typing import Any, Literal

from pydantic import model_validator

from nanorx.golden.impairments import LIMITS, RANDOM, Impairments, checked
from nanorx.support.schema import Section, lower_keys


class ImpairmentsSection(Section):
    clock_error: float = 0.0
    phase: float | Literal["random"] = 0.0
    jitter: float = 0.0
    gain: float = 1.0
    noise_rate: float = 0.0

    @model_validator(mode="before")
    @classmethod
    def _within_limits(cls, typed: Any) -> Any:
        """One message for each key, where a number or a word would otherwise get one for each."""
        for key, value in lower_keys(typed).items() if isinstance(typed, dict) else ():
            if key in LIMITS:
                checked(key, RANDOM if str(value).strip().lower() == RANDOM else value)
        return typed

    def build(self) -> Impairments:
        return Impairments(**self.model_dump())
