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
_ALIKE = 0.75
_SMOOTHING_SLOTS = 0.25
_USUAL = (2, 98)  # percentiles
_LONGEST_HOLD = 1 / 4  # of the lead-in


@dataclass(frozen=True, eq=False)
class Correlation:
    """Times are in slots. The template is made of `lead_in`, the mean of the packets' own.

    The peak is looked for in a `window` after the wake. It is sure `hold` later: for each packet at `ends`
    from its start, when the template is made of the others.
    """

    lead_in: Stream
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
    """The lead-in lasts from the `wakes` to the end of any `preamble`, which has so many symbols."""
    length = preamble - float(np.nanmedian(wakes))
    if length < _SHORTEST_LEAD_IN:
        raise UnfitError(
            f"tracking.correlate needs a lead-in or a preamble of {_SHORTEST_LEAD_IN} slots after the "
            "wake; have the sender add one, or leave that key out"
        )
    ticks = streams[0].ticks
    widest = _spread(wakes) + 2 * _REACHES[1]
    hold = max(min(widest, _LONGEST_HOLD * length), HOLD_SLOTS)
    end = preamble - hold - _SPARE_SLOTS
    slots = _IDLE_SLOTS + length - hold - _SPARE_SLOTS
    step = (1 << step_bits_for(slots, ticks)) / ticks

    def lead_ins(place: Place, ends: Floats | float) -> Floats:
        return _steps(streams[place.stream], place.start + ends, step, slots)

    own = np.array([lead_ins(place, end) for place in places])
    others = (own.sum(axis=0) - own) / (len(own) - 1) if len(own) > 1 else own
    templates = others - others.mean(axis=1, keepdims=True)
    lags = np.arange(-widest, widest, step)
    scores = np.sum(
        [lead_ins(place, end + lags[:, None]) @ each for place, each in zip(places, templates, strict=True)],
        axis=0,
    )
    reach = np.clip((_nearest_sidelobe(lags, scores) - _spread(wakes)) / 2, *_REACHES)
    first, last = np.nanpercentile(wakes, _USUAL, method="nearest")
    window = (max(float(end - last - reach), 0.0), max(float(end - first + reach), step))

    ends = np.full(len(places), np.nan)
    for number in np.flatnonzero(~np.isnan(wakes)):
        times = wakes[number] + np.arange(*window, 1 / ticks)
        ends[number] = times[(lead_ins(places[number], times[:, None]) @ templates[number]).argmax()] + hold
    likeness = np.percentile(_likenesses(own, others, step), 25)
    if likeness < _ALIKE or _spread(ends) > _spread(wakes) + _HARMLESS_SPREAD:
        raise UnfitError(
            "the training packets' lead-ins differ too much for one template to time them; have the sender "
            "use the same for all, or leave tracking.correlate out"
        )
    return Correlation(
        Stream(own.mean(axis=0).repeat(round(step * ticks))[:, None], ticks), window, hold, ends
    )


def _likenesses(own: Floats, others: Floats, step: float) -> Floats:
    """The correlation of each row of `own` with that of `others`, once their quick noise is smoothed away."""
    from scipy.ndimage import uniform_filter1d

    smooth = uniform_filter1d(np.stack([own, others], axis=1), max(round(_SMOOTHING_SLOTS / step), 1))
    return np.array([np.corrcoef(pair)[0, 1] for pair in smooth])


def _spread(times: Floats) -> float:
    return float(np.ptp(np.nanpercentile(times, _USUAL, method="nearest")))


def _nearest_sidelobe(lags: Floats, scores: Floats) -> float:
    """Noise can lift a high one over the peak, so the window keeps clear of it."""
    from scipy.signal import find_peaks

    peaks = find_peaks(scores, height=_HIGH_SIDELOBE * scores.max(), prominence=scores.max() / 20)[0]
    return float(np.abs(lags[peaks[peaks != scores.argmax()]]).min(initial=np.inf))


def _steps(stream: Stream, end: Floats | float, step: float, slots: float) -> Floats:
    """The means of all molecule types together, in as many steps of the `slots` up to each `end` as fit."""
    return stream.means(end - step * np.arange(min(round(slots / step), MAX_STEPS), 0, -1), step).sum(axis=-1)
