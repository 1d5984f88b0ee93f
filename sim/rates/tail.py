"""What `check` says of tail registers: that they would help, or how little gain error they bear."""

import math
from contextlib import suppress
from dataclasses import dataclass, field

from nanorx.golden import InputError
from nanorx.golden.analysis import ErrorRate
from nanorx.golden.analysis.parts import LOWEST_RATE
from nanorx.receiver import Design
from nanorx.receiver.design.ideal import derived_like, ideal_design
from nanorx.support.progress import working

from ..montecarlo import Stop, simulate
from . import usual_stop

GAIN_ERROR = 0.05
_ERRORS = 400
_WORTH_A_REGISTER = 0.7  # times the rate with one fewer
_SURELY_BETTER = 0.75


@dataclass(frozen=True)
class TailAdvice:
    """`rate` is the bare table's. `better` has a number of registers that halves it, and the rate then.

    `by_gain` has the rate at each of some gains, for registers that have no AGC.
    """

    rate: ErrorRate
    better: tuple[int, ErrorRate] | None = None
    by_gain: dict[float, ErrorRate] = field(default_factory=dict)


@working("Trying tail registers")
def tail_advice(design: Design, bare: Design, rate: ErrorRate, seed: int, stop: Stop | None) -> TailAdvice:
    """`bare` is the design without any loops and wake, and has the error `rate`."""
    most = (stop and stop.symbols) or usual_stop(design.link).symbols or 1
    stop = Stop(errors=_ERRORS, symbols=min(math.ceil(_ERRORS / max(rate.ber, LOWEST_RATE)), most))

    def rate_of(trial: Design) -> ErrorRate:
        return simulate(trial, stop=stop, seed=seed).rate("fixed")

    if design.tail_registers:
        gains = () if design.settings.tracking.gain else (1 - GAIN_ERROR, 1 + GAIN_ERROR)
        trials = {gain: ideal_design(design).with_values({"impairments.gain": gain}) for gain in gains}
        return TailAdvice(rate, by_gain={gain: rate_of(trial) for gain, trial in trials.items()})
    if rate.ber * most <= 1:
        return TailAdvice(rate)
    better = None
    for registers in (1, 2):
        with suppress(InputError):  # none can be derived
            found = rate_of(bare.with_values(derived_like(bare) | {"receiver.tail_registers": registers}))
            halves = found.ber <= rate.ber / 2 and found.high < _SURELY_BETTER * rate.ber
            if halves and (better is None or found.ber < _WORTH_A_REGISTER * better[1].ber):
                better = (registers, found)
        if better and not better[1].ber:  # a further register cannot show fewer errors than none
            break
    return TailAdvice(rate, better)
