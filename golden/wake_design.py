"""What the wake block needs to know of a link, in molecules and slots."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nanorx.support.errors import InputError

from .arrays import Floats
from .link import Link
from .loop_design import WEAKEST_GAIN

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
_SURE_ENOUGH = 2.75  # at the gain loop's weakest gain: about one packet in 300 is missed
_CLEARLY_SURER = 0.25
_LOOP_LAG = 0.04  # slots by which the timing loop trails a clock error of 0.5 %, until it has learnt that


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


def find_trigger(
    link: Link, preamble: Sequence[int], false_wakes_a_slot: float, follows_gain: bool = False
) -> Trigger:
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
            return _for_any_gain(link, trigger, false_wakes_a_slot) if follows_gain else trigger
    cure = ", or start tracking.preamble with more strong symbols" if preamble else ""
    raise InputError(
        f"tracking.wake cannot tell a packet's start from the background; raise link.levels{cure}"
    )


def early_slots(link: Link) -> float:
    """How early a packet must start, so that the timing loop's lag does not let the next pulse into a slot.

    That matters where a pulse rises so sharply that a third of the lag brings half a step between levels.
    """
    ages = np.linspace(0, _LOOP_LAG / 3, _POINTS)
    half_a_step = np.abs(np.diff(link.levels)).min() * link.taps(1)[0].sum() / 2
    harmful = ages[max(link.levels) * link.arrived(ages) > half_a_step]
    return _LOOP_LAG - float(harmful[0]) if len(harmful) and link.types == 1 else 0.0


def pause_slots(link: Link) -> float:
    """After a packet's last decision, the time in which its last pulse still rises."""
    ages = np.arange(_LONGEST_REST * _POINTS + 1) / _POINTS
    peak = ages[np.argmax(np.diff(link.arrived(ages))) + 1]
    return max(float(peak) - 1 - link.delay, 0.0)


def rest_slots(link: Link) -> int:
    """Until a packet's tail is under a quarter of a strong slot's Poisson deviation."""
    strong = link.noise * link.reads + max(link.levels) * link.taps(1)[0].sum()
    return next(
        (gap for gap in range(_LONGEST_REST) if tail_molecules(link, gap) < math.sqrt(strong) / 4),
        _LONGEST_REST,
    )


def tail_molecules(link: Link, gap: float) -> float:
    """The mean molecules of one type in a slot, `gap` slots after a packet."""
    first, last = link.arrived(np.array([gap + 1, gap + 1 + (link.packet_symbols or 1)]))
    return link.mean_level * float(last - first) / link.types


def _for_any_gain(link: Link, trigger: Trigger, false_wakes_a_slot: float) -> Trigger:
    """One that also wakes at the weakest gain that the gain loop follows, as surely as the link allows.

    First it gives up its room for a stronger background, and then that for the tails of the strongest gain.
    """
    times, signal = _lead_signal(link, trigger.lead)

    def sureness(each: Trigger) -> float:
        background = link.noise * link.reads
        weak = _tried(WEAKEST_GAIN * signal, times, background, each.slack, each.margin, each.lead)
        return weak.sureness if weak and weak.time - each.time < _IN_TIME else 0.0

    for strongest in (1 / WEAKEST_GAIN, 1.0):
        if sureness(trigger) >= _SURE_ENOUGH:
            break
        other = _best_trigger(link, trigger.lead, false_wakes_a_slot, WEAKEST_GAIN, strongest)
        if other and sureness(other) > sureness(trigger) + _CLEARLY_SURER:
            trigger = other
    return trigger


def _lead_signal(link: Link, lead: tuple[int, ...]) -> tuple[Floats, Floats]:
    """Times from the first release, and the molecules of the first type that have arrived by each."""
    times = np.arange((len(lead) + 1) * _POINTS + 1) / _POINTS
    own = range(0, len(lead), link.types)
    return times, np.asarray(
        sum(link.levels[lead[slot]] * link.arrived((times - slot).clip(min=0)) for slot in own)
    )


def _best_trigger(
    link: Link, lead: tuple[int, ...], false_wakes_a_slot: float, weakest: float = 1.0, strongest: float = 1.0
) -> Trigger | None:
    """For real gains from `weakest` to `strongest`. Its time and its sureness are those at a gain of 1."""
    times, signal = _lead_signal(link, lead)
    steepest = weakest * float(np.diff(signal).max()) * _POINTS
    if steepest <= 0:
        return None
    background = link.noise * link.reads
    after_a_packet = background + strongest * tail_molecules(link, LEVEL_SLOTS)
    in_a_tail = max(_FALSE_WAKES_IN_A_TAIL, false_wakes_a_slot)

    def best_for(noisiest: float, gain: float) -> Trigger | None:
        triggers = []
        for slack in steepest * np.geomspace(1e-3, 0.8, 32):
            margin = max(
                _margin(noisiest, slack, false_wakes_a_slot), _margin(after_a_packet, slack, in_a_tail)
            )
            if trigger := _tried(gain * signal, times, background, float(slack), margin, lead):
                triggers.append(trigger)
        return max(triggers, key=lambda each: (min(each.sureness, _SURE), -each.spread), default=None)

    # A signal with strength to spare spends it on a margin that also holds in a stronger background.
    for factor in _SPARE_BACKGROUNDS:
        best = best_for(max(factor * after_a_packet, background), _WEAK_GAIN * weakest)
        if best and best.sureness >= _SURE and best.spread <= _SPARE_SPREAD:
            break
    else:
        best = best_for(background, weakest)
    return best and _tried(signal, times, background, best.slack, best.margin, lead)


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
