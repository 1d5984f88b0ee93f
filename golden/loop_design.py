"""What the tracking loops need to know of a link, in floating point and natural units."""

import math
from dataclasses import dataclass

import numpy as np

from nanorx.support.errors import InputError

from .arrays import Floats
from .channels import Measured
from .link import Link
from .tail import AGES, Echoes, presence_of

WEAKEST_GAIN = 0.5  # the loops are designed to lock on a signal that is this much of the link's

_LEAST_SEGMENTS = 4  # fewer cannot be zero on a constant and on the profile, and still have a slope
_POINTS = 16  # offsets at which a row is tried, in each segment
_SHAPED_SYMBOLS = 256  # older releases arrive at an even rate
_SLOPE_SLOTS = 1 / 16  # a row's slope is taken between this much early and late
# The data's share of the timing error sums to zero over the slots, so a loop passes little of it.
_DATA_NOISE_PASSED = 1 / 16
_SHAPE_WEIGHTS = (0.25, 1, 4, 16, 64, 1024)
_LEAST_HISTORY_BITS = 3
MAX_HISTORY_BITS = 6


def segments_in_slot(reads: int) -> int:
    """The equal parts of a slot that have a timing weight each. A read is a whole number of them."""
    return reads * math.ceil(_LEAST_SEGMENTS / reads)


@dataclass(frozen=True, eq=False)
class Profile:
    """How one molecule type arrives between two of its releases, with random symbols.

    Parameters:
        signal: `[offset][segment]`, the mean counts of a receiver that is `offsets[offset]` slots late.
        offsets: In slots. They start at 0 and go once round the period.
        poisson: Each segment's mean count at offset 0, with the background.
        data: The covariance that the symbols add to those counts.
    """

    signal: Floats
    offsets: Floats
    poisson: Floats
    data: Floats

    @classmethod
    def of(cls, link: Link) -> "Profile":
        segments = segments_in_slot(link.reads)
        points = link.types * segments * _POINTS
        symbols = _shaped_symbols(link)
        ages = np.arange(symbols * points + 1) / (segments * _POINTS)
        pulse = np.diff(link.arrived(ages)).reshape(symbols, points)
        rate = link.mean_level * pulse.sum(axis=0)
        windows = sum(np.roll(rate, -point) for point in range(_POINTS))
        starts = np.arange(points)[:, None] + np.arange(0, points, _POINTS)
        signal = np.asarray(windows)[starts % points]

        even = link.noise_rate * link.slot_s + link.mean_level * _beyond(link, symbols) / link.types
        taps = pulse.reshape(symbols, -1, _POINTS).sum(axis=2)
        return cls(signal, ages[:points], signal[0] + even / segments, np.var(link.levels) * taps.T @ taps)

    @property
    def period(self) -> float:
        return len(self.offsets) * float(self.offsets[1])

    @property
    def derivative(self) -> Floats:
        """How each segment's mean changes for each slot of lateness."""
        step = max(round(_SLOPE_SLOTS / self.offsets[1]), 1)
        return (self.signal[step] - self.signal[-step]) / (2 * self.offsets[step])

    def noise(self, row: Floats, data_share: float = 1.0, gain: float = 1.0) -> float:
        """The standard deviation of `row`'s sum over one slot, divided by `gain`."""
        return math.sqrt(row**2 @ self.poisson / gain + data_share * row @ self.data @ row)

    def timing_noise(self, row: Floats) -> float:
        """In slots, for one slot's estimate, as a loop feels it."""
        return self.noise(row, _DATA_NOISE_PASSED) / abs(float(row @ self.derivative))

    def resting_points(self, row: Floats) -> int:
        """At how many offsets a loop that follows `row` can settle."""
        curve = self.signal @ row
        return int(np.sum((np.roll(curve, 1) < 0) & (curve >= 0)))

    def error_row(self) -> Floats:
        """Weights whose sum is the receiver's lateness in slots, whatever the symbols and the background.

        The quietest row can have false resting points. It is drawn towards a sine until it has none.
        """
        sine = np.sin(2 * np.pi * self.offsets / self.period) * self.period / (2 * np.pi)
        constraints = np.array([np.ones_like(self.poisson), self.signal[0], self.derivative])
        for weight in _SHAPE_WEIGHTS:
            row = self._quietest(constraints, [0, 0, 1], sine, weight, _DATA_NOISE_PASSED)
            if self.resting_points(row) == 1:
                return row
        raise InputError("the mean count has no single rise and fall in a slot")

    def lock_row(self) -> Floats:
        """Weights whose sum is 1 on time, and falls below 0 far from it."""
        cosine = np.cos(2 * np.pi * self.offsets / self.period)
        constraints = np.array([np.ones_like(self.poisson), self.signal[0]])
        return self._quietest(constraints, [0, 1], cosine, weight=4, data_share=1.0)

    def _quietest(
        self, constraints: Floats, values: list[int], curve: Floats, weight: float, data_share: float
    ) -> Floats:
        """The row with the least variance plus `weight` times its mean squared distance from `curve`."""
        scale = self.poisson.mean()
        weight /= len(curve)
        ripple = self.signal - self.signal.mean()
        cost = np.diag(self.poisson + scale / 100) + data_share * self.data + weight * ripple.T @ ripple
        zeros = np.zeros((len(values), len(values)))
        system = np.block([[cost / scale**2, constraints.T / scale], [constraints / scale, zeros]])
        right = np.r_[weight * ripple.T @ curve / scale, values]
        return np.linalg.lstsq(system, right, rcond=1e-12)[0][: len(cost)] / scale


