"""The error rate that `check` judges, what impairments or loops cost, and the limits on both."""

from dataclasses import dataclass

from nanorx.golden.analysis import ErrorRate
from nanorx.receiver import Design, receiver_for
from nanorx.receiver.derive.wake import SECONDS_IN_AN_HOUR
from nanorx.receiver.design.ideal import ideal_design, is_ideal, told_design, what_is_told

from ..montecarlo import SimulatedRate, Simulation, Stop, simulate
from ..stimulus.sensing import sample_fault
from . import clock_faults, find_rate, quick_rate, stop_for
from .guessing import guessing_cure, is_guessing
from .loss import Loss, Verdict
from .margins import Margins, find_margins

_UNASKED_FALSE_WAKES_A_SLOT = 1e-4  # a hundred times what the margin is derived for
_FAR_WORSE = 4  # times a stream's error rate
_NOTABLE_RATE = 1e-5
_TRIAL_TICKS = 1 << 21
_TRIAL_SLOTS = 1 << 16
_TRIAL_GAP = 32  # slots; about the mean
_FEWEST_TRIAL_PACKETS = 16


@dataclass(frozen=True)
class RealLink:
    """The design's receiver, with its loops, on its link, with its impairments.

    `baseline` is the rate to compare with: with loops or `wake` that of `told_design`, and otherwise that
    with no impairments. `tracking` is the verdict against `told_design`. `margins` is for an ideal link.
    `golden` is golden's rate, if there is no baseline: the two then differ only in their arithmetic.
    """

    rate: ErrorRate
    simulation: Simulation
    baseline: ErrorRate | None
    margins: Margins | None
    tracking: Verdict | None = None
    golden: ErrorRate | None = None

    @property
    def packet_errors(self) -> str:
        """The end of a verdict: with `wake`, the packet error rate."""
        packets = self.simulation.packets
        if packets is None:
            return ""
        return f"; the packet error rate is {packets.share(packets.missed + packets.wrong)}"

    @property
    def ratio(self) -> float | None:
        """The rate over the baseline's, if both saw errors."""
        if self.baseline and self.baseline.ber and self.rate.ber:
            return self.rate.ber / self.baseline.ber
        return None


def measure_real_link(design: Design, loss: Loss, seed: int, stop: Stop | None) -> RealLink:
    """`loss` has the rate already, unless the design has loops. It is then that of the bare table."""
    rate = loss.rate("fixed")
    simulation = loss.simulation
    baseline = None
    verdict = None
    if design.adapts:
        simulation = simulate(design, stop=stop or stop_for(design), seed=seed)
        rate = simulation.rate("fixed")
        baseline = find_rate(told_design(design), stop=stop, seed=seed)
        verdict = _against(rate, baseline, design.settings.check.max_tracking_loss)
    elif not is_ideal(design):
        baseline = find_rate(ideal_design(design), stop=stop, seed=seed)
    margins = None
    if design.impairments.ideal and not design.wakes:
        margins = find_margins(design, rate, seed, stop)
    return RealLink(rate, simulation, baseline, margins, verdict, None if baseline else loss.rate("golden"))


def real_link_failures(design: Design, real: RealLink) -> list[str]:
    faults = clock_faults(real.rate)
    drift = design.impairments.clock_error
    if drift and not (faults or design.settings.tracking.timing or design.link.packet_symbols):
        # The simulation was too short to see a slip that is certain.
        faults.append(f"the receiver slips by a slot every {1 / abs(drift):.3g} symbols")
    failures = [f"{', and '.join(faults)}: {_clock_cure(design)}"] if faults else []
    failures += _packet_failures(design, real.rate)
    failures += _sample_failures(design)
    if is_guessing(real.rate):
        return [*failures, f"an error rate of {real.rate} is no better than guessing: {_cure(design, real)}"]
    if real.tracking == "over" and not failures:
        failures.append(
            f"the receiver's error rate is {real.rate}, and with {what_is_told(design)} it is "
            f"{real.baseline}; check.max_tracking_loss is {design.settings.check.max_tracking_loss:g}, "
            f"so raise that or {_loss_cure(design) if design.wakes else 'lessen the impairments'}"
        )
    return failures + _over_the_limit(design, real)


def rate_warnings(design: Design, rate: ErrorRate) -> list[str]:
    """What the integer receiver's `rate` leaves out, and whether packets are often missed or fare badly."""
    warnings = _packet_failures(design, rate)
    if design.link.packet_symbols and _at_least(rate) > _NOTABLE_RATE and not warnings:
        endless = told_design(design).with_values(
            {"link.packet_symbols": None, "impairments.clock_error": None}
        )
        stream = quick_rate(endless)
        if _against(rate, stream, max(_FAR_WORSE, design.settings.check.max_tracking_loss)) == "over":
            warnings.append(
                f"packets have an error rate of {rate}, and a stream on the sender's clock has {stream}; "
                f"{_loss_cure(design)}"
            )
    return warnings + _sample_failures(design)


