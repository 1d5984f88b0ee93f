"""The result of `nanorx check` as text and JSON."""

from dataclasses import asdict
from typing import Any

from nanorx.sim.check import Check, Recorded
from nanorx.sim.loss import Loss

from .summaries.cosim import cosim_json, cosim_lines
from .summaries.firmware import firmware_json, firmware_lines
from .summaries.table import table_json, table_lines
from .terminal import columns


def check_json(result: Check) -> dict[str, Any]:
    loss, firmware = result.loss, result.firmware
    report: dict[str, Any] = {
        "passed": result.passed,
        "failures": result.failures,
        "symbols": result.cosim.symbols,
        "mismatches": result.cosim.mismatches + (firmware.mismatches if firmware else 0),
        "errors": result.recorded and result.recorded.errors,
        "table": table_json(result.design.table),
        "loss": loss
        and {"ratio": loss.ratio, "verdict": loss.verdict, "method": loss.method, "cure": result.cure},
        "analytic": loss and loss.analytic and {name: asdict(rate) for name, rate in loss.analytic.items()},
        "montecarlo": loss and asdict(loss.simulation),
        "capture": result.recorded and asdict(result.recorded),
        "cosim": cosim_json(result.cosim),
        "firmware": firmware and firmware_json(firmware),
    }
    for name, estimate in loss.simulation.rates.items() if loss else ():
        report["montecarlo"]["rates"][name]["ber"] = estimate.ber
    return report


def check_lines(result: Check) -> list[str]:
    """The last line is the verdict."""
    lines = table_lines(result.design.table)
    if result.loss:
        lines += [*columns(rate_rows(result.loss)), *(f"  {line}" for line in loss_lines(result))]
    else:
        lines.append("Error rates: not run, because the design has no channel model")
    lines += recorded_lines(result.recorded) if result.recorded else []
    lines += cosim_lines(result.cosim)
    lines += (
        firmware_lines(result.firmware)[: 1 if result.firmware.passed else None]
        if result.firmware
        else ["C: not run, because no C compiler was found"]
    )
    return [*lines, verdict(result)]


def verdict(result: Check) -> str:
    if not result.passed:
        return "FAIL: " + "; also, ".join(result.failures)
    judged = result.loss and result.loss.verdict == "within"
    return "PASS" if judged else "PASS for agreement with the model; the loss against golden was not judged"


def rate_rows(loss: Loss) -> list[list[str]]:
    rows = [
        [
            "Error rates:",
            "analytic",
            f"simulated on the same {loss.simulation.symbols:,} symbols (95 % interval)",
        ]
    ]
    for name in ("golden", "fixed"):
        estimate, rate = loss.simulation.rates[name], loss.analytic and loss.analytic[name]
        low, high = estimate.interval
        simulated = (
            f"{estimate.ber:.3e} ({low:.2e} to {high:.2e})"
            if estimate.errors
            else f"below {high:.1e} (too few errors to tell more)"
        )
        rows.append(
            [f"  {name}", f"{rate.ber:.3e} ± {rate.uncertainty:.0e}" if rate else "too large", simulated]
        )
    return rows


def loss_lines(result: Check) -> list[str]:
    assert result.loss
    loss, run = result.loss, result.loss.simulation
    ratio = "unknown" if loss.ratio is None else f"{loss.ratio:.3f} × golden"
    source = "by analysis" if loss.method == "analytic" else "by simulation"
    if loss.analytic and loss.method != "analytic":
        source += ", since the analysis did not settle or agree"
    if loss.verdict == "too_few_errors":
        source += "; too few errors to tell, so raise --symbols"
    return [
        f"loss {ratio} ({result.design.settings.check.max_loss:g} allowed), {source}",
        f"decisions differ in {run.disagreements:,} symbols; "
        f"the counter overflows in {run.counter_overflows:,}, "
        f"the accumulator in {run.accumulator_overflows:,}",
    ]


def recorded_lines(recorded: Recorded) -> list[str]:
    errors = "the sent bits are not known"
    if recorded.errors is not None:
        errors = f"bit errors in {recorded.compared:,}: fixed {recorded.errors:,}"
        errors += "" if recorded.golden_errors is None else f", golden {recorded.golden_errors:,}"
    differ = (
        "" if recorded.disagreements is None else f"decisions differ in {recorded.disagreements:,} symbols; "
    )
    return [
        f"Capture: {recorded.symbols:,} symbols; {errors}",
        f"  {differ}the counter overflows in {recorded.counter_overflows:,}, "
        f"the accumulator in {recorded.accumulator_overflows:,}",
    ]
