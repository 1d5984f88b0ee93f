"""How the real link differs from the one that a table was made for."""

from dataclasses import dataclass, fields
from numbers import Real
from typing import Literal

import numpy as np

from nanorx.support.arguments import checked
from nanorx.support.errors import InputError

from .link import MAX_MEAN

RANDOM = "random"

# The lowest and the highest value of each key.
LIMITS = {
    "clock_error": (-0.2, 0.2),
    "phase": (-1.0, 1.0),
    "jitter": (0.0, 0.5),
    "gain": (1e-3, 1e3),
    "noise_rate": (0.0, MAX_MEAN),
}


@checked
@dataclass(frozen=True)
class Impairments:
    """How the real link differs from the one that a table was made for. The defaults change nothing.

    Parameters:
        clock_error: The receiver's slot over the sender's, minus 1: from -0.2 to 0.2.
        phase: How many of the sender's slots late the receiver starts: from -1 to 1, or "random".
        jitter: The standard deviation of each release's time, in slots: up to 0.5.
        gain: A factor on every release: from 0.001 to 1000.
        noise_rate: Background molecules a second, of each type, on top of the link's own.

    >>> Impairments().ideal, Impairments(phase=0.25, gain=0.8).fixed, Impairments(clock_error=0.01).fixed
    (True, True, False)
    >>> print(Impairments(phase="random", gain=0.8))
    phase random, gain 0.8
    """

    clock_error: float = 0.0
    phase: float | Literal["random"] = 0.0
    jitter: float = 0.0
    gain: float = 1.0
    noise_rate: float = 0.0

    def __post_init__(self) -> None:
        for key in LIMITS:
            object.__setattr__(self, key, within_limits(key, getattr(self, key)))

    def __str__(self) -> str:
        shown = {key: value if value == RANDOM else f"{value:g}" for key, value in self.given.items()}
        return ", ".join(f"{key} {value}" for key, value in shown.items()) or "none"

    @property
    def given(self) -> dict[str, float | str]:
        """The keys that differ from an ideal link's."""
        values = {field: getattr(self, field.name) for field in fields(self)}
        return {field.name: value for field, value in values.items() if value != field.default}

    @property
    def ideal(self) -> bool:
        """Whether the link is the one that the table was made for."""
        return not self.given

    @property
    def fixed(self) -> bool:
        """Whether every symbol meets the same link: the clock does not drift, and nothing is random."""
        return not (self.clock_error or self.jitter or self.phase == RANDOM)

    def draw_phase(self, types: int, rng: np.random.Generator) -> float:
        """The phase of one start. A random one is uniform over a turn of all `types`, centred on 0."""
        if isinstance(self.phase, str):
            return float(rng.uniform(-types / 2, types / 2))
        return self.phase


def within_limits(key: str, value: object) -> float | str:
    """`value` as a float or as "random", if `key` may have it."""
    if key == "phase" and isinstance(value, str) and value == RANDOM:
        return RANDOM
    lowest, highest = LIMITS[key]
    if isinstance(value, bool) or not isinstance(value, Real) or not lowest <= value <= highest:  # type: ignore[operator]
        other = f', or "{RANDOM}"' if key == "phase" else ""
        raise InputError(f"{key} is {value!r:.40}; give a number from {lowest:g} to {highest:g}{other}")
    return float(value)
