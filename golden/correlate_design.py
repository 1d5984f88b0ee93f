"""What the correlate block needs to know of a link, in molecules and slots."""

from dataclasses import dataclass

import numpy as np

from .arrays import Floats, Integers
from .link import Link
from .loop_design import WEAKEST_GAIN
from .template import lagged, matched_template, whole_template
from .wake_design import LEVEL_SLOTS, tail_molecules

HOLD_SLOTS = 0.5
THRESHOLD_SHARE = 0.4  # of the usual peak

_IDLE_SLOTS = 0.4  # before the preamble, so that the template has its first edge
_WAKING_SLOTS = 0.75  # by which a wake on any one pulse may be late
_EARLY_WAKE = 0.15  # slots
_MAIN_LOBE = 0.75  # slots
_THRESHOLDS = np.linspace(THRESHOLD_SHARE, 0.7, 31)
_FEW_MISSES = 1e-6


@dataclass(frozen=True, eq=False)
class Search:
    """How to find a preamble's end. Times are in slots.

    Parameters:
        template, threshold: A weight for each step, and the score that shows a packet.
        hold: From the usual peak of the score to the end of the preamble.
        lateness, overtime: The search is for a wake that was so much later, or earlier, than is usual.
        misses: About this share of the packets is lost.
    """

    template: Integers
    threshold: float
    hold: float
    lateness: float
    overtime: float
    misses: float


def find_search(
    link: Link,
    preamble: tuple[int, ...],
    slack: float,
    margin: float,
    step: float,
    most_steps: int,
    follows_gain: bool,
) -> Search:
    """For a wake of that `slack` and `margin`, which a weak link may pass only on a later pulse.

    A search that allows for that also meets the sidelobes, so it goes back only as far as that pays.
    """
    from scipy.special import ndtr

    weakest = WEAKEST_GAIN if follows_gain else 1.0
    ahead = round(HOLD_SLOTS / step)
    signal = _mean_signal(link, preamble, step)
    rows = lagged(signal, min(len(signal) - ahead, most_steps))
    background = step * link.types * (link.noise * link.reads + tail_molecules(link, LEVEL_SLOTS) / 2)
    variances = rows + background + 1e-3 * signal.max()

    best = None
    unwoken = 1.0
    for slot in range(0, len(preamble) - 1, link.types):
        fails = _chance_of_no_wake(link, weakest * link.levels[preamble[slot]], slack, margin)
        if best and (fails > 0.5 or unwoken < _FEW_MISSES):
            continue
        unwoken *= fails
        lateness = slot + _WAKING_SLOTS
        # A score less than a hold before the main lobe does no harm, since that follows in time.
        early = slice(ahead + round(_MAIN_LOBE / step), ahead + round((lateness + _EARLY_WAKE) / step))
        template = whole_template(
            matched_template(rows[ahead], variances[ahead], rows[2 * ahead : early.stop])
        )
        scores, deviations = rows @ template, np.sqrt(variances @ template**2)
        peak = int(scores[: 2 * ahead].argmax())
        thresholds = _THRESHOLDS * scores[peak] * np.sqrt(weakest)
        # Scores that are half a slot apart are about independent.
        sidelobes = ndtr((scores[early] - thresholds[:, None]) / deviations[early])
        taken = np.maximum.reduceat(sidelobes, np.arange(0, sidelobes.shape[1], ahead), axis=1).sum(axis=1)
        low = ndtr((thresholds - weakest * scores[peak]) / (np.sqrt(weakest) * deviations[peak]))
        misses = (unwoken + taken + low).clip(min=_FEW_MISSES)
        if best is None or misses.min() < best.misses:
            threshold = float(thresholds[misses.argmin()])
            best = Search(template, threshold, peak * step, lateness, len(preamble), float(misses.min()))
    assert best
    return best


def _chance_of_no_wake(link: Link, release: float, slack: float, margin: float) -> float:
    """At the time when a pulse is surest to have passed the margin."""
    from scipy.special import pdtr

    times = np.linspace(0, link.types, 33)[1:]
    background = link.noise * link.reads * times
    return float(
        pdtr(np.floor(margin + slack * times + background), release * link.arrived(times) + background).min()
    )


def _mean_signal(link: Link, preamble: tuple[int, ...], step: float) -> Floats:
    """The molecules of all types in each step, up to the preamble's end."""
    times = len(preamble) - step * np.arange(int((_IDLE_SLOTS + len(preamble)) / step), -1, -1)
    ages = (times - np.arange(len(preamble))[:, None]).clip(min=0)
    return np.diff(
        sum(link.levels[symbol] * link.arrived(age) for symbol, age in zip(preamble, ages, strict=True))
    )
