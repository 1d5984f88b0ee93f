"""A link as the reads really see it, when its impairments are the same for every symbol."""

import math
from dataclasses import dataclass, field, fields

import numpy as np

from nanorx.support.arguments import checked
from nanorx.support.errors import InputError

from .arrays import Floats
from .impairments import Impairments
from .link import Link


@checked
def impaired_link(link: Link, impairments: Impairments) -> Link:
    """`link` with a fixed phase, gain and background, for `error_rate` and the bounds.

    Its `taps`, `later_taps`, `tail` and `noise` are the real ones. A late start lets the next symbol reach
    the last reads.

    Parameters:
        link: The link that the receiver was made for. Measured taps arrive at an even rate within a read.
        impairments: With no clock error, jitter or random phase.

    >>> from nanorx.golden import Measured
    >>> link = Link(Measured([[0.5, 0.25]]), slot_s=1.0, levels=(0, 80), reads=2)
    >>> late = impaired_link(link, Impairments(phase=0.25, gain=2))
    >>> late.taps(1).tolist(), late.later_taps().tolist()
    ([[0.75, 0.25]], [[0.0, 0.5]])
    """
    if not impairments.fixed:
        raise InputError(f"with {impairments}, symbols meet different links; use generate_ticks")
    if impairments.ideal:
        return link
    if isinstance(link, _ImpairedLink):
        raise InputError("this link is impaired already; give all the impairments at once")
    keys = {each.name: getattr(link, each.name) for each in fields(Link)}
    return _ImpairedLink(**keys, impairments=impairments)


@dataclass(frozen=True)
class _ImpairedLink(Link):
    impairments: Impairments = field(default_factory=Impairments)

    @property
    def noise(self) -> float:
        return (self.noise_rate + self.impairments.noise_rate) * self.slot_s / self.reads

    @property
    def memory_symbols(self) -> int:
        """An early start lets one more symbol reach the reads."""
        return super().memory_symbols + (self._phase < 0)

    def taps(self, symbols: int) -> Floats:
        return self._rows(np.arange(symbols))

    def later_taps(self) -> Floats:
        reaching = math.ceil((1 + self.delay + self._phase) / self.types) - 1
        return self._rows(-np.arange(1, reaching + 1))

    def tail(self, first: int) -> Floats:
        # Beyond the memory the taps are 0, or change by under 0.04 % from one slot to the next.
        flat = max(first, self.memory_symbols + 1)
        return self._rows(np.arange(first, flat)).sum(axis=0) + self.impairments.gain * super().tail(flat)

    @property
    def _phase(self) -> float:
        return float(self.impairments.phase)

    def _rows(self, lags: np.ndarray) -> Floats:
        """What the symbols that were sent `lags` turns earlier add to each read."""
        starts = self.types * lags[:, None] + np.arange(1 + self.delay) + self._phase
        taps = self.channel.taps_from(starts.ravel(), self.slot_s, self.reads)
        return self.impairments.gain * taps.reshape(len(lags), self.window)
