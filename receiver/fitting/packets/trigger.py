"""The wake block's slack and margin, from the idle parts and the starts of the training packets.

A stretch wakes the receiver if its sum over the recent level passes `margin + slack × its length`. For a
margin of so many ticks of slack, each moment therefore has a *height*: the largest slack that wakes there.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nanorx.golden import InputError
from nanorx.golden.arrays import Floats

from .places import Place
from .streams import Stream

_STEPS = 8  # in a slot, for finding the first pulse
_MARGINS = (1 / 16, 1 / 8, 1 / 4, 1 / 2, 1, 2)  # slots of slack
_STRETCHES = np.geomspace(1 / 32, 4, 22)  # slots
_LEVEL_SLOTS = (1, 2)
_PATIENCES = (0.75, 1.75, 3.75)  # slots after the first pulse shows
_RISE_SLOTS = 1.5  # before the first pulse shows, in which it may have begun
_WIDEST_SEPARATION = 16.0
_AMPLE_SEPARATION = 6.0
_GOOD_SEPARATION = 3.0
_NEARLY = 0.85
_AS_HIGH_AS_A_PACKET = 0.9


@dataclass(frozen=True, eq=False)
class Trigger:
    """`slack` is in the streams' unit, and `margin` in that times ticks. Times are in slots.

    The recent level follows over `level_slots`. Each packet's wake comes at `wakes`, from its start. The
    weakest start is `separation` times as high as the highest rise of the idle parts.
    """

    slack: float
    margin: float
    level_slots: int
    wakes: Floats
    separation: float

    @property
    def spread(self) -> float:
        return float(self.wakes.std())


class Gap(NamedTuple):
    """The time in a `stream` from which the receiver can listen, up to a packet's `place` or to the end."""

    stream: Stream
    start: float
    place: Place | None


def gaps_of(
    streams: list[Stream], places: list[Place], length: float, pause: float, is_all: bool
) -> list[Gap]:
    """What follows the last place is idle only if that `is_all`. Next to an unsure one, nothing is known."""
    gaps = []
    for number, stream in enumerate(streams[: None if is_all else places[-1].stream + 1]):
        own = [place for place in places if place.stream == number]
        for earlier, place in zip([None, *own], [*own, None], strict=True):
            is_unseen = place is None and not is_all and number == places[-1].stream
            if not is_unseen and all(each.is_sure for each in (earlier, place) if each):
                gaps.append(Gap(stream, float(earlier.times(length)) + pause if earlier else 0.0, place))
    return gaps


def first_pulse(gaps: list[Gap]) -> float:
    """When the first pulse of what the sender sends shows, from the packet's start. That is often before."""
    from scipy.ndimage import maximum_filter1d

    packets = [(gap, gap.place) for gap in gaps if gap.place]
    pulses = [
        gap.stream.rises(place.times(np.arange(len(place.symbols) * _STEPS) / _STEPS))[:, 0]
        .reshape(-1, _STEPS)
        .max(axis=1)
        for gap, place in packets
    ]
    pulse = np.percentile(np.concatenate(pulses), 80)
    steps = np.concatenate(
        [np.diff(gap.stream.between(gap.start, place.start)[:, 0]) for gap, place in packets]
    )
    noise = np.sqrt(np.sum(steps**2) / max(len(steps), 1) / gaps[0].stream.ticks)
    threshold = np.clip(5 * noise, 0.4 * pulse, 0.8 * pulse)

    # Each packet's rises, side by side. Their median has no spike that only one of them has.
    longest = np.median([place.start - gap.start for gap, place in packets])
    times = np.arange(-int(longest * _STEPS), 4 * _STEPS) / _STEPS
    rises = np.zeros((len(packets), len(times)))
    for row, (gap, place) in zip(rises, packets, strict=True):
        row[:] = maximum_filter1d(gap.stream.rises(place.start + times - 1)[:, 0], 3)
        row[place.start + times < gap.start + 1] = 0
    shown = np.flatnonzero(np.median(rises, axis=0) > threshold)
    return float(times[shown[0]] if len(shown) else times[-1])