@dataclass(frozen=True, eq=False)
class Totals:
    """How many molecules of one type arrive from one of its decisions to the next.

    A history is the number whose digits are the latest symbols of that type, the newest one lowest.

    Parameters:
        history_bits: The bits of a history.
        mean, spread: The mean and standard deviation over all histories.
        expected: `[history]`, with the older and the later symbols at the mean level.
        endless: `[history]`, with those at the newest symbol's level, as in a long run.
        unknown: The variance that those symbols add.
        gap: The least difference that the newest symbol makes.
        runs: `[history]`, whether all of its symbols are equal.
        echoes: What each symbol adds, from the newest on.
        absent: What `expected` has too much in a packet, which starts from an empty channel.
    """

    history_bits: int
    mean: float
    spread: float
    expected: Floats
    endless: Floats
    unknown: float
    gap: float
    runs: np.ndarray
    echoes: Echoes
    absent: float = 0.0

    @classmethod
    def of(cls, link: Link) -> "Totals":
        levels, width = np.asarray(link.levels), link.bits_per_symbol
        later, symbols = link.delay // link.types, _shaped_symbols(link)
        ends = np.arange(-later - 1, symbols) * link.types + link.delay + 1.0
        shares = np.diff(link.arrived(ends.clip(min=0)))
        whole = shares.sum() + _beyond(link, symbols)
        background = link.noise_rate * link.slot_s * link.types
        mean = background + link.mean_level * whole

        def older_variance(known: int) -> float:
            return float(levels.var() * np.sum(shares[later + known :] ** 2))

        known = max(math.ceil(_LEAST_HISTORY_BITS / width), 2)
        while (known + 1) * width <= MAX_HISTORY_BITS and older_variance(known) > mean / 2:
            known += 1
        digits = np.arange(len(levels) ** known)[:, None] >> (width * np.arange(known)) & (len(levels) - 1)
        own = shares[later : later + known]
        remembered = background + levels[digits] @ own
        echoes = np.diff(link.arrived((np.arange(-1, AGES) * link.types + link.delay + 1.0).clip(min=0)))
        presence = presence_of(np.arange(AGES), link.packet_symbols, link.types)
        absent = whole - shares[: later + known].sum() - presence[known:] @ echoes[known:]
        return cls(
            history_bits=known * width,
            mean=float(mean),
            spread=math.sqrt(mean + levels.var() * np.sum(shares**2)),
            expected=remembered + link.mean_level * (whole - own.sum()),
            endless=remembered + levels[digits[:, 0]] * (whole - own.sum()),
            unknown=older_variance(known) + float(levels.var() * np.sum(shares[:later] ** 2)),
            gap=float(np.abs(np.diff(levels)).min() * own[0]),
            runs=(digits == digits[:, :1]).all(axis=1),
            echoes=Echoes(echoes, presence, known, levels),
            absent=link.mean_level * float(absent) if link.packet_symbols else 0.0,
        )


def _shaped_symbols(link: Link) -> int:
    measured = link.memory_symbols if isinstance(link.channel, Measured) else 0
    return max(_SHAPED_SYMBOLS, measured)


def _beyond(link: Link, symbols: int) -> float:
    """The share of a release that arrives after `symbols` further releases of its type."""
    return float(link.channel.tail(link.slot_s, link.reads, symbols * link.types, 1).sum())
