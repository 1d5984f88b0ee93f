"""The main job: the table against golden, and the Verilog and the C against the model."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from nanorx.golden import GoldenDecoder
from nanorx.hdl_model import Core
from nanorx.receiver import Design, FastReceiver
from nanorx.receiver.captures import Capture

from .cosim import CosimResult, cosimulate
from .cosim.simulators import environment_for
from .loss import Loss, counted_verdict, cure, measure_loss
from .montecarlo import Stop
from .targets import FirmwareResult, run_firmware
from .targets.build import COMPILERS


@dataclass(frozen=True)
class Recorded:
    """A capture through the model and, if the design has a channel, through golden. Counts are of symbols."""

    symbols: int
    compared: int
    errors: int | None
    golden_errors: int | None
    disagreements: int | None
    counter_overflows: int
    accumulator_overflows: int


@dataclass(frozen=True)
class Check:
    """A part that did not run is None.

    `cure` has the word lengths that would bring the loss within its limit.
    """

    design: Design
    loss: Loss | None
    cure: dict[str, int]
    recorded: Recorded | None
    cosim: CosimResult
    firmware: FirmwareResult | None
    failures: list[str]

    @property
    def passed(self) -> bool:
        return not self.failures


def check(
    design: Design,
    capture: Capture | None = None,
    *,
    seed: int = 1,
    stop: Stop | None = None,
    cosim_symbols: int = 2000,
    progress: Callable[[float, str], None] = lambda done, step: None,
) -> Check:
    """`stop` ends the simulation of error rates. The C is run if there is a compiler."""
    core, allowed = Core.from_design(design), design.settings.check.max_loss
    environment_for("icarus")  # a missing tool is told before any long work
    loss, wider, failures = None, {}, []
    if design.has_channel:
        progress(0.0, "error rates")
        loss = measure_loss(design, seed, stop)
        if loss.verdict == "over":
            wider = cure(design, loss, seed)
            times = (
                f"{loss.ratio:.3g} times golden's error rate"
                if loss.ratio
                else "errors where golden has none"
            )
            failures.append(
                f"fixed point has {times}, and check.max_loss is {allowed:g}; {_advice(design, loss, wider)}"
            )
        failures += _too_many_pulses(design, core)
    recorded = _recorded(design, capture) if capture else None
    if recorded and recorded.errors and recorded.golden_errors is not None:
        disagreements = min(recorded.disagreements or 0, recorded.errors + recorded.golden_errors)
        if (
            counted_verdict(recorded.errors, recorded.golden_errors, disagreements, allowed, burst=2.0)
            == "over"
        ):
            word = (
                "counter"
                if recorded.counter_overflows
                else "accumulator"
                if recorded.accumulator_overflows
                else "weight"
            )
            failures.append(
                f"on the capture, fixed point makes {recorded.errors:,} errors and golden "
                f"{recorded.golden_errors:,}; "
                f"raise receiver.{word}_bits"
            )

    progress(0.3, "Verilog")
    cosim = cosimulate(design, symbols=cosim_symbols, seed=seed, capture=capture)
    failures += ["the Verilog differs from the model"] * (not cosim.passed)
    progress(0.9, "C")
    firmware = None
    if COMPILERS["host"].tool.find():
        firmware = run_firmware(design, symbols=cosim_symbols, seed=seed, capture=capture)
        failures += ["the C differs from the model"] * (not firmware.passed)
    return Check(design, loss, wider, recorded, cosim, firmware, failures)


def _advice(design: Design, loss: Loss, wider: dict[str, int]) -> str:
    if wider:
        return "raise " + " and ".join(f"{key} to {bits}" for key, bits in wider.items())
    if design.settings.receiver.table:
        return (
            "the stored table is the cause, so remove receiver.table, raise its weight_bits, "
            "or run `nanorx tune`"
        )
    if design.settings.receiver.fraction_bits is not None:
        return "raise receiver.weight_bits and receiver.fraction_bits, or remove the second"
    if loss.simulation.counter_overflows:
        return "the counter overflows and no width is enough, so lower link.levels or raise receiver.reads"
    return "no word length is enough, so raise check.max_loss or run `nanorx tune`"


def _too_many_pulses(design: Design, core: Core) -> list[str]:
    """The error rates assume that every molecule is counted, but the core takes one in a cycle at most."""
    link, cycles_a_pulse = design.link, 1 + core.options.asynchronous_pulses
    busiest = float(link.noise + max(link.levels) * link.tail(0).max())
    needed = math.ceil(min(busiest + 3 * math.sqrt(busiest), core.sizes.count.highest)) * cycles_a_pulse
    if 0 < core.timer < needed:
        return [
            f"a read can hold more molecules than its {core.timer} clock cycles can count; "
            f"raise core.clocks_per_read to {needed}"
        ]
    return []


def _recorded(design: Design, capture: Capture) -> Recorded:
    decoded = FastReceiver(design.table).trace(capture.counts, capture.run_starts)
    errors, compared = capture.errors(decoded.bits)
    golden_errors = disagreements = None
    if design.has_channel:
        golden = GoldenDecoder(design.golden).decode(capture.counts, capture.run_starts)
        golden_errors = capture.errors(golden)[0] if compared else None
        disagreements = int(np.count_nonzero(golden != decoded.bits))
    overflows = int(decoded.counter_overflows.sum()), int(decoded.accumulator_overflows.sum())
    return Recorded(
        len(decoded.bits), compared, errors if compared else None, golden_errors, disagreements, *overflows
    )
