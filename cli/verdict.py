"""The result of `nanorx check` as text and JSON."""

from dataclasses import asdict
from typing import Any

from nanorx.sim.check import Check, Recorded
from nanorx.sim.montecarlo import Simulation
from nanorx.sim.rates.loss import Loss

from .summaries.cosim import cosim_json, cosim_lines
from .summaries.firmware import firmware_json, firmware_lines
from .summaries.real_link import real_link_json, real_link_lines
from .summaries.score import score_lines
from .summaries.table import table_json, table_lines
from .summaries.tail import tail_json, tail_lines
from .terminal import columns

BARE_TABLE = "The bare table, with no loops, on the ideal link"
_NOTABLE_COST = 2
_AGREEMENT = {
    True: "analysis and simulation agree within chance",
    False: "analysis and simulation differ by more than chance, so the simulation judges",
    None: "the analysis did not settle, so the simulation judges",
}


def check_json(result: Check) -> dict[str, Any]:
    loss = result.loss
    cosim = result.cosim
    firmware = result.firmware
    report: dict[str, Any] = {
        "passed": result.passed,
        "failures": result.failures,
        "symbols": cosim.symbols if cosim else 0,
        "mismatches": sum(run.mismatches for run in (cosim, firmware) if run),
        "errors": result.recorded and result.recorded.errors,
        "table": table_json(result.design.table),
        "loss": loss
        and {
            "ratio": loss.ratio,
            "verdict": loss.verdict,
            "method": loss.method,
            "cure": result.cure,
            "agrees": loss.agrees,
        },
        **_rates_json(loss),
        **real_link_json(result.design, result.real_link),
        **tail_json(result.tail),
        "capture": result.recorded and _recorded_json(result.recorded),
        "cosim": cosim and cosim_json(cosim),
        "firmware": firmware and firmware_json(firmware),
    }
    if result.design.adapts and result.real_link:
        report["bare_table"] = _rates_json(loss)
        report |= {"analytic": None, "montecarlo": _simulation_json(result.real_link.simulation)}
    return report


def _recorded_json(recorded: Recorded) -> dict[str, Any]:
    keys = ("compared", "errors", "guessing", "golden_errors", "disagreements", "differing_bits")
    return recorded.totals() | {key: getattr(recorded, key) for key in keys} | recorded.as_dict()


def _rates_json(loss: Loss | None) -> dict[str, Any]:
    return {
        "analytic": loss and loss.analytic and {name: rate.as_dict() for name, rate in loss.analytic.items()},
        "montecarlo": loss and _simulation_json(loss.simulation),
    }


def _simulation_json(simulation: Simulation) -> dict[str, Any]:
    values = asdict(simulation)
    for name, estimate in simulation.rates.items():
        values["rates"][name]["ber"] = estimate.ber
    return values | {"packets": simulation.packets and simulation.packets.as_dict()}


def check_lines(result: Check) -> list[str]:
    """The last line is the verdict."""
    lines = table_lines(result.design.table)
    if result.loss and result.real_link:
        if result.design.adapts:
            lines.append(f"{BARE_TABLE}:")
        lines += [*columns(rate_rows(result.loss)), *(f"  {line}" for line in loss_lines(result))]
        lines.append(f"  {_events(result.loss.simulation)}")
        lines += real_link_lines(result.design, result.real_link) + tail_lines(result.tail)
    else:
        lines.append("Error rates: not run, because the design has no channel model")
    if result.recorded:
        lines += recorded_lines(result.recorded)
    lines += verilog_lines(result)
    if result.firmware:
        lines += firmware_lines(result.firmware)
    else:
        lines.append(f"C: not run, because {result.why_not_run}")
    return [*lines, verdict(result)]


def verilog_lines(result: Check) -> list[str]:
    return cosim_lines(result.cosim) if result.cosim else [f"Verilog: not run, because {result.why_not_run}"]


def verdict(result: Check) -> str:
    return _outcome(result) + (result.real_link.packet_errors if result.real_link else "")


def _outcome(result: Check) -> str:
    if not result.passed:
        return "FAIL: " + "; also, ".join(result.failures)
    if result.loss and result.loss.rate("fixed").trapped:
        return (
            "PASS for agreement with the model; the decoder can stay in a wrong state, which was not judged"
        )
    judged = result.loss and result.loss.verdict == "within"
    line = "PASS" if judged else "PASS for agreement with the model; the loss against golden was not judged"
    return line + _left_open(result)


def _left_open(result: Check) -> str:
    real = result.real_link
    packets = real and real.simulation.packets
    if packets and packets.share_interval(packets.missed)[1] > result.design.settings.check.max_missed:
        return "; the missed packets are not shown to be within check.max_missed, so raise --symbols"
    if real and real.tracking == "too_few_errors":
        return "; the loss by waking was not judged" if packets else "; the loops' loss was not judged"
    if not real or result.design.impairments.ideal or result.design.settings.check.max_ber:
        return ""
    assert result.loss
    ideal = result.loss.rate("fixed") if result.design.adapts else real.baseline
    if ideal and real.rate.low > _NOTABLE_COST * ideal.high:
        return (
            f"; the impairments raise the error rate to {real.rate.ber:.1e}, and no check.max_ber judges it"
        )
    return ""


def rate_rows(loss: Loss) -> list[list[str]]:
    run = loss.simulation
    sent = f"{run.symbols:,} symbols" + ("" if run.bits == run.symbols else f", {run.bits:,} bits")
    rows = [["Error rates:", "analytic", f"simulated on the same {sent} (95 % interval)"]]
    for name in ("golden", "fixed"):
        simulated = run.rate(name)
        remark = "" if simulated.errors else " (too few errors to tell more)"
        analysed = str(loss.analytic[name]) if loss.analytic else "not possible"
        rows.append([f"  {name}", analysed, f"{simulated}{remark}"])
    return rows


def loss_lines(result: Check) -> list[str]:
    assert result.loss
    loss = result.loss
    ratio = "unknown" if loss.ratio is None else f"{loss.ratio:.3f} × golden"
    source = "by analysis" if loss.method == "analytic" else "by simulation"
    if loss.verdict == "too_few_errors":
        source += "; too few errors to tell, so raise --symbols"
    lines = [_AGREEMENT[loss.agrees]] if loss.analytic else []
    return [*lines, f"loss {ratio} ({result.design.settings.check.max_loss:g} allowed), {source}"]


def _events(run: Simulation) -> str:
    return (
        f"decisions differ in {run.disagreements:,} symbols; "
        f"the counter overflows in {run.counter_overflows:,}, "
        f"the accumulator in {run.accumulator_overflows:,}"
    )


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
        *(f"  {line}" for line in score_lines(recorded)),
    ]
