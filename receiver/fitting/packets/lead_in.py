"""What comes before the known symbols: when its first pulse shows, and when else it might have."""

import numpy as np

from nanorx.golden.arrays import Floats

from .places import Place
from .streams import Stream

_STEPS = 16  # in a slot
_OWN_REACH = 0.75  # slots by which one packet's first pulse may differ from the usual one
_EDGE_SLOTS = 1 / 4
_EARLIEST_PHASE = -0.2  # slots; a pulse that is earlier belongs to the slot before
_USUAL_PHASES = (25, 75)  # percentiles


def first_pulses(packets: list[tuple[Stream, float, Place]]) -> Floats:
    """When the first pulse shows, from each place's start. Each has the time at which its gap begins."""
    from scipy.ndimage import maximum_filter1d

    pulses = [
        stream.rises(_times(place))[:, 0].reshape(-1, _STEPS).max(axis=1) for stream, _, place in packets
    ]
    pulse = np.percentile(np.concatenate(pulses), 80)
    steps = np.concatenate([np.diff(each.between(gap, place.start)[:, 0]) for each, gap, place in packets])
    noise = np.sqrt(np.sum(steps**2) / max(len(steps), 1) / packets[0][0].ticks)
    threshold = np.clip(5 * noise, 0.4 * pulse, 0.8 * pulse)

    # Each packet's rises, side by side. Their median has no spike that only one of them has.
    longest = np.median([place.start - gap for _, gap, place in packets])
    times = np.arange(-int(longest * _STEPS), 4 * _STEPS) / _STEPS
    rises = np.zeros((len(packets), len(times)))
    for row, (stream, gap, place) in zip(rises, packets, strict=True):
        row[:] = stream.rises(place.start + times - 1)[:, 0]
        row[place.start + times < gap + 1] = 0
    shown = np.flatnonzero(np.median(maximum_filter1d(rises, _STEPS // 4), axis=0) > threshold)
    usual = times[shown[0]] if len(shown) else times[-1]
    is_own = (rises > threshold) & (np.abs(times - usual) <= _OWN_REACH)
    return np.where(is_own.any(axis=1), times[is_own.argmax(axis=1)], usual)


def other_starts(packets: list[tuple[Stream, Place]], shows: Floats) -> Floats:
    """`[packet][2]`: how much earlier and later than it did the first pulse might have come.

    A lead-in that is not made of symbols has pulses between the slots' starts. If it changes from packet to
    packet, any of those places in its first slot may have the first pulse.
    """
    from scipy.signal import find_peaks

    edges = np.vstack([_edges(stream, _times(place)).reshape(-1, _STEPS) for stream, place in packets])
    on_time = np.mean(edges.clip(0) ** 2, axis=0).argmax() / _STEPS
    steep = 0.4 * np.percentile(edges.max(axis=1), 80)
    phases = []
    for (stream, place), first in zip(packets, shows, strict=True):
        times = np.arange(int((first - _OWN_REACH) * _STEPS), -_STEPS) / _STEPS
        peaks = find_peaks(_edges(stream, place.times(times)), height=steep, distance=_STEPS // 3)[0]
        phases.append((times[peaks] - on_time - _EARLIEST_PHASE) % 1)
    if min(map(len, phases)) < 2:
        return np.zeros((len(packets), 2))
    return np.percentile(np.concatenate(phases), _USUAL_PHASES) - np.array([each[:1] for each in phases])


def _times(place: Place) -> Floats:
    return place.times(np.arange(len(place.symbols) * _STEPS) / _STEPS)


def _edges(stream: Stream, times: Floats) -> Floats:
    return (stream.means(times, _EDGE_SLOTS) - stream.means(times - _EDGE_SLOTS, _EDGE_SLOTS))[:, 0]