def fit_trigger(gaps: list[Gap], shows: float, latest: float) -> Trigger:
    """The steadiest wake among those that part packets from idle well. It should come by `latest`."""
    triggers: list[Trigger] = []
    for patience in _PATIENCES:
        if triggers and (shows + patience - 1 > latest or _widest(triggers) >= _GOOD_SEPARATION):
            break
        for level_slots in _LEVEL_SLOTS:
            triggers += _triggers(gaps, shows, patience, level_slots)
    if not triggers:
        raise InputError(
            "no training packet rises out of an idle part; start each recording some slots before its packet"
        )
    good = [
        each for each in triggers if each.separation >= _NEARLY * min(_widest(triggers), _AMPLE_SEPARATION)
    ]
    # A short level lets packets follow closely, and a large slack bears steps in the idle level.
    steadiest = min(each.spread for each in good) + 0.5 / gaps[0].stream.ticks
    steady = [each for each in good if each.spread <= steadiest]
    return max(steady, key=lambda each: (-each.level_slots, each.slack))


def _widest(triggers: list[Trigger]) -> float:
    return max(each.separation for each in triggers)


def _triggers(gaps: list[Gap], shows: float, patience: float, level_slots: int) -> list[Trigger]:
    """For each margin, the slack in the geometric middle between the idle parts and the weakest start."""
    ticks = gaps[0].stream.ticks
    margins = ticks * np.array(_MARGINS)
    idle, starts = [np.zeros(len(margins))], []
    for stream, start, place in gaps:
        end = place.start + shows + patience if place else stream.slots
        heights = _heights(stream.between(start, end)[:, 0], ticks, level_slots, margins)
        rising = min(round((_RISE_SLOTS + patience) * ticks), heights.shape[1]) if place else 0
        idle.append(heights[:, : heights.shape[1] - rising].max(axis=1, initial=0))
        if rising > patience * ticks:
            starts.append(heights[:, -rising:])
    if not starts:
        return []
    triggers = []
    for number, margin in enumerate(margins):
        peaks = np.array([heights[number].max() for heights in starts])
        # A start far below the others, or an idle part as high as they, would spoil the margin for all.
        weakest = peaks[peaks >= np.median(peaks) / 3].min()
        if weakest <= 0:
            continue
        highest = max(each[number] for each in idle if each[number] < _AS_HIGH_AS_A_PACKET * np.median(peaks))
        separation = weakest / max(highest, weakest / _WIDEST_SEPARATION)
        slack = weakest / np.sqrt(max(separation, 1.1))
        woken = [heights[number] > slack for heights in starts]
        early = np.array([len(each) - each.argmax() - 1 for each in woken if each.any()])
        triggers.append(
            Trigger(slack, slack * margin, level_slots, shows + patience - early / ticks, separation)
        )
    return triggers


def _heights(values: Floats, ticks: int, level_slots: int, margins: Floats) -> Floats:
    """`[margin][tick]`, for the ticks after those in which the receiver settles."""
    from scipy.signal import lfilter

    settling = 1 << round(np.log2(level_slots * ticks))
    if len(values) <= settling:
        return np.zeros((len(margins), 0))
    values = values[settling:] - values[:settling].mean()
    levels = np.r_[0, lfilter([1 / settling], [1, 1 / settling - 1], values)]
    totals = np.r_[0, values.cumsum()]
    heights = np.zeros((len(margins), len(values)))
    for length in np.unique(np.ceil(_STRETCHES * ticks).astype(int).clip(1, len(values))):
        sums = totals[length:] - totals[:-length] - length * levels[:-length]
        np.maximum(heights[:, length - 1 :], sums / (margins[:, None] + length), out=heights[:, length - 1 :])
    return heights
