"""What fixed point costs against golden, and which word length would cure it."""

import math
from dataclasses import dataclass, replace
from typing import Literal

from nanorx.golden import InputError
from nanorx.golden.analysis import ErrorRate, TooLargeError
from nanorx.receiver import Design, Table
from nanorx.receiver.table.architecture import LIMITS

from ..montecarlo import Simulation, Stop, simulate
from . import analyse, usual_stop

Verdict = Literal["within", "over", "too_few_errors"]

_NEARLY_OVER = 1.02  # the analysis's own tolerance could put such a loss on either side
_ALLOWED_MARGIN = 1.05
_DEVIATIONS = 2.0  # for a verdict from counted errors
_CHANCE_STANDARD_ERRORS = 4.0  # chance exceeds this once in 16,000 comparisons


@dataclass(frozen=True)
class Loss:
    """`ratio` is the fixed error rate over golden's, by `method`.

    `analytic` is None for a design that the analysis refuses.
    """

    ratio: float | None
    verdict: Verdict
    method: Literal["analytic", "montecarlo"]
    analytic: dict[str, ErrorRate] | None
    simulation: Simulation

    @property
    def agrees(self) -> bool | None:
        """Whether analysis and simulation agree within chance. None if there is no settled analysis."""
        return _agrees(self.analytic, self.simulation)

    def rate(self, decoder: str) -> ErrorRate:
        """By the method that judged the loss."""
        if self.analytic and self.method == "analytic":
            return self.analytic[decoder]
        simulated = self.simulation.rate(decoder)
        if self.analytic and self.analytic[decoder].trapped:
            return replace(simulated, settled=False, trapped=True)
        return simulated


def allowance(design: Design, table: Table, ber: float, golden_ber: float) -> float | None:
    """A higher `check.max_loss`, if `table` needs one: a loss chosen for size or robustness must pass."""
    if not golden_ber or table == design.table:
        return None
    if _NEARLY_OVER * ber / golden_ber <= design.settings.check.max_loss:
        return None
    return float(f"{_ALLOWED_MARGIN * ber / golden_ber:.3g}")


def measure_loss(design: Design, seed: int, stop: Stop | None = None) -> Loss:
    """The analysis judges if it has settled and the simulation bears it out.

    Otherwise the simulation does.
    """
    stop = stop or usual_stop(design.link)
    simulation = simulate(design, ["fixed", "golden"], stop, seed=seed)
    allowed = design.settings.check.max_loss
    try:
        analytic = {name: analyse(design, name) for name in simulation.rates}
    except TooLargeError:
        analytic = None
    if analytic and _agrees(analytic, simulation):
        fixed = analytic["fixed"].ber
        golden = analytic["golden"].ber
        verdict: Verdict = "over" if fixed > allowed * golden else "within"
        return Loss(_ratio(fixed, golden), verdict, "analytic", analytic, simulation)
    wrong = simulation.rates["fixed"]
    right = simulation.rates["golden"]
    verdict = counted_verdict(
        wrong.errors, right.errors, simulation.differing_bits, allowed, max(wrong.burst, right.burst)
    )
    return Loss(_ratio(wrong.errors, right.errors), verdict, "montecarlo", analytic, simulation)


def counted_verdict(fixed: int, golden: int, disagreements: int, allowed: float, burst: float) -> Verdict:
    """From wrong bits on the same counts. Those of both decoders nearly cancel, so few are enough."""
    only_fixed = (disagreements + fixed - golden) / 2
    only_golden = disagreements - only_fixed
    both = fixed - only_fixed
    spread = math.sqrt(burst * ((1 - allowed) ** 2 * both + only_fixed + allowed**2 * only_golden + 1))
    excess = (fixed - allowed * golden) / spread
    if abs(excess) <= _DEVIATIONS:
        return "too_few_errors"
    return "over" if excess > 0 else "within"


def cure(design: Design, loss: Loss, seed: int) -> dict[str, int]:
    """The smallest rises in word lengths, by design key, that bring the loss within the limit, if any do."""
    sizes = design.table.architecture
    chosen: dict[str, int | None] = {
        "accumulator_bits": None,
        "counter_bits": min(LIMITS["counter_bits"][1], max(sizes.counter_bits + 8, 24)),
    }
    if sizes.window > 1 and not design.settings.receiver.table:
        chosen["weight_bits"] = min(LIMITS["weight_bits"][1], max(sizes.weight_bits + 8, 16))
    now = {key: getattr(sizes, key) for key in chosen}
    most_errors = int(design.settings.check.max_loss * loss.simulation.rates["golden"].errors)

    def is_enough(lengths: dict[str, int | None]) -> bool:
        try:
            trial = design.with_values({f"receiver.{key}": bits for key, bits in lengths.items()})
            if loss.analytic and loss.method == "analytic":
                return analyse(trial).ber <= design.settings.check.max_loss * loss.analytic["golden"].ber
            stop = Stop(errors=most_errors + 1, symbols=loss.simulation.symbols)
            return simulate(trial, ["fixed"], stop, seed=seed).rates["fixed"].errors <= most_errors
        except InputError:
            return False

    if not is_enough(chosen):
        return {}
    for key in reversed(now):  # the accumulator last, since the others set what it needs
        if (bits := now[key]) is not None:
            widths = range(bits, (chosen[key] or LIMITS[key][1]) + 1)
            chosen[key] = next((each for each in widths if is_enough(chosen | {key: each})), chosen[key])
    return {f"receiver.{key}": bits for key, bits in chosen.items() if bits and bits != now[key]}


def _agrees(analytic: dict[str, ErrorRate] | None, simulation: Simulation) -> bool | None:
    if not analytic or not all(rate.settled for rate in analytic.values()):
        return None
    for name, rate in analytic.items():
        estimate = simulation.rates[name]
        slack = rate.uncertainty + simulation.tail_bias(name) * rate.ber
        nearest = min(max(estimate.ber, rate.ber - slack), rate.ber + slack)
        if estimate.standard_errors_from(nearest) > _CHANCE_STANDARD_ERRORS:
            return False
    return True


def _ratio(fixed: float, golden: float) -> float | None:
    return fixed / golden if golden else None
