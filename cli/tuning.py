"""What `nanorx tune` shows and writes."""

from dataclasses import asdict, dataclass
from typing import Any

from nanorx.golden.analysis import TooLargeError
from nanorx.hdl_model import Core
from nanorx.hdl_model.synthesis import lut4
from nanorx.hdl_model.tools import YOSYS
from nanorx.receiver import Design, InputError, Table
from nanorx.receiver.csv_text import csv_text
from nanorx.receiver.design import design_files
from nanorx.receiver.tuning import Candidate, cheapest, robustness, tune
from nanorx.sim.rates import analyse, confirm

from . import terminal
from .plots.tune import pareto_plot, state_diagram
from .summaries.rate import rate_text
from .summaries.table import table_lines

_SIZES = ("reads", "memory_bits", "counter_bits", "weight_bits")


@dataclass
class Outcome:
    """`table` is None if the target was not met."""

    design: Design
    table: Table | None
    interrupted: bool
    report: dict[str, Any]
    lines: list[str]
    files: dict[str, str | bytes]


def better_table(design: Design, options: dict[str, Any]) -> Outcome:
    try:
        with terminal.stoppable("Tuning") as progress:
            golden = analyse(design, "golden").ber
            result = tune(design, **options, progress=progress, partial=True)
    except TooLargeError as error:
        raise InputError(f"{design.path}: {error}, and so to tune; lower memory_bits or reads") from None
    ber, derived = result.rate.ber, result.derived_rate.ber
    report = {"ber": ber, "uncertainty": result.rate.uncertainty, "history": result.rate.history}
    report |= {"derived_ber": derived, "golden_ber": golden, "search_history": result.search_history}
    report["recovery_symbols"] = result.recovery_symbols
    rows = [
        [f"  {name}", f"{rate:.3e}", _times(rate, golden)]
        for name, rate in (("golden", golden), ("derived", derived), ("tuned", ber))
    ]
    lines = [
        *table_lines(result.table),
        f"Error rates, analysed over {result.rate.history} earlier bits (the search used "
        f"{result.search_history}):",
    ]
    lines += terminal.columns(rows)
    if result.table == design.table:
        lines.append("The search found no better table.")
    if options["tolerance"]:
        report |= {"worst_ber": result.worst_ber, "derived_worst_ber": result.derived_worst_ber}
        lines.append(
            f"Worst within ±{options['tolerance']:.0%}: derived {result.derived_worst_ber:.3e}, "
            f"tuned {result.worst_ber:.3e}"
        )
    if result.recovery_symbols is not None:
        lines.append(f"From any state it recovers within {result.recovery_symbols} symbols.")
    files = _table_files(design, result.table, ber, golden, options["free_memory"])
    return Outcome(design, result.table, result.interrupted, report, lines, files)


