"""The main job: the table against golden, and the Verilog and the C against the model."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from threadpoolctl import threadpool_limits

from nanorx.golden import GoldenDecoder, generate_ticks
from nanorx.hdl_model import Core
from nanorx.receiver import Design, FastReceiver
from nanorx.receiver.captures import Capture
from nanorx.receiver.design.ideal import ideal_design
from nanorx.receiver.scoring.recording import score_capture
from nanorx.receiver.scoring.score import Score
from nanorx.support.arguments import checked
from nanorx.support.notebook import html_table

from .cosim import CosimResult, cosimulate
from .cosim.simulators import environment_for
from .montecarlo import Stop
from .rates.loss import Loss, counted_verdict, cure, measure_loss
from .rates.real_link import RealLink, measure_real_link, real_link_failures
from .rates.tail import TailAdvice, tail_advice
from .stimulus.silence import NoTrafficError
from .targets import FirmwareResult, run_firmware
from .targets.build import COMPILERS

_SLOTS_TO_SETTLE = 200
_RECORDED_BURST = 2.0  # errors that come together, which one capture is too short to measure
_LOSS_IN_WORDS = {
    "within": "within check.max_loss",
    "over": "over check.max_loss",
    "too_few_errors": "not judged, because there were too few errors",
}


@dataclass
class Recorded(Score):
    """A capture's score, beside golden's if the design has a channel and is a bare table.

    `disagreements` counts the symbols that the two decide differently, and `differing_bits` their bits.
    """

    golden_errors: int | None = None
    disagreements: int | None = None
    differing_bits: int | None = None


@dataclass(frozen=True, repr=False)
class Check:
    """What `check` returns. A part that did not run is None.

    Parameters:
        design: The one that was checked.
        loss: The table's error rate against golden's, with any impairments. For a design with loops it is
            that of the bare table on the ideal link.
        cure: The word lengths, by design key, that would bring the loss within its limit.
        recorded: The capture's errors and overflows.
        cosim, firmware: The Verilog, and the C on this computer, against the model.
        failures: A sentence for each. `passed` is true if there is none.
        real_link: The `rate` that was judged, with impairments and loops. It has a `baseline` to compare
            with, and without impairments the `margins` that double it.
        tail: Whether tail registers would halve the errors, or what a gain error does to those it has.

    >>> import nanorx
    >>> nanorx.check(nanorx.load_design("examples/design.toml")).loss.verdict  # doctest: +SKIP
    'within'
    """

    design: Design
    loss: Loss | None
    cure: dict[str, int]
    recorded: Recorded | None
    cosim: CosimResult | None
    firmware: FirmwareResult | None
    failures: list[str]
    real_link: RealLink | None = None
    tail: TailAdvice | None = None

    @property
    def passed(self) -> bool:
        return not self.failures

    @property
    def why_not_run(self) -> str:
        """For `cosim` or `firmware`, if it is None."""
        return "no C compiler was found" if self.cosim else "the model gives no symbol to compare"

    def __repr__(self) -> str:
        return "\n".join([self._verdict(), *(f"  {part}: {result}" for part, result in self._parts())])

    def _repr_html_(self) -> str:
        return html_table(self._verdict(), ["part", "result"], self._parts())

    def _verdict(self) -> str:
        verdict = "PASS" if self.passed else "FAIL: " + "; also, ".join(self.failures)
        return f"{self.design.name}: {verdict}{self.real_link.packet_errors if self.real_link else ''}"

    def _parts(self) -> Iterator[tuple[str, object]]:
        if self.loss:
            impairments = self.design.impairments
            yield (
                "impairments",
                "none: an ideal clock and gain were assumed" if impairments.ideal else impairments,
            )
            bare = ""
            if self.design.adapts and self.real_link:
                yield "the closed loop's error rate", self.real_link.rate
                if packets := self.real_link.simulation.packets:
                    yield (
                        "packets",
                        f"{packets.missed:,} missed and {packets.wrong:,} wrong of {packets.sent:,}",
                    )
                bare = ", with no loops or impairments"
            yield f"golden's error rate{bare}", self.loss.rate("golden")
            yield f"the table's error rate{bare}", self.loss.rate("fixed")
            yield "loss against golden", _LOSS_IN_WORDS[self.loss.verdict]
        else:
            yield "error rates", "not run, because the design has no channel model"
        if self.recorded:
            errors = self.recorded.errors
            known = f"{errors} errors in {self.recorded.compared:,} bits"
            yield "capture", "the sent bits are not known" if errors is None else known
        for name, run in (("Verilog", self.cosim), ("C", self.firmware)):
            if run is None:
                yield name, f"not run, because {self.why_not_run}"
                continue
            yield name, f"{run.mismatches} mismatches in {run.symbols + run.directed_symbols:,} symbols"
            yield f"not exercised in the {name}", "; ".join(run.not_exercised)


@checked
def check(
    design: Design,
    capture: Capture | None = None,
    *,
    seed: int = 1,
    stop: Stop | None = None,
    cosim_symbols: int = 2000,
    progress: Callable[[float, str], None] = lambda done, step: None,
) -> Check:
    """The main job, as `nanorx check` does it. The C is run if there is a compiler.

    Parameters:
        design: With a channel model, its error rate is judged too, with its impairments and loops.
        capture: A recording from `read_capture`. It is decoded, and is the Verilog's and the C's traffic.
        seed: For the simulation and the stimulus.
        stop: Ends the simulation of error rates. By default that runs until the rates are good to about 3 %.
        cosim_symbols: Symbols of traffic for the Verilog and the C.
        progress: Is called with the share that is done, and the name of the step.

    >>> import nanorx
    >>> nanorx.check(nanorx.load_design("examples/design.toml")).passed  # doctest: +SKIP
    True
    """
    core = Core.from_design(design)
    environment_for("icarus")  # a missing tool is told before any long work
    loss = None
    real = None
    advice = None
    wider = {}
    failures = []
    if design.has_channel:
        progress(0.0, "error rates")
        # Loops have a limit of their own, so that check.max_loss always tells of the table alone.
        bare = ideal_design(design) if design.adapts else design
        with threadpool_limits(1):  # the analysis has thin matrices, on which more threads only spin
            loss = measure_loss(bare, seed, stop)
            real = measure_real_link(design, loss, seed, stop)
        advice = tail_advice(design, bare, loss.rate("fixed"), seed, stop)
        failures += real_link_failures(design, real)
        if loss.verdict == "over":
            wider = cure(bare, loss, seed)
            failures.append(_loss_failure(design, loss, wider))
        failures += _too_many_pulses(design, core)
    recorded = _recorded(design, capture) if capture else None
    if recorded:
        failures += [f"on the capture, {fault}" for fault in _capture_faults(design, recorded)]
    if design.settings.check.max_ber and not (loss or (recorded and recorded.compared)):
        failures.append(
            "check.max_ber cannot be judged; give a channel model, or a --capture with its sent bits"
        )

    progress(0.3, "Verilog")
    try:
        cosim = cosimulate(design, symbols=cosim_symbols, seed=seed, capture=capture)
    except NoTrafficError as error:
        return Check(design, loss, wider, recorded, None, None, [*failures, str(error)], real, advice)
    if not cosim.passed:
        failures.append("the Verilog differs from the model")
    progress(0.9, "C")
    firmware = None
    if COMPILERS["host"].tool.find():
        firmware = run_firmware(design, symbols=cosim_symbols, seed=seed, capture=capture)
        if not firmware.passed:
            failures.append("the C differs from the model")
    return Check(design, loss, wider, recorded, cosim, firmware, failures, real, advice)


def _loss_failure(design: Design, loss: Loss, wider: dict[str, int]) -> str:
    times = f"{loss.ratio:.3g} times golden's error rate" if loss.ratio else "errors where golden has none"
    allowed = design.settings.check.max_loss
    return f"fixed point has {times}, and check.max_loss is {allowed:g}; {_advice(design, loss, wider)}"


def _capture_faults(design: Design, recorded: Recorded) -> Iterator[str]:
    """Acquisition may cost slips and errors, unless it is part of each packet."""
    limits = design.settings.check
    slips, errors, compared = recorded.slips, recorded.tally.errors, recorded.compared
    if not design.settings.link.packet_symbols:
        slips -= recorded.slips_before_lock
        errors -= recorded.before_lock.errors
        compared -= recorded.before_lock.compared
    if unlocked := recorded.locked_at.count(None):
        yield f"{unlocked:,} of {recorded.runs:,} runs do not lock; see `nanorx decode`"
    if slips:
        yield f"the receiver slips by a slot {slips:,} times; see `nanorx decode`"
    yield from recorded.faults()
    if recorded.sent_packets:
        yield from recorded.cuts()
    if limits.max_ber and errors > limits.max_ber * compared and not recorded.guessing:
        yield f"{errors:,} errors in {compared:,} bits is over check.max_ber = {limits.max_ber:g}"
    if errors and (golden := recorded.golden_errors) is not None:
        differing = min(recorded.differing_bits or 0, errors + golden)
        if counted_verdict(errors, golden, differing, limits.max_loss, _RECORDED_BURST) == "over":
            yield (
                f"fixed point makes {errors:,} errors and golden {golden:,}; "
                f"raise receiver.{_narrowest_word(recorded)}_bits"
            )


def _narrowest_word(recorded: Recorded) -> str:
    if recorded.counter_overflows:
        return "counter"
    return "accumulator" if recorded.accumulator_overflows else "weight"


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
    if design.architecture.levels > 2 and design.architecture.window > 1 and not design.link.looks_ahead:
        return (
            "the table has one sum where golden has one between each two levels, and no word length makes up "
            "for that, so run `nanorx tune` or raise check.max_loss"
        )
    return "no word length is enough, so raise check.max_loss or run `nanorx tune`"


def _busiest_tick(design: Design, core: Core) -> float:
    """The highest mean of a tick, in a long run of the strongest symbol."""
    strongest = [int(np.argmax(design.link.levels))] * _SLOTS_TO_SETTLE
    ticks = core.ticks_per_read * core.sizes.reads
    rng = np.random.default_rng(0)
    return float(
        generate_ticks(design.link, design.impairments, ticks, len(strongest), rng, strongest).means.max()
    )


def _too_many_pulses(design: Design, core: Core) -> list[str]:
    """The error rates assume that every molecule is counted, but the core takes one in a cycle at most."""
    link = design.link
    cycles_a_pulse = 2 if core.options.asynchronous_pulses else 1
    real = design.impairments
    noise = link.noise + real.noise_rate * link.slot_s / link.reads
    busiest = float(noise + real.gain * max(link.levels) * link.tail(0).max()) * (1 + real.clock_error)
    if core.timer and core.ticks_per_read > 1:
        busiest = _busiest_tick(design, core)
    pulses = math.ceil(min(busiest + 3 * math.sqrt(busiest), core.sizes.count.highest))
    needed = pulses * cycles_a_pulse * core.ticks_per_read
    if 0 < core.timer < needed:
        return [
            f"a {core.strobe} can hold more molecules than its {core.tick_period} clock cycles can count; "
            f"raise core.clocks_per_read to {needed}"
        ]
    return []


def _recorded(design: Design, capture: Capture) -> Recorded:
    recorded = Recorded(**vars(score_capture(design, capture)))
    if design.has_channel and design.table.bare is design.table:
        fixed = FastReceiver(design.table).decode(capture.counts, capture.run_starts)
        golden = GoldenDecoder(design.golden).decode(capture.counts, capture.run_starts)
        differing = (golden != fixed).reshape(-1, design.architecture.bits_per_symbol)
        recorded.golden_errors = capture.errors(golden)[0] if recorded.compared else None
        recorded.disagreements = int(differing.any(axis=1).sum())
        recorded.differing_bits = int(differing.sum())
    return recorded
