"""The drift and threshold of the wake block's CUSUM, from the training packets and the idle parts.

A stretch wakes the receiver if its sum over the recent level passes `threshold + drift × its length`. For a
threshold of so many ticks of drift, each moment therefore has a *height*: the largest drift that wakes there.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nanorx.golden.arrays import Floats

from ..doubts import UnfitError
from .places import Place
from .streams import Stream

_THRESHOLDS = (1 / 16, 1 / 8, 1 / 4, 1 / 2, 1, 2)  # slots of drift
_STRETCHES = np.geomspace(1 / 32, 4, 22)  # slots
_LEVEL_SLOTS = (1, 2)
_PATIENCES = (0.75, 1.75, 3.75)  # slots after the first pulse shows
_RISE_SLOTS = 2.0  # before the first pulse shows, in which it or a precursor may have begun
_WIDEST_SEPARATION = 16.0
_LONGEST_SHORT_THRESHOLD = 1 / 2
_GOOD_SEPARATION = 3.0
_DRIFTS = 48
_OTHER_GAINS = np.geomspace(1.1, 1.8, 6)
_LIKELIHOODS = np.arange(6, 0, -1)  # of those gains
_WORST = 90  # percentile of the packets
_JUMP = 0.5  # slots
_UNDER_A_PACKET = 4.0
_NEARLY = 0.85
_AS_HIGH_AS_A_PACKET = 0.9


@dataclass(frozen=True, eq=False)
class Trigger:
    """`drift` is in the streams' unit, and `threshold` in that times ticks. Times are in slots.

    The recent level follows over `level_slots`. Each packet's wake comes at `wakes`, from its start, or is
    NaN. A start of half the strength wakes `weak_delay` later. The weakest start is `separation` times as
    high as the highest rise of the idle parts. Another gain moves a wake by about `sway`.
    """

    drift: float
    threshold: float
    level_slots: int
    wakes: Floats
    separation: float
    weak_delay: float
    sway: float

    @property
    def unsteadiness(self) -> float:
        return float(np.nanstd(self.wakes)) + self.sway


class Gap(NamedTuple):
    """The time in a `stream` from which the receiver can wake, up to a packet's `place` or to the end."""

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


def fit_trigger(gaps: list[Gap], shows: Floats, latest: float) -> Trigger:
    """The steadiest wake among those that part packets from idle well. It should come by `latest`.

    The first pulse of each packet `shows` at that time from its start.
    """
    triggers: list[Trigger] = []
    for patience in _PATIENCES:
        if triggers and (np.median(shows) + patience - 1 > latest or _widest(triggers) >= _GOOD_SEPARATION):
            break
        for level_slots in _LEVEL_SLOTS:
            triggers += _triggers(gaps, shows, patience, level_slots)
    if not triggers:
        raise UnfitError(
            "no training packet rises out of an idle part; start each recording some slots before its packet"
        )
    # A long sum has a small drift, which a step in the baseline passes. It is kept for weak signals.
    ticks = gaps[0].stream.ticks
    short = [each for each in triggers if each.threshold <= _LONGEST_SHORT_THRESHOLD * ticks * each.drift]
    if short and _widest(short) >= _GOOD_SEPARATION:
        triggers = short
    least = min(_NEARLY * _widest(triggers), _GOOD_SEPARATION)
    good = [each for each in triggers if each.separation >= least]
    steadiest = min(each.unsteadiness for each in good) + 1 / ticks
    steady = [each for each in good if each.unsteadiness <= steadiest]
    clear = [each for each in steady if each.separation >= _NEARLY * _widest(steady)]
    # A short level lets packets follow closely, and a large threshold bears spikes.
    return max(clear, key=lambda each: (-each.level_slots, each.threshold))


def _widest(triggers: list[Trigger]) -> float:
    return max(each.separation for each in triggers)


