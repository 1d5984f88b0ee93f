"""What the wake block needs to know of a link, in molecules and slots."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nanorx.support.errors import InputError

from .arrays import Floats
from .link import Link

LEVEL_SLOTS = 2  # over which the recent level is taken; also the least gap between packets
IDLE_SLOTS = 16
FALSE_WAKES_A_SLOT = 1e-6

_FALSE_WAKES_IN_A_TAIL = 1e-3  # a slot, just after a packet, where the counts are noisier
_LONGEST_LEAD = 16
_LONGEST_REST = 64
_POINTS = 64  # in a slot
_SURE = 4.0  # standard deviations over the margin; a surer wake is no better
_SPARE_BACKGROUNDS = (8, 4, 2, 1, 0.5)  # in units of the counts just after a packet
_WEAK_GAIN = 0.8
_SPARE_SPREAD = 0.04  # slots
_IN_TIME = 0.5  # slots after the usual wake, beyond which a packet is lost


@dataclass(frozen=True)
class Trigger:
    """A cumulative-sum detector for a link's packets.

    Parameters:
        slack: Molecules a slot over the recent level that do not count.
        margin: The sum of the rest that wakes the receiver.
        time: From the first release to the usual wake, in slots.
        spread: The standard deviation of that time.
        sureness: By how many standard deviations the sum passes the margin in time.
        lead: The known symbols that pass before the first decoded slot.
    """

    slack: float
    margin: float
    time: float
    spread: float
    sureness: float
    lead: tuple[int, ...]


def find_trigger(link: Link, preamble: Sequence[int], false_wakes_a_slot: float) -> Trigger:
    """Without a preamble, the sender starts with as few of its strongest symbols as will do."""
    strongest = int(np.argmax(link.levels))
    if preamble and (preamble[0] != strongest or len(preamble) < link.types):
        raise InputError(
            "tracking.preamble wakes the receiver, so start it with the strongest level, and with MCSK give "
            "at least two symbols"
        )
    longest = len(preamble) or _LONGEST_LEAD
    for length in range(link.types, longest + 1, link.types):
        lead = tuple(preamble[:length]) or (strongest,) * length
        trigger = _best_trigger(link, lead, false_wakes_a_slot)
        if trigger and (trigger.sureness >= 1 or length + link.types > longest):
            return trigger
    cure = "give it more strong symbols at its start" if preamble else "raise link.levels"
    raise InputError(f"tracking.wake cannot tell a packet's start from the background; {cure}")


def pause_slots(link: Link) -> float:
    """After a packet's last decision, the time in which its last pulse still rises."""
    ages = np.arange(_LONGEST_REST * _POINTS + 1) / _POINTS
    peak = ages[np.argmax(np.diff(link.arrived(ages))) + 1]
    return max(float(peak) - 1 - link.delay, 0.0)


def rest_slots(link: Link) -> int:
    """Until a packet's tail is under a quarter of a strong slot's Poisson deviation."""
    strong = link.noise * link.reads + max(link.levels) * link.taps(1)[0].sum()
    return next(
        (gap for gap in range(_LONGEST_REST) if _tail(link, gap) < math.sqrt(strong) / 4), _LONGEST_REST
    )


def _tail(link: Link, gap: float) -> float:
    """The mean molecules of one type in a slot, `gap` slots after a packet."""
    first, last = link.arrived(np.array([gap + 1, gap + 1 + (link.packet_symbols or 1)]))
    return link.mean_level * float(last - first) / link.types


def _best_trigger(link: Link, lead: tuple[int, ...], false_wakes_a_slot: float) -> Trigger | None:
    times = np.arange((len(lead) + 1) * _POINTS + 1) / _POINTS
    own = range(0, len(lead), link.types)
    signal = sum(link.levels[lead[slot]] * link.arrived((times - slot).clip(min=0)) for slot in own)
    steepest = float(np.diff(signal).max()) * _POINTS
    if steepest <= 0:
        return None
    background = link.noise * link.reads
    after_a_packet = background + _tail(link, LEVEL_SLOTS)
    in_a_tail = max(_FALSE_WAKES_IN_A_TAIL, false_wakes_a_slot)

    def best_for(noisiest: float, gain: float) -> Trigger | None:
        triggers = []
        for slack in steepest * np.geomspace(1e-3, 0.8, 32):
            margin = max(
                _margin(noisiest, slack, false_wakes_a_slot), _margin(after_a_packet, slack, in_a_tail)
            )
            if trigger := _tried(gain * np.asarray(signal), times, background, float(slack), margin, lead):
                triggers.append(trigger)
        return max(triggers, key=lambda each: (min(each.sureness, _SURE), -each.spread), default=None)

    # A signal with strength to spare spends it on a margin that also holds in a stronger background.
    for factor in _SPARE_BACKGROUNDS:
        weak = best_for(max(factor * after_a_packet, background), _WEAK_GAIN)
        if weak and weak.sureness >= _SURE and weak.spread <= _SPARE_SPREAD:
            return _tried(np.asarray(signal), times, background, weak.slack, weak.margin, lead)
    return best_for(background, gain=1.0)


def _margin(background: float, slack: float, rate: float) -> float:
    """A sum of Poisson counts less a drift passes `h` once in `(exp(θ h) - θ h - 1) / (θ drift)` slots.

    That is Wald's approximation. The recent level is itself a mean of such counts, and is taken to be two
    standard deviations low.
    """
    from scipy.optimize import brentq

    if background <= 1e-9:
        return 1.0
    drift = slack - 2 * math.sqrt(background / (2 * LEVEL_SLOTS))
    if drift <= 1e-6 * background:
        return math.inf
    exponent = brentq(lambda theta: math.expm1(theta) / theta - 1 - drift / background, 1e-9, 100)
    tries = min(drift * exponent, background) / rate  # none starts without a molecule
    return max(math.log1p(tries + math.sqrt(2 * tries)) / exponent, 1.0)


def _tried(
    signal: Floats, times: Floats, background: float, slack: float, margin: float, lead: tuple[int, ...]
) -> Trigger | None:
    path = signal - slack * times
    rise = path - np.minimum.accumulate(path)
    crossing = int(np.argmax(rise > margin))
    if crossing == 0 or times[crossing] > len(lead):
        return None
    deviation = np.sqrt(signal + background * times + 1e-9)
    slope = (rise[crossing] - rise[crossing - 1]) * _POINTS
    time = times[crossing] - (rise[crossing] - margin) / slope
    sureness = ((rise - margin) / deviation)[times <= time + _IN_TIME].max()
    return Trigger(slack, margin, float(time), float(deviation[crossing] / slope), float(sureness), lead)
