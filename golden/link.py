"""The link: a channel, a modulation and a way to read the counter."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from nanorx.support.errors import InputError, require_positive

from .arrays import Floats
from .channels import Channel, Measured

Modulation = Literal["csk", "mcsk"]

MAX_MEAN = 1e12  # molecules in a release, or of background in a slot


def molecule_types(modulation: str, delay: int) -> int:
    """How many molecule types take turns, after checking that the modulation allows the delay."""
    if modulation not in ("csk", "mcsk"):
        raise InputError(f'modulation is {modulation!r}; give "csk" or "mcsk"')
    if delay not in (0, 1):
        raise InputError(f"delay is {delay}; give 0 or 1")
    if delay and modulation == "csk":
        raise InputError('CSK has no delayed form; set delay = 0, or modulation = "mcsk"')
    return 2 if modulation == "mcsk" else 1


@dataclass(frozen=True)
class Link:
    """Everything that sets the distribution of the counts.

    In the paper, `slot_s` is `ts`, `levels` is `(s0, s1)`, `noise_rate` is `λ0` and `reads` is `N`.

    Every mode has one form when it is seen from one molecule type: a symbol is decided from `window`
    counts, with means `noise + sum over k of taps[k] * (level of the k-th earlier symbol of that type)`.
    Arrays of counts therefore have a row for each symbol, in the order sent, and `window` columns.

    The link is in its steady state unless `packet_symbols` is given. Then each packet of that many
    symbols starts from an empty channel and a reset receiver.
    """

    channel: Channel
    slot_s: float
    levels: tuple[float, float]
    noise_rate: float = 0.0
    reads: int = 1
    modulation: Modulation = "csk"
    delay: int = 0
    packet_symbols: int | None = None

    def __post_init__(self) -> None:
        require_positive(slot_s=self.slot_s, reads=self.reads)
        if self.packet_symbols is not None:
            require_positive(packet_symbols=self.packet_symbols)
        molecule_types(self.modulation, self.delay)
        object.__setattr__(self, "levels", tuple(float(level) for level in self.levels))
        if len(self.levels) != 2 or not all(0 <= level <= MAX_MEAN for level in self.levels):
            raise InputError(f"levels is {list(self.levels)}; give two numbers from 0 to {MAX_MEAN:g}")
        if self.levels[0] == self.levels[1]:
            raise InputError("the two levels are equal, so they carry no information; make them differ")
        if not (math.isfinite(self.noise_rate) and 0 <= self.noise_rate * self.slot_s <= MAX_MEAN):
            raise InputError(f"noise_rate is {self.noise_rate}; give 0 to {MAX_MEAN:g} molecules a slot")

    @property
    def types(self) -> int:
        """Molecule types. Symbol `i` is sent with type `i mod types`."""
        return molecule_types(self.modulation, self.delay)

    @property
    def window(self) -> int:
        """Reads that decide one symbol."""
        return self.reads * (1 + self.delay)

    @property
    def noise(self) -> float:
        """Mean background molecules in one read."""
        return self.noise_rate * self.slot_s / self.reads

    @property
    def mean_level(self) -> float:
        return (self.levels[0] + self.levels[1]) / 2

    @property
    def memory_symbols(self) -> int:
        """Earlier symbols of a type that are taken to interfere with their own bits.

        Older ones do so at the mean level, which for diffusion drops under 1e-6 of the interference's
        variance.
        """
        return len(self.channel.response) if isinstance(self.channel, Measured) else 4096

    def taps(self, symbols: int) -> Floats:
        """Row `k < symbols`: what the `k`-th earlier symbol of the same type adds to each read."""
        slots = self.channel.taps(self.slot_s, self.reads, symbols * self.types)
        return slots.reshape(symbols, self.types * self.reads)[:, : self.window]

    def tail(self, first: int) -> Floats:
        """The sum of the rows of `taps` from `first` on, without end."""
        slots = range(first * self.types, first * self.types + 1 + self.delay)
        return np.concatenate([self.channel.tail(self.slot_s, self.reads, j, self.types) for j in slots])
