"""What fixed point costs against golden, and which word length would cure it."""

import math
from dataclasses import dataclass
from typing import Literal

from nanorx.golden import InputError
from nanorx.golden.analysis import ErrorRate, TooLargeError
from nanorx.golden.analysis.rate import has_settled
from nanorx.receiver import Design
from nanorx.receiver.architecture import LIMITS

from .montecarlo import Simulation, Stop, simulate
from .rates import analyse

Verdict = Literal["within", "over", "too_few_errors"]

_DEFAULT_READS, _DEFAULT_ERRORS = 100_000_000, 4000
_DEVIATIONS = 2.0  # for a verdict from counted errors
_DISAGREEING_WIDTHS = 2.5  # half-widths of the 95 % interval: about five standard errors


@dataclass(frozen=True)
class Loss:
    """`ratio` is the fixed error rate over golden's, by `method`.

    `analytic` is None for too large a design.
    """

    ratio: float | None
    verdict: Verdict
    method: Literal["analytic", "montecarlo"]
    analytic: dict[str, ErrorRate] | None
    simulation: Simulation


def measure_loss(design: Design, seed: int, stop: Stop | None = None) -> Loss:
    """The analysis judges if it has settled and the simulation bears it out.

    Otherwise the simulation does.
    """
    stop = stop or Stop(errors=_DEFAULT_ERRORS, symbols=_DEFAULT_READS // design.link.window)
    simulation, allowed = (
        simulate(design, ["fixed", "golden"], stop, seed=seed),
        design.settings.check.max_loss,
    )
    try:
        analytic = {name: analyse(design, name) for name in simulation.rates}
    except TooLargeError:
        analytic = None
    if analytic and all(_is_trusted(rate, simulation, name) for name, rate in analytic.items()):
        fixed, golden = analytic["fixed"].ber, analytic["golden"].ber
        return Loss(
            _ratio(fixed, golden),
            "over" if fixed > allowed * golden else "within",
            "analytic",
            analytic,
            simulation,
        )
    wrong, right = simulation.rates["fixed"], simulation.rates["golden"]
    verdict = counted_verdict(
        wrong.errors, right.errors, simulation.disagreements, allowed, max(wrong.burst, right.burst)
    )
    return Loss(_ratio(wrong.errors, right.errors), verdict, "montecarlo", analytic, simulation)


def counted_verdict(fixed: int, golden: int, disagreements: int, allowed: float, burst: float) -> Verdict:
    """From errors on the same counts. Those that both decoders make nearly cancel, so few are enough."""
    only_fixed = (disagreements + fixed - golden) / 2
    only_golden, both = disagreements - only_fixed, fixed - only_fixed
    spread = math.sqrt(burst * ((1 - allowed) ** 2 * both + only_fixed + allowed**2 * only_golden + 1))
    excess = (fixed - allowed * golden) / spread
    return "over" if excess > _DEVIATIONS else "within" if excess < -_DEVIATIONS else "too_few_errors"


def cure(design: Design, loss: Loss, seed: int) -> dict[str, int]:
    """The smallest rises in word lengths, by design key, that bring the loss within the limit, if any do."""
    sizes = design.table.architecture
    now = {
        "accumulator_bits": sizes.accumulator_bits,
        "counter_bits": sizes.counter_bits,
        "weight_bits": sizes.weight_bits,
    }
    if design.settings.receiver.table or sizes.window == 1:
        del now["weight_bits"]
    chosen = {
        key: None
        if key == "accumulator_bits"
        else min(LIMITS[key][1], max((bits or 0) + 8, 16 if key == "weight_bits" else 24))
        for key, bits in now.items()
    }

    def is_enough(lengths: dict[str, int | None]) -> bool:
        try:
            trial = design.with_values({f"receiver.{key}": bits for key, bits in lengths.items()})
            if loss.analytic and loss.method == "analytic":
                return analyse(trial).ber <= design.settings.check.max_loss * loss.analytic["golden"].ber
            errors = (
                simulate(trial, ["fixed"], Stop(symbols=loss.simulation.symbols), seed=seed)
                .rates["fixed"]
                .errors
            )
        except InputError:
            return False
        return errors <= design.settings.check.max_loss * loss.simulation.rates["golden"].errors

    if not is_enough(chosen):
        return {}
    for key in reversed(now):  # the accumulator last, since the others set what it needs
        if (bits := now[key]) is not None:
            widths = range(bits, (chosen[key] or LIMITS[key][1]) + 1)
            chosen[key] = next((each for each in widths if is_enough(chosen | {key: each})), chosen[key])
    return {f"receiver.{key}": bits for key, bits in chosen.items() if bits and bits != now[key]}


def _is_trusted(rate: ErrorRate, simulation: Simulation, name: str) -> bool:
    estimate = simulation.rates[name]
    low, high = (estimate.ber + _DISAGREEING_WIDTHS * (end - estimate.ber) for end in estimate.interval)
    slack = rate.uncertainty + 0.01 * rate.ber
    return has_settled(rate.ber, rate.uncertainty) and low - slack <= rate.ber <= high + slack


def _ratio(fixed: float, golden: float) -> float | None:
    return fixed / golden if golden else None
