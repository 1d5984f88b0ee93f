"""The link: a channel, a modulation and a way to read the counter."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from nanorx.support.arguments import checked
from nanorx.support.errors import InputError, require_positive

from .arrays import Floats
from .channels import Channel, Measured
from .crc import CrcName
from .symbols import LEVEL_COUNTS, bits_in_symbol

Modulation = Literal["csk", "mcsk"]

MAX_MEAN = 1e12  # molecules in a release, or of background in a slot
MAX_DELAY = {"csk": 3, "mcsk": 1}


def molecule_types(modulation: str, delay: int) -> int:
    """How many molecule types take turns, after checking that the modulation allows the delay."""
    if modulation not in ("csk", "mcsk"):
        raise InputError(f'modulation is {modulation!r}; give "csk" or "mcsk"')
    if delay not in range(MAX_DELAY[modulation] + 1):
        raise InputError(f"delay is {delay}; with {modulation.upper()} give 0 to {MAX_DELAY[modulation]}")
    return 2 if modulation == "mcsk" else 1


def require_levels(levels: Sequence[float]) -> None:
    if len(levels) not in LEVEL_COUNTS or not all(0 <= level <= MAX_MEAN for level in levels):
        raise InputError(f"levels is {list(levels)}; give 2, 4 or 8 numbers from 0 to {MAX_MEAN:g}")
    steps = np.diff(levels)
    if not steps.all():
        raise InputError("two levels are equal, so they carry no information; make them differ")
    if steps.min() < 0 < steps.max():
        raise InputError(f"levels is {list(levels)}; give them in rising order, or in falling order")


@checked
@dataclass(frozen=True)
class Link:
    """Everything that sets the distribution of the counts.

    Every mode has one form when it is seen from one molecule type: a symbol is decided from `window`
    counts, with means `noise + sum over k of taps[k] * (level of the k-th earlier symbol of that type)`.
    Arrays of counts therefore have a row for each symbol, in the order sent, and `window` columns. Where CSK
    looks ahead, successive rows share the reads of `delay` slots, and `later_taps` add to the means too.

    Parameters:
        channel: The medium.
        slot_s: The time from one release to the next, in seconds: the paper's `ts`.
        levels: 2, 4 or 8 equally likely mean releases, rising or falling, in molecules: `(s0, s1)`.
        noise_rate: Background molecules a second: `λ0`.
        reads: Equal parts of a slot, each with its own count: `N`.
        modulation: "csk", or "mcsk", in which two molecule types take turns.
        delay: Further slots whose reads help to decide a symbol: up to 3 with CSK, and 1 with MCSK.
        packet_symbols: Each packet of this many symbols starts from an empty channel and a reset receiver.
            With None the link is in its steady state.
        crc: "crc16" or "crc8", with which `generate_packets` ends each packet.

    >>> from nanorx.golden import Diffusion1D
    >>> link = Link(Diffusion1D(0.3), slot_s=2.0, levels=(0, 100, 250, 450), reads=4, delay=1)
    >>> link.bits_per_symbol, link.window, link.taps(3).shape
    (2, 8, (3, 8))
    """

    channel: Channel
    slot_s: float
    levels: tuple[float, ...]
    noise_rate: float = 0.0
    reads: int = 1
    modulation: Modulation = "csk"
    delay: int = 0
    packet_symbols: int | None = None
    crc: CrcName | None = None

    def __post_init__(self) -> None:
        require_positive(slot_s=self.slot_s, reads=self.reads)
        if self.packet_symbols is not None:
            require_positive(packet_symbols=self.packet_symbols)
        molecule_types(self.modulation, self.delay)
        object.__setattr__(self, "levels", tuple(float(level) for level in self.levels))
        require_levels(self.levels)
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
        return sum(self.levels) / len(self.levels)

    @property
    def bits_per_symbol(self) -> int:
        return bits_in_symbol(len(self.levels))

    @property
    def looks_ahead(self) -> bool:
        """Whether later symbols of the same molecule type reach a symbol's reads."""
        return self.delay >= self.types

    @property
    def memory_symbols(self) -> int:
        """Earlier symbols of a type that are taken to interfere with their own bits.

        Older ones do so at the mean level, which for diffusion drops under 1e-6 of the interference's
        variance.
        """
        return len(self.channel.response) if isinstance(self.channel, Measured) else 4096

    @checked
    def taps(self, symbols: int) -> Floats:
        """Row `k < symbols`: what the `k`-th earlier symbol of the same type adds to each read."""
        slots = self.channel.taps(self.slot_s, self.reads, symbols * self.types + self.delay)
        windows = self.types * np.arange(symbols)[:, None] + np.arange(1 + self.delay)
        return slots[windows].reshape(symbols, self.window)

    @checked
    def arrived(self, ages: Floats) -> Floats:
        """The share of a release that has arrived after each of `ages`, in slots."""
        return self.channel.arrived(self.slot_s, self.reads, ages)

    def later_taps(self) -> Floats:
        """Row `j`: what the `j + 1`-th later symbol adds to each read. There are none without look-ahead."""
        own = self.taps(1)[0]
        rows = np.zeros((self.delay * self.looks_ahead, self.window))
        for slots, row in enumerate(rows, start=1):
            row[slots * self.reads :] = own[: -slots * self.reads]
        return rows

    @checked
    def tail(self, first: int) -> Floats:
        """The sum of the rows of `taps` from `first` on, without end."""
        slots = range(first * self.types, first * self.types + 1 + self.delay)
        return np.concatenate([self.channel.tail(self.slot_s, self.reads, j, self.types) for j in slots])