def smallest_design(
    design: Design, target: float | None, max_loss: float | None, cost: str | None, options: dict[str, Any]
) -> Outcome:
    golden = analyse(design, "golden").ber
    cost = cost or ("lut4" if YOSYS.find() else "bits")
    if cost == "lut4":
        YOSYS.require()
    if max_loss is not None and not 0 < max_loss < float("inf"):
        raise InputError(f"--max-loss is {max_loss}; give a number above 0, such as 1.1")
    with terminal.stoppable("Searching") as progress:
        front = cheapest(
            design,
            min(max_loss * golden, 0.499) if max_loss else target or 0.0,
            cost=(lambda each, table: lut4(Core(table, each.settings.core))) if cost == "lut4" else None,
            progress=progress,
            partial=True,
            **options,
        )
    unit, chosen = "LUT4s" if cost == "lut4" else "bits", front.chosen
    rows = [_row(each) | {"chosen": each is chosen} for each in front.points]
    report: dict[str, Any] = {
        "ber": chosen and chosen.ber,
        "reachable": bool(chosen),
        "target_ber": front.target,
        "golden_ber": golden,
    }
    report |= {
        "genie_ber": front.genie_ber,
        "cost_unit": cost,
        "chosen": chosen and _row(chosen),
        "front": rows,
    }
    shown = [
        [
            *(row[key] for key in ("cost", *_SIZES, "accumulator_bits")),
            f"{row['ber']:.3e}",
            "<" * row["chosen"],
        ]
        for row in rows
    ]
    lines = terminal.columns(
        [[unit, "reads", "memory", "counter", "weight", "sum", "error rate", ""], *shown], ">>>>>>"
    )
    files: dict[str, str | bytes] = {"pareto.csv": csv_text(rows), "pareto.png": pareto_plot(front, unit)}
    bound = f"the genie bound with {front.most_reads} reads is {front.genie_ber:.3e}"
    if not chosen:
        best = f"the best found is {front.points[-1].ber:.3e}, and " if front.points else ""
        lines.append(
            f"UNREACHABLE: the target is {front.target:.3e}, {best}{bound}; raise link.levels or link.slot_s"
        )
        return Outcome(design, None, front.interrupted, report, lines, files)
    lines += [
        f"Cheapest for {front.target:.3e}: {chosen.cost} {unit}, with {chosen.ber:.3e}; {bound}",
        *table_lines(chosen.table),
    ]
    nominal = chosen.design.with_table(chosen.table)
    report["ber"] = ber = analyse(nominal).ber
    files |= _table_files(
        chosen.design, chosen.table, ber, analyse(nominal, "golden").ber, options["free_memory"]
    )
    return Outcome(chosen.design, chosen.table, front.interrupted, report, lines, files)


def examine(outcome: Outcome, original: Design, seed: int) -> None:
    """Add a confirmation by Monte Carlo, and the rates on channels that differ from the model."""
    assert outcome.table
    try:
        with terminal.progress("Confirming") as progress:
            simulated = confirm(outcome.design.with_table(outcome.table), outcome.report["ber"], seed + 1)
            progress(0.5, "other channels")
            rows = robustness(original.link, {"derived": original.table})
            tuned = robustness(outcome.design.link, {"tuned": outcome.table})
    except KeyboardInterrupt:
        outcome.interrupted = True
        return
    rows = [row | more for row, more in zip(rows, tuned, strict=True)]
    outcome.report |= {"montecarlo": simulated, "robustness": rows}
    outcome.files["robustness.csv"] = csv_text(rows)
    outcome.lines.append(
        f"Monte Carlo: {rate_text(simulated) if simulated else 'not run, as errors are too rare'}"
    )
    shown = [["off by", "", *dict.fromkeys(f"{row['deviation']:+.0%}" for row in rows)]]
    for quantity in dict.fromkeys(row["quantity"] for row in rows):
        for name in ("derived", "tuned"):
            shown.append(
                [quantity, name, *(f"{row[name]:.1e}" for row in rows if row["quantity"] == quantity)]
            )
    outcome.lines += terminal.columns(shown, "<<>>>>>>")


def _table_files(
    design: Design, table: Table, ber: float, golden: float, free_memory: bool
) -> dict[str, str | bytes]:
    # A loss that was chosen, for size or for robustness, must not fail `check`.
    if golden and 1.02 * ber / golden > design.settings.check.max_loss and table != design.table:
        allowed = float(f"{1.05 * ber / golden:.3g}")
        terminal.warn(
            f"this table has {ber / golden:.3g} times golden's error rate, "
            f"so its design has check.max_loss = {allowed}"
        )
        design = design.with_values({"check.max_loss": allowed})
    return {**design_files(design, table, "tune")} | (
        {"states.png": state_diagram(table)} if free_memory else {}
    )


def _row(candidate: Candidate) -> dict[str, Any]:
    sizes = asdict(candidate.table.architecture)
    row = {"cost": candidate.cost, "ber": candidate.ber} | {key: sizes[key] for key in _SIZES}
    return row | {"accumulator_bits": candidate.table.architecture.accumulator.bits, "bits": candidate.bits}


def _times(rate: float, golden: float) -> str:
    return f"{rate / golden:.3f} × golden" if golden else ""
