"""What `check` assumed of the clock and the gain, or what their errors cost."""

from typing import Any

from nanorx.receiver import Design
from nanorx.receiver.design.ideal import what_is_told
from nanorx.sim.rates.margins import CLOCK_ERROR, WIDEST_GAIN, Margins
from nanorx.sim.rates.real_link import RealLink

from ..terminal import columns
from .rate import lock_text, packet_lines, rate_text


def real_link_json(design: Design, real: RealLink | None) -> dict[str, Any]:
    """Keys of the JSON of `check`."""
    baseline = None
    if real and real.baseline:
        baseline = real.baseline.as_dict() | {"with": _baseline_name(design), "ratio": real.ratio}
    return {
        "rate": real and real.rate.as_dict(),
        "impairments": design.impairments.given,
        "assumed_ideal": design.impairments.ideal,
        "margins": real and real.margins and real.margins.as_dict(),
        "baseline": baseline,
        "tracking_loss": real and real.tracking,
    }


def real_link_lines(design: Design, real: RealLink) -> list[str]:
    """An indented line belongs to the one above it."""
    lines = _assumed(design, real.margins) if real.margins else [f"Impairments: {design.impairments}"]
    if design.wakes:
        lines.append(f"Waking for packets: {rate_text(real.rate)}")
        lines += [f"  {line}" for line in packet_lines(real.rate)]
    elif design.tracks:
        lines.append(f"Closed loop: {rate_text(real.rate)}")
        lines.append(f"  lock: {lock_text(real.rate)}")
    elif real.simulation.slips is not None:
        lines.append(f"  {real.simulation.slips:,} slipped slots in {real.simulation.symbols:,} symbols")
    if real.baseline:
        cost = "" if real.ratio is None else f", so {_cause(design)} a factor of {real.ratio:,.3g}"
        if real.tracking:
            cost += f" ({design.settings.check.max_tracking_loss:g} allowed)"
        if real.tracking == "too_few_errors":
            cost += "; too few errors to judge, so raise --symbols"
        lines.append(f"  with {_baseline_name(design)}, fixed has {real.baseline}{cost}")
    return lines


def _cause(design: Design) -> str:
    if design.wakes:
        return "finding the packets costs"
    return "the loops cost" if design.tracks else "the impairments cost"


def _baseline_name(design: Design) -> str:
    return what_is_told(design) if design.adapts else "no impairments"


def _assumed(design: Design, margins: Margins) -> list[str]:
    lines = ["Assumed an ideal clock and gain, as the design has no [impairments]."]
    if design.tracks:
        lines.append("  The loops met no error to follow, so their range was not tried.")
    if margins.missing:
        return [*lines, f"  What doubles the rate was not found: {margins.missing}."]
    method = "by analysis" if margins.method == "analytic" else "by simulation, to about 20 %"
    lines.append(f"  Each of these alone doubles the error rate ({method}):")
    return lines + columns([f"    {name}", text] for name, text in _margin_rows(margins).items())


def _margin_rows(margins: Margins) -> dict[str, str]:
    found = margins.found

    def slots(side: str) -> str:
        phase = found[f"phase_{side}"]
        return f"no start up to a slot {side}" if phase is None else f"{abs(phase):.2g} slot {side}"

    def drift(side: str, clock: str) -> str:
        symbols = margins.symbols_to_drift(f"phase_{side}")
        return f"not within a slot if {clock}" if symbols is None else f"after {symbols:,} symbols if {clock}"

    def gain(side: str, word: str, widest: float) -> str:
        factor = found[f"gain_{side}"]
        if factor is None:
            return f"no gain {side} to {widest:g}"
        return f"{float(f'{100 * abs(factor - 1):.2g}'):g} % {word} molecules"

    rows = {}
    if "phase_late" in found:
        rows["phase"] = f"{slots('early')}, or {slots('late')}"
        rows["clock_error"] = f"{100 * CLOCK_ERROR:g} %: {drift('early', 'fast')}, or {drift('late', 'slow')}"
    if "gain_up" in found:
        rows["gain"] = f"{gain('down', 'fewer', 1 / WIDEST_GAIN)}, or {gain('up', 'more', WIDEST_GAIN)}"
    rows["noise_rate"] = "none that was tried"
    if (noise := found["noise_rate"]) is not None:
        rows["noise_rate"] = f"{float(f'{noise:.2g}'):g} more molecules a second"
    return rows
