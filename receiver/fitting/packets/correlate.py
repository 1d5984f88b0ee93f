"""The correlate block's template, from what comes before the first symbols of the training packets."""

from dataclasses import dataclass, replace

import numpy as np

from nanorx.golden.arrays import Floats
from nanorx.golden.correlate_design import HOLD_SLOTS, THRESHOLD_SHARE
from nanorx.golden.template import whole_template

from ...derive.correlate import constants_for, step_bits_for
from ...table.correlate import MAX_STEPS
from ...table.front_end import FrontEnd
from ..doubts import UnfitError
from .places import Place
from .streams import Stream

_IDLE_SLOTS = 1.0  # before the usual wake, so that the template has the first edge
_SPARE_SLOTS = 0.25  # after the hold, in which training may choose to start
_REACHES = (0.1, 0.75)  # slots to either side of the wakes that were seen, in which the peak is looked for
_HIGH_SIDELOBE = 0.5  # of the peak
_SHORTEST_LEAD_IN = 1.5  # slots
_HARMLESS_SPREAD = 0.15  # slots
_USUAL = (2, 98)  # percentiles
_LONGEST_HOLD = 1 / 4  # of the lead-in


@dataclass(frozen=True, eq=False)
class Correlation:
    """Times are in slots. The template is made of `lead_in`, the mean of the packets' own, which may be cut.

    The peak is looked for in a `window` after the wake. It is sure `hold` later: for each packet at `ends`
    from its start, when the template is made of the others.
    """

    lead_in: Stream
    is_whole: bool
    window: tuple[float, float]
    hold: float
    ends: Floats

    def added_to(self, front_end: FrontEnd, ticks: int, unit: float, wait: float) -> FrontEnd:
        """A unit of the streams is an input of `unit` in a tick. Decoding starts `wait` after `ends`."""
        assert front_end.wake
        step_bits = step_bits_for(self.lead_in.slots, ticks)
        signal = _steps(self.lead_in, self.lead_in.slots, (1 << step_bits) / ticks, self.lead_in.slots)
        template = whole_template(signal - signal.mean())
        threshold = THRESHOLD_SHARE * float(signal @ template) * unit * (1 << step_bits)
        opens, closes = (max(round(time * ticks), 0) for time in self.window)
        hold = max(round((self.hold + wait) * ticks), 1)
        correlate = constants_for(template, step_bits, threshold, closes + 1 - opens, hold)
        return replace(front_end, wake=replace(front_end.wake, wait=closes + 1), correlate=correlate)


def fit_correlation(streams: list[Stream], places: list[Place], wakes: Floats, preamble: int) -> Correlation:
    """The lead-in lasts from the `wakes` to the end of any `preamble`, which has so many symbols.

    Where it changes from packet to packet, only its start may time them well, and the rest is left out.
    """
    length = preamble - float(np.nanmedian(wakes))
    if length < _SHORTEST_LEAD_IN:
        raise UnfitError(
            f"tracking.correlate needs a lead-in or a preamble of {_SHORTEST_LEAD_IN} slots after the "
            "wake; have the sender add one, or leave that key out"
        )
    hold = max(min(_spread(wakes) + 2 * _REACHES[1], _LONGEST_HOLD * length), HOLD_SLOTS)
    used = length - hold - _SPARE_SLOTS
    tried = [_correlation(streams, places, wakes, preamble - length + used, hold, is_whole=True)]
    while (used := used / 2) >= HOLD_SLOTS:
        longer_hold = length - used - _SPARE_SLOTS
        tried.append(
            _correlation(streams, places, wakes, preamble - length + used, longer_hold, is_whole=False)
        )
    steadiest = min(_spread(each.ends) for each in tried)
    return next(each for each in tried if _spread(each.ends) <= steadiest + _HARMLESS_SPREAD)


def _correlation(
    streams: list[Stream], places: list[Place], wakes: Floats, end: float, hold: float, is_whole: bool
) -> Correlation:
    """For a template up to the time `end`."""
    ticks = streams[0].ticks
    slots = end - float(np.nanmedian(wakes)) + _IDLE_SLOTS
    step = (1 << step_bits_for(slots, ticks)) / ticks

    def lead_ins(place: Place, ends: Floats | float) -> Floats:
        return _steps(streams[place.stream], place.start + ends, step, slots)

    own = np.array([lead_ins(place, end) for place in places])
    widest = _spread(wakes) + 2 * _REACHES[1]
    lags = np.arange(-widest, widest, step)
    scores = sum(lead_ins(place, end + lags[:, None]) for place in places) @ (own.mean(axis=0) - own.mean())
    reach = np.clip((_nearest_sidelobe(lags, scores) - _spread(wakes)) / 2, *_REACHES)
    first, last = np.nanpercentile(wakes, _USUAL, method="nearest")
    window = (float(end - last - reach), float(end - first + reach))

    ends = np.full(len(places), np.nan)
    for number in np.flatnonzero(~np.isnan(wakes)):
        others = np.delete(own, number, axis=0) if len(own) > 1 else own
        times = wakes[number] + np.arange(max(window[0], 0), window[1], 1 / ticks)
        scores = lead_ins(places[number], times[:, None]) @ (others.mean(axis=0) - others.mean())
        ends[number] = times[scores.argmax()] + hold
    lead_in = Stream(own.mean(axis=0).repeat(round(step * ticks))[:, None], ticks)
    return Correlation(lead_in, is_whole, window, hold, ends)


def _spread(times: Floats) -> float:
    return float(np.ptp(np.nanpercentile(times, _USUAL, method="nearest")))


def _nearest_sidelobe(lags: Floats, scores: Floats) -> float:
    """A lead-in that changes from packet to packet may match best there, so the window keeps clear of it."""
    from scipy.signal import find_peaks

    peaks = find_peaks(scores, height=_HIGH_SIDELOBE * scores.max(), prominence=scores.max() / 20)[0]
    return float(np.abs(lags[peaks[peaks != scores.argmax()]]).min(initial=np.inf))


def _steps(stream: Stream, end: Floats | float, step: float, slots: float) -> Floats:
    """The means of all molecule types together, in as many steps of the `slots` up to each `end` as fit."""
    return stream.means(end - step * np.arange(min(round(slots / step), MAX_STEPS), 0, -1), step).sum(axis=-1)