def trial_warnings(design: Design) -> list[str]:
    """`rate_warnings` from about a second of simulation. Long packets are cut short for it."""
    if not (design.has_channel and design.link.packet_symbols):
        return _sample_failures(design)
    slots = min(_TRIAL_TICKS // receiver_for(design.table).ticks, _TRIAL_SLOTS)
    length = min(design.link.packet_symbols, max(slots // _FEWEST_TRIAL_PACKETS, 1))
    packets = max(slots // (length + _TRIAL_GAP), _FEWEST_TRIAL_PACKETS)
    if length < design.link.packet_symbols:
        design = design.with_values({"link.packet_symbols": length})
    return rate_warnings(design, simulate(design, stop=Stop(symbols=packets * length)).rate("fixed"))


def _sample_failures(design: Design) -> list[str]:
    """With `wake` the simulation goes through the sensor block, so its rate shows any harm."""
    fault = None if design.wakes else sample_fault(design)
    return [f"the error rate is that of counted molecules, but {fault}"] if fault else []


def _sensor_cure(design: Design) -> str | None:
    fault = sample_fault(design)
    return fault and f"mend the sensor block, since {fault}"


def _loss_cure(design: Design) -> str:
    """For errors that a receiver would not make if it were told."""
    if design.wakes and not design.settings.tracking.timing:
        return _sensor_cure(design) or "set tracking.timing to true, since the moment of waking is noisy"
    return _sensor_cure(design) or _lacking_loops(design)


def _packet_failures(design: Design, rate: ErrorRate) -> list[str]:
    packets = rate.packets if isinstance(rate, SimulatedRate) else None
    if packets is None:
        return []
    failures = []
    most = design.settings.check.max_missed
    if packets.share_interval(packets.missed)[0] > most:
        failures.append(
            f"{packets.missed:,} of {packets.sent:,} packets are missed, and check.max_missed is {most:g}; "
            f"{_sensor_cure(design) or _lacking_loops(design)}"
        )
    elif packets.share_interval(packets.false)[0] > most:
        failures.append(
            f"{packets.false:,} false packets come among {packets.sent:,} sent; lengthen tracking.preamble"
        )
    allowed = design.settings.tracking.false_wakes_an_hour
    limit = allowed or _UNASKED_FALSE_WAKES_A_SLOT * SECONDS_IN_AN_HOUR / design.link.slot_s
    if packets.false_wakes_interval[0] > limit:
        failures.append(
            f"an idle channel wakes the receiver {packets.false_wakes_an_hour:.3g} times an hour, which is "
            f"over {limit:.3g}; put the real background in channel.noise_rate, or raise "
            "tracking.false_wakes_an_hour"
        )
    return failures


def _at_least(rate: ErrorRate) -> float:
    """With few errors `low` allows for bursts of half a packet, but each bad packet has a wrong bit."""
    if not (isinstance(rate, SimulatedRate) and (packets := rate.packets)):
        return rate.low
    return max(rate.low, packets.share_interval(packets.wrong)[0] * packets.sent / rate.bits)


def _against(rate: ErrorRate, baseline: ErrorRate, allowed: float) -> Verdict:
    if _at_least(rate) > allowed * baseline.high:
        return "over"
    is_sure = rate.settled and baseline.settled
    return "within" if is_sure and rate.high <= allowed * baseline.low else "too_few_errors"


def _over_the_limit(design: Design, real: RealLink) -> list[str]:
    rate = real.rate
    most = design.settings.check.max_ber
    if most is None or (rate.settled and rate.high <= most):
        return []
    if rate.low > most:
        advice = "raise link.levels or link.slot_s, or run `nanorx tune`"
        if real.baseline and real.baseline.high <= most and not design.adapts:
            advice = _blame(design, real.baseline)
        elif real.golden and real.golden.settled and real.golden.high <= most:
            advice = "golden meets it, so widen the words or run `nanorx tune`"
        return [f"the error rate is {rate}, and check.max_ber is {most:g}; {advice}"]
    advice = "raise --symbols" if rate.method == "montecarlo" and rate.settled else "see `nanorx ber`"
    return [f"the error rate is {rate}, which is not shown to be within check.max_ber = {most:g}; {advice}"]


def _cure(design: Design, real: RealLink) -> str:
    if not real.baseline or is_guessing(real.baseline):
        is_tracking = design.tracks and not design.impairments.ideal
        return _lacking_loops(design) if is_tracking else guessing_cure(design)
    if design.adapts:
        return f"with {what_is_told(design)} it is {real.baseline}, so the receiver does not follow this link"
    return _blame(design, real.baseline)


def _blame(design: Design, ideal: ErrorRate) -> str:
    return f"with no impairments it is {ideal}, so {_lacking_loops(design)}"


def _lacking_loops(design: Design) -> str:
    impairments = design.impairments
    tracking = design.settings.tracking
    keys = []
    if (impairments.clock_error or impairments.phase) and not tracking.timing:
        keys.append("tracking.timing")
    if impairments.gain != 1 and not tracking.gain:
        keys.append("tracking.gain")
    if keys:
        return f"set {' and '.join(keys)} to true"
    return "raise link.levels" if impairments.ideal else "lessen the impairments, or raise link.levels"


def _clock_cure(design: Design) -> str:
    if design.tracks and design.link.packet_symbols:
        return "the loops start afresh in each packet, so raise link.packet_symbols or lessen the impairments"
    if design.link.packet_symbols:
        return "lower link.packet_symbols or impairments.clock_error"
    if design.settings.tracking.timing or design.impairments.fixed:
        return "lessen the impairments, or raise link.levels or link.slot_s"
    return "set tracking.timing to true"
