"""Refining an analysis until it stops changing, and estimating the error that is left."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from .result import LOWEST_RATE, ErrorRate, TooLargeError

TOLERANCE = 0.005
_EARLIER_CHANGE_SHARE = 1 / 8  # of the step before, which guards against two levels that agree by chance
_WORTH_REACHING = 0.5  # refining for the sake of unreached interference must leave this share of its variance


@dataclass(frozen=True)
class Level:
    """An analysis at one resolution.

    `steps_left` is the error that remains, in units of the change from the level before. `unseen` works out
    the error that no such change shows, since it comes from interference that no level has reached.
    """

    ber: float
    steps_left: float = 1.0
    unseen: Callable[[], float] = lambda: 0.0
    history: int | None = None


def refine(at: Callable[[int], Level], unreached: Sequence[float], tolerance: float = TOLERANCE) -> ErrorRate:
    """Call `at` with 0, 1, … until the estimated relative error is within `tolerance`.

    `unreached` has, for each of two or more levels, the variance of the symbols that it only approximates.
    """
    level, changes = at(0), []
    for number in range(1, len(unreached)):
        coarser, level = level, at(number)
        changes.append(abs(level.ber - coarser.ber))
        uncertainty = max(changes[-1] * level.steps_left, changes[-2:][0] * _EARLIER_CHANGE_SHARE)
        allowed = max(tolerance * level.ber, LOWEST_RATE)
        has_stopped_changing = len(changes) > 1 and uncertainty <= allowed
        if has_stopped_changing or number == len(unreached) - 1:
            uncertainty += level.unseen()
            if uncertainty <= allowed or unreached[-1] >= _WORTH_REACHING * unreached[number]:
                break
    if level.ber < LOWEST_RATE:
        return ErrorRate(0.0, float(max(uncertainty, LOWEST_RATE)), level.history)
    return ErrorRate(float(level.ber), float(min(uncertainty, 1.0)), level.history)


def spread_bias(ber: float, variance_share: float) -> float:
    """The rise over `ber`: a share `e` more variance multiplies a Gaussian tail `p` by about `p^-e`."""
    return max(ber, LOWEST_RATE) ** -(variance_share / (1 + variance_share)) - 1


def with_saddle_error(saddle: ErrorRate, analytic: Callable[[], ErrorRate]) -> ErrorRate:
    """No refinement shows the saddle point's own error, so it is measured against the convolution."""
    try:
        exact = analytic()
    except TooLargeError:
        return ErrorRate(
            saddle.ber, max(saddle.ber, saddle.uncertainty), saddle.history, settled=False, method="saddle"
        )
    uncertainty = abs(saddle.ber - exact.ber) + exact.uncertainty
    return ErrorRate(saddle.ber, uncertainty, saddle.history, trapped=exact.trapped, method="saddle")
