"""Channels: the share of a release that arrives in each later read."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from nanorx.support.arguments import checked
from nanorx.support.errors import InputError

from .arrays import Floats

# Terms of a tail that are added one by one. The rest comes from the arrival-time distribution.
_SUMMED_TERMS = 2048


class Channel(ABC):
    """A stationary medium between the transmitter and the counter. Give both methods to add one of your own.

    In them, `slot_s` is the length of a slot in seconds, and `reads` the number of its equal parts.

    >>> from nanorx.golden import Diffusion1D
    >>> channel: Channel = Diffusion1D(rho2=0.3)
    >>> channel.taps(slot_s=1.0, reads=4, slots=10).shape
    (10, 4)
    >>> channel.tail(slot_s=1.0, reads=1, first=100, stride=1).round(3).tolist()
    [0.044]
    """

    @abstractmethod
    def taps(self, slot_s: float, reads: int, slots: int) -> Floats:
        """`p[j][q]`: the share of a release counted in read `q` of the `j`-th slot, for `j < slots`."""

    @abstractmethod
    def tail(self, slot_s: float, reads: int, first: int, stride: int) -> Floats:
        """For each read, the sum of `p[j]` over `j = first, first + stride, ...` without end."""

    def arrived(self, slot_s: float, reads: int, ages: Floats) -> Floats:
        """The share of a release that has arrived after each of `ages`, in slots.

        A channel that knows only its taps is taken to deliver them at an even rate within each read.
        """
        taps = self.taps(slot_s, reads, int(np.max(ages, initial=0)) + 1)
        return np.interp(ages, np.arange(taps.size + 1) / reads, np.r_[0, np.cumsum(taps)])

    def taps_from(self, starts: Floats, slot_s: float, reads: int) -> Floats:
        """`taps` for slots that begin at `starts`, in slots after the release. Those may be any numbers."""
        edges = starts[:, None] + np.arange(reads + 1) / reads
        return np.maximum(np.diff(self.arrived(slot_s, reads, edges)), 0.0)


class AbsorbingChannel(Channel):
    """A channel given by the distribution `F(t)` of the time at which a molecule is absorbed."""

    @abstractmethod
    def absorbed(self, time_s: Floats) -> Floats:
        """`F(t)`, for `t >= 0`."""

    @abstractmethod
    def remaining(self, time_s: Floats) -> Floats:
        """`F(∞) - F(t)`, computed without that subtraction."""

    @abstractmethod
    def farther(self, factor: float) -> "AbsorbingChannel":
        """The same medium, with the receiver at `factor` times the distance."""

    @checked
    def taps(self, slot_s: float, reads: int, slots: int) -> Floats:
        return self.taps_from(np.arange(slots), slot_s, reads)

    @checked
    def tail(self, slot_s: float, reads: int, first: int, stride: int) -> Floats:
        summed = self.taps_from(first + stride * np.arange(_SUMMED_TERMS), slot_s, reads).sum(axis=0)
        # Midpoint rule: each later read takes its share of the `stride` slots that are centred on it.
        centres = first + stride * _SUMMED_TERMS + (np.arange(reads) + 0.5) / reads
        return summed + self.remaining((centres - stride / 2) * slot_s) / (reads * stride)

    def arrived(self, slot_s: float, reads: int, ages: Floats) -> Floats:
        return self.absorbed(np.where(ages > 0, ages, 0.0) * slot_s)

    def taps_from(self, starts: np.ndarray, slot_s: float, reads: int) -> Floats:
        edges = np.maximum(starts[:, None] + np.arange(reads + 1) / reads, 0.0) * slot_s
        absorbed = self.absorbed(edges)
        remaining = self.remaining(edges)
        # Difference whichever function is smaller, so that tiny taps keep their digits.
        taps = np.where(absorbed[:, 1:] < remaining[:, :-1], np.diff(absorbed), -np.diff(remaining))
        return np.maximum(taps, 0.0)


@checked
@dataclass(frozen=True, eq=False)
class Measured(Channel):
    """Taps from a measurement. They hold for the slot length and the reads that they were measured with.

    Parameters:
        response: `[slot][read]`, the share of a release that is counted there. Later taps are 0.

    >>> Measured([[0.4, 0.2], [0.1, 0.05]]).taps(slot_s=1.0, reads=2, slots=3).tolist()
    [[0.4, 0.2], [0.1, 0.05], [0.0, 0.0]]
    """

    response: Floats

    def __post_init__(self) -> None:
        response = np.array(self.response, dtype=float)
        if response.ndim != 2 or response.size == 0:
            raise InputError("measured taps need a row for each slot and a column for each read")
        if not np.all(np.isfinite(response) & (response >= 0)):
            raise InputError("measured taps must be finite and not negative")
        response.flags.writeable = False
        object.__setattr__(self, "response", response)

    @checked
    def taps(self, slot_s: float, reads: int, slots: int) -> Floats:
        known = self._response_for(reads)[:slots]
        return np.pad(known, ((0, slots - len(known)), (0, 0)))

    @checked
    def tail(self, slot_s: float, reads: int, first: int, stride: int) -> Floats:
        return self._response_for(reads)[first::stride].sum(axis=0)

    def _response_for(self, reads: int) -> Floats:
        columns = self.response.shape[1]
        if columns != reads:
            raise InputError(
                f"the measured taps have {columns} columns but reads is {reads}; give a column for each read"
            )
        return self.response
