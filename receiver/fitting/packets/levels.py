"""The baseline under each training packet, and how far the packets rise from it."""

import math
from dataclasses import dataclass

import numpy as np

from nanorx.golden.arrays import Floats

from .places import Place
from .streams import Stream
from .trigger import Gap

_BIAS_SHARE = 1 / 8  # of the swing
_BIAS_DEVIATIONS = 4
_BASELINE_SLOTS = (4, 8, 16)
_BASELINE_ERROR = 1 / 200  # of the swing


def sign_of(streams: list[Stream], places: list[Place]) -> int:
    """-1 if packets lower the readings. Each stream starts idle."""
    lifts = []
    for place in places:
        stream = streams[place.stream]
        packet = stream.between(place.start, float(place.times(len(place.symbols))))
        lifts.append(packet[:, 0].mean() - np.median(stream.between(0, 1)[:, 0]) if len(packet) else 0.0)
    return -1 if np.median(lifts) < 0 else 1


@dataclass(frozen=True, eq=False)
class Levels:
    """In the streams' unit: the `baselines` of each type under each place, and the highest read over it.

    `noise` is the deviation of an idle read. The baseline is best followed over `baseline_slots`.
    """

    baselines: list[Floats]
    swing: float
    noise: float
    baseline_slots: int

    @classmethod
    def of(cls, gaps: list[Gap], quiet: float, hold_off: float, reads: int) -> "Levels":
        """The channel is idle until the time `quiet` from a packet's start, and from `hold_off` after one."""
        parts: list[Floats] = []
        highest = []
        for stream, start, place in gaps:
            if place is None:
                continue
            times = np.arange(start + hold_off if start else 0, place.start + quiet, 1 / reads)
            if len(times) >= reads or not (start and parts):
                latest = times[-_BASELINE_SLOTS[-1] * reads :] if len(times) else np.zeros(1)
                parts.append(stream.means(latest, 1 / reads))
            else:
                parts.append(parts[-1])
            packet = stream.means(place.times(np.arange(len(place.symbols) * reads) / reads), 1 / reads)
            highest.append(np.max(packet - parts[-1].mean(axis=0)))
        swing = float(max(highest))
        noise = float(np.median([part.std(axis=0).max() for part in parts]))
        enough = [
            slots
            for slots in _BASELINE_SLOTS
            if noise / math.sqrt(2 * slots * reads) < _BASELINE_ERROR * swing
        ]
        return cls(
            [part.mean(axis=0) for part in parts], swing, noise, min(enough, default=_BASELINE_SLOTS[-1])
        )

    @property
    def sensor_bias(self) -> float:
        """Keeps noise, and a baseline that was taken too high, above 0."""
        return max(_BIAS_SHARE * self.swing, _BIAS_DEVIATIONS * self.noise)