def _triggers(gaps: list[Gap], shows: Floats, patience: float, level_slots: int) -> list[Trigger]:
    ticks = gaps[0].stream.ticks
    thresholds = ticks * np.array(_THRESHOLDS)
    rising = round((_RISE_SLOTS + patience) * ticks)
    idle = [np.zeros(len(thresholds))]
    starts: list[Floats] = []
    for stream, start, place in gaps:
        end = place.start + shows[len(starts)] + patience if place else stream.slots
        heights = _heights(stream.between(start, end)[:, 0], ticks, level_slots, thresholds)
        if place:
            heights = np.pad(heights, ((0, 0), (rising, 0)))
            starts.append(heights[:, -rising:])
        idle.append(heights[:, : -rising if place else None].max(axis=1, initial=0))
    triggers = []
    for threshold, rises, highs in zip(thresholds, np.stack(starts, axis=1), np.transpose(idle), strict=True):
        peaks = rises.max(axis=1)
        usual = np.median(peaks)
        if usual <= 0:
            continue
        # A start far below the others, or an idle part as high as they, would spoil the threshold for all.
        weakest = peaks[peaks >= usual / 3].min()
        highest = max(highs[highs < _AS_HIGH_AS_A_PACKET * usual].max(), weakest / _WIDEST_SEPARATION)
        drift, sway = _on_a_plateau(rises[peaks >= weakest], highest, weakest, ticks)
        early = np.where(peaks > drift, rising - 1 - np.argmax(rises > drift, axis=1), np.nan)
        wakes = shows + patience - early / ticks
        later = np.argmax(rises > 2 * drift, axis=1) - np.argmax(rises > drift, axis=1)
        weak_delay = max(float(np.median(later)) / ticks, 0.0)
        triggers.append(
            Trigger(drift, drift * threshold, level_slots, wakes, weakest / highest, weak_delay, sway)
        )
    return triggers


def _on_a_plateau(rises: Floats, idle: float, weakest: float, ticks: int) -> tuple[float, float]:
    """The drift at which the wakes move least if the signal is weaker or stronger, and by how many slots.

    They jump where the drift passes the top of a precursor or of a pulse. A wake in an `idle` part, or none
    at all, counts as such a jump.
    """
    lowest = max(weakest / _UNDER_A_PACKET, min(idle, weakest / 1.1))
    drifts = np.geomspace(lowest, weakest, _DRIFTS, endpoint=False)
    heights = drifts[:, None] * np.r_[1, _OTHER_GAINS, 1 / _OTHER_GAINS]
    highest_yet = np.maximum.accumulate(rises, axis=1)
    times = np.array([row.searchsorted(heights, "right") for row in highest_yet])  # [packet][drift][gain]
    is_lost = (times == rises.shape[1]) | (heights < idle)
    moves = np.where(is_lost, _JUMP, np.abs(times - times[..., :1]) / ticks).clip(max=_JUMP)
    sways = np.average(
        np.percentile(moves[..., 1:], _WORST, axis=0), axis=1, weights=np.tile(_LIKELIHOODS, 2)
    )
    # The lowest within half a tick of the best, since the tail of a packet weakens the next start.
    best = np.argmax(sways <= sways.min() + 0.5 / ticks)
    return float(drifts[best]), float(sways[best])


def _heights(values: Floats, ticks: int, level_slots: int, thresholds: Floats) -> Floats:
    """`[threshold][tick]`, for the ticks after those in which the receiver settles."""
    from scipy.signal import lfilter

    settling = 1 << round(np.log2(level_slots * ticks))
    if len(values) <= settling:
        return np.zeros((len(thresholds), 0))
    values = values[settling:] - values[:settling].mean()
    levels = np.r_[0, lfilter([1 / settling], [1, 1 / settling - 1], values)]
    totals = np.r_[0, values.cumsum()]
    heights = np.zeros((len(thresholds), len(values)))
    for length in np.unique(np.ceil(_STRETCHES * ticks).astype(int).clip(1, len(values))):
        sums = totals[length:] - totals[:-length] - length * levels[:-length]
        np.maximum(
            heights[:, length - 1 :], sums / (thresholds[:, None] + length), out=heights[:, length - 1 :]
        )
    return heights
