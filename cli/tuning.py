"""What `nanorx tune` shows and writes."""

from dataclasses import asdict, dataclass, fields, replace
from typing import Any

from nanorx.golden import Link
from nanorx.golden.analysis import ErrorRate, TooLargeError
from nanorx.hdl_model import Core
from nanorx.hdl_model.synthesis import lut4
from nanorx.hdl_model.tools import YOSYS
from nanorx.receiver import Design, InputError, Table
from nanorx.receiver.design import design_files
from nanorx.receiver.design.ideal import ideal_design, is_ideal, restored, told_design
from nanorx.receiver.tuning import Candidate, Front, Tuned, cheapest, robustness, tune
from nanorx.receiver.tuning.rates import UNKNOWN
from nanorx.receiver.tuning.starts import highest_mean_count
from nanorx.sim.montecarlo import SimulatedRate
from nanorx.sim.rates import clock_faults, confirm, find_rate, rate_from, simulate_unsettled
from nanorx.sim.rates.loss import allowance
from nanorx.support.csv_text import csv_text
from nanorx.support.progress import working

from . import terminal
from .plots import as_png
from .plots.tune import pareto_plot, state_diagram
from .summaries.rate import rate_json, rate_text, tell_caveats
from .summaries.table import table_lines

_SIZES = {"reads": "reads", "memory_bits": "memory", "counter_bits": "counter", "weight_bits": "weight"}
_FEW_ERRORS = 200  # a search that counts fewer mostly follows chance


@dataclass
class Outcome:
    """`table` is None if the target was not met, and `missed` is set if it was on the ideal link alone."""

    design: Design
    table: Table | None
    interrupted: bool
    report: dict[str, Any]
    lines: list[str]
    files: dict[str, str | bytes]
    missed: bool = False


def better_table(original: Design, options: dict[str, Any]) -> Outcome:
    design = ideal_design(original)
    _warn_of_a_full_counter(design)
    try:
        with terminal.stoppable("Tuning") as progress:
            golden = find_rate(design, "golden")
            result = tune(design, **options, progress=progress, partial=True, second_opinion=_simulated)
    except TooLargeError as error:
        raise InputError(f"{design.path}: {error}; lower receiver.memory_bits") from None
    rates = {"golden": golden, "derived": result.derived_rate, "tuned": result.rate}
    report = result.rate.as_dict() | rate_json("derived", result.derived_rate) | rate_json("golden", golden)
    report |= {"search_history": result.search_history, "recovery_symbols": result.recovery_symbols}
    if result.search_symbols:
        report["search_symbols"] = result.search_symbols
    lines = [
        *_scope(original),
        *table_lines(result.table),
        f"Error rates ({_how_searched(result)}):",
        *terminal.columns(
            [f"  {name}", _times(rate, golden), rate_text(rate)] for name, rate in rates.items()
        ),
    ]
    tuned = design
    if result.levels != design.link.levels:
        tuned = design.with_values({"link.levels": list(result.levels)})
        golden = find_rate(tuned, "golden")
    if options["choose_levels"]:
        report["levels"] = result.levels
        lines.append(_levels_line(design, tuned))
    sizes = result.table.architecture
    if sizes.zones > sizes.levels and result.table.is_shift_register and not options["free_memory"]:
        terminal.warn("spare zones gain little with a shift register; add --free-memory")
    searched_bits = (result.search_symbols or 0) * sizes.bits_per_symbol
    if searched_bits and result.rate.ber * searched_bits < _FEW_ERRORS:
        terminal.warn(
            f"the search saw under {_FEW_ERRORS} errors in its {result.search_symbols:,} symbols, "
            "so a better table may well exist"
        )
    if result.table == design.table:
        lines.append("The search found no better table.")
    if options["tolerance"]:
        rates |= {"derived at its worst": result.derived_worst_rate, "tuned at its worst": result.worst_rate}
        report |= rate_json("worst", result.worst_rate)
        report |= rate_json("derived_worst", result.derived_worst_rate)
        lines.append(
            f"Worst within ±{options['tolerance']:.0%}: derived {result.derived_worst_rate}, "
            f"tuned {result.worst_rate}"
        )
    tell_caveats(rates)
    if result.recovery_symbols is not None:
        lines.append(f"From any state it recovers within {result.recovery_symbols} symbols.")
    tuned = restored(_allowing(tuned, result.table, result.rate.ber, golden.ber), result.table, original)
    files = _table_files(tuned, options["free_memory"])
    return Outcome(tuned, tuned.table, result.interrupted, _named(report, original), lines, files)


def smallest_design(
    original: Design, target: float | None, max_loss: float | None, cost: str | None, options: dict[str, Any]
) -> Outcome:
    design = ideal_design(original)
    golden = find_rate(design, "golden")
    cost = cost or ("lut4" if YOSYS.find() else "bits")
    if cost == "lut4":
        YOSYS.require()
    if max_loss is not None and not 0 < max_loss < float("inf"):
        raise InputError(f"--max-loss is {max_loss}; give a number above 0, such as 1.1")
    with terminal.stoppable("Searching") as progress:
        front = cheapest(
            design,
            min(max_loss * golden.ber, 0.499) if max_loss else target or 0.0,
            cost=(lambda each, table: lut4(Core(table, each.settings.core))) if cost == "lut4" else None,
            progress=progress,
            partial=True,
            second_opinion=_simulated,
            **options,
        )
    unit = "LUT4s" if cost == "lut4" else "bits"
    chosen = front.chosen
    genie = front.genie_rate
    has_zones = design.architecture.zones > 2
    rows = [_row(each, has_zones) | {"chosen": each is chosen} for each in front.points]
    report: dict[str, Any] = {
        "ber": chosen and chosen.ber,
        "reachable": bool(chosen),
        "target_ber": front.target,
        **rate_json("golden", golden),
        **(rate_json("genie", genie) if genie else dict.fromkeys(rate_json("genie", golden))),
        "cost_unit": cost,
        "chosen": chosen and _row(chosen, has_zones),
        "front": rows,
    }
    lines = _scope(original) + _front_lines(front, unit, has_zones)
    if options["choose_levels"] and front.points:
        report["levels"] = front.points[0].design.link.levels
        lines.append(_levels_line(design, front.points[0].design))
    files: dict[str, str | bytes] = {
        "pareto.csv": csv_text(rows),
        "pareto.png": as_png(pareto_plot(front, unit)),
    }
    bound = f"the genie bound with {front.most_reads} reads is {genie or 'too large to analyse'}"
    tell_caveats(
        {"golden": golden}
        | ({"genie": genie} if genie else {})
        | {f"{each.cost} {unit}": each.rate for each in front.points}
    )
    if not chosen:
        best = f"the best found is {front.points[-1].rate}, and " if front.points else ""
        lines.append(
            f"UNREACHABLE: the target is {front.target:.3e}, {best}{bound}; raise link.levels or link.slot_s"
        )
        return Outcome(design, None, front.interrupted, _named(report, original), lines, files)
    lines += [
        f"Cheapest for {front.target:.3e}: {chosen.cost} {unit}, with {chosen.rate}; {bound}",
        *table_lines(chosen.table),
    ]
    if chosen.table.tail and not original.settings.tracking.gain:
        terminal.warn("tail registers bear little gain error; set tracking.gain, or search with --tolerance")
    nominal = chosen.design.with_table(chosen.table)
    rate = find_rate(nominal)
    report |= rate.as_dict()
    tuned = _allowing(chosen.design, chosen.table, rate.ber, find_rate(nominal, "golden").ber)
    tuned = restored(tuned, chosen.table, original)
    files |= _table_files(tuned, options["free_memory"])
    return Outcome(tuned, tuned.table, front.interrupted, _named(report, original), lines, files)


def _front_lines(front: Front, unit: str, has_zones: bool) -> list[str]:
    headings = {"cost": unit} | _SIZES | {"accumulator_bits": "sum"}
    if has_zones:
        headings["zones"] = "zones"
    if any(each.table.tail for each in front.points):
        headings["tail_registers"] = "tail"
    rows = [[*headings.values(), "error rate", ""]]
    for each in front.points:
        row = _row(each, has_zones)
        rows.append([*(row[key] for key in headings), str(each.rate), "<" if each is front.chosen else ""])
    return terminal.columns(rows, ">" * len(headings))


def examine(outcome: Outcome, original: Design, seed: int, target: float | None = None) -> None:
    """Add a confirmation by Monte Carlo, and the rates on channels that differ from the model.

    A design with impairments or loops also gets its rates with those, which must meet any `target`.
    """
    bare = ideal_design(outcome.design)
    searched = outcome.report.get("ideal", outcome.report)
    try:
        with working("Confirming") as progress:
            simulated = confirm(bare, searched["ber"], seed + 1)
            progress(0.5, "other channels")
            rows = robustness(original.link, {"derived": ideal_design(original).table}, _simulated)
            tuned = robustness(bare.link, {"tuned": bare.table}, _simulated)
            real = None if is_ideal(original) else _real_rates(outcome.design, original, seed + 1)
    except KeyboardInterrupt:
        outcome.interrupted = True
        return
    rows = [row | more for row, more in zip(rows, tuned, strict=True)]
    searched["montecarlo"] = simulated
    outcome.report["robustness"] = rows
    outcome.files["robustness.csv"] = csv_text(rows)
    confirmation = rate_text(rate_from(simulated)) if simulated else "not simulated, as errors are too rare"
    outcome.lines.append(f"Check of the tuned table: {confirmation}")
    shown: list[list[object]] = [["channel", "off by", "derived", "tuned"]]
    for row in rows:
        rates = [
            ErrorRate(row[name], row[f"{name}_uncertainty"], settled=row[f"{name}_settled"])
            for name in ("derived", "tuned")
        ]
        shown.append([row["quantity"], f"{row['deviation']:+.0%}", *rates])
    outcome.lines += terminal.columns(shown, "<>")
    if real:
        _add_real_rates(outcome, real, target)


def _scope(design: Design) -> list[str]:
    if is_ideal(design):
        return []
    return [
        f"The search is for the bare table on the ideal link. Rates and sizes leave out {_left_out(design)}, "
        "unless they say otherwise. The new design keeps that."
    ]


def _left_out(design: Design) -> str:
    sections = {"[impairments]": not design.impairments.ideal, "[tracking]": design.adapts}
    return " and ".join(name for name, is_used in sections.items() if is_used)


def _named(report: dict[str, Any], design: Design) -> dict[str, Any]:
    """With impairments or loops, the search's rates move to `ideal`, so `ber` is always the real one."""
    if is_ideal(design):
        return report
    rate_keys = {each.name for each in fields(SimulatedRate)} | {"low", "high"}
    prefixes = ("derived_", "golden_", "genie_", "worst_")
    ideal = {key: value for key, value in report.items() if key in rate_keys or key.startswith(prefixes)}
    rest = {key: value for key, value in report.items() if key not in ideal}
    return {"ber": None, **rest, "ideal": ideal}


def _real_rates(tuned: Design, original: Design, seed: int) -> dict[str, ErrorRate]:
    return {
        "golden": find_rate(told_design(original) if original.wakes else original, "golden", seed=seed),
        "derived": find_rate(original, seed=seed),
        "tuned": find_rate(tuned, seed=seed),
    }


def _add_real_rates(outcome: Outcome, rates: dict[str, ErrorRate], target: float | None) -> None:
    tuned = rates["tuned"]
    left_out = _left_out(outcome.design)
    tell_caveats(rates)
    outcome.report |= tuned.as_dict()
    outcome.report |= rate_json("derived", rates["derived"]) | rate_json("golden", rates["golden"])
    outcome.lines.append(f"Error rates with {left_out}:")
    outcome.lines += terminal.columns([f"  {name}", rate_text(rate)] for name, rate in rates.items())
    if outcome.design.wakes:
        outcome.lines.append("  golden does not wake, and is told each packet's start")
    if target is None:
        if tuned.low > rates["derived"].high:
            terminal.warn(f"with {left_out} the tuned table is worse than the design's own; try --tolerance")
    elif clock_faults(tuned) or not (tuned.settled and tuned.high <= target):
        outcome.missed = True
        outcome.report["reachable"] = False
        causes = [f"the rate is {tuned}", *clock_faults(tuned)]
        outcome.lines.append(
            f"MISSED: the target of {target:.3e} is met on the ideal link, but with {left_out} "
            f"{', and '.join(causes)}; lower --target-ber, or add --tolerance"
        )


def _allowing(design: Design, table: Table, ber: float, golden: float) -> Design:
    """With a `check.max_loss` that lets `table` pass."""
    allowed = allowance(design, table, ber, golden)
    if allowed is not None:
        terminal.warn(
            f"this table has {ber / golden:.3g} times golden's error rate, "
            f"so its design has check.max_loss = {allowed}"
        )
        design = design.with_values({"check.max_loss": allowed})
    return design


def _table_files(design: Design, free_memory: bool) -> dict[str, str | bytes]:
    files: dict[str, str | bytes] = {**design_files(design, design.table, "tune")}
    if free_memory:
        files["states.png"] = as_png(state_diagram(design.table))
    return files


def _row(candidate: Candidate, with_zones: bool) -> dict[str, Any]:
    sizes = asdict(candidate.table.architecture)
    row = {"cost": candidate.cost, "ber": candidate.ber} | {key: sizes[key] for key in _SIZES}
    if with_zones:
        row["zones"] = sizes["zones"]
    row |= {"accumulator_bits": candidate.table.architecture.accumulator.bits, "bits": candidate.bits}
    row["tail_registers"] = candidate.design.tail_registers
    return row | {"uncertainty": candidate.rate.uncertainty, "settled": candidate.rate.settled}


def _simulated(link: Link, table: Table, analysed: ErrorRate) -> ErrorRate:
    rate = simulate_unsettled(link, table, analysed)
    if analysed is UNKNOWN and isinstance(rate, SimulatedRate):
        return replace(rate, fallback="the analysis cannot follow this design")
    return rate


def _how_searched(result: Tuned) -> str:
    if result.search_symbols:
        return f"the search counted errors in {result.search_symbols:,} other symbols"
    bits = result.search_history * result.table.architecture.bits_per_symbol
    return f"the search followed {bits} earlier bits"


def _levels_line(given: Design, tuned: Design) -> str:
    old, new = (", ".join(f"{level:g}" for level in each.link.levels) for each in (given, tuned))
    if old == new:
        return "The search found no better levels."
    return f"The sender must use the levels [{new}]. Golden and derived are for the design's [{old}]."


def _warn_of_a_full_counter(design: Design) -> None:
    highest = design.architecture.count.highest
    most = highest_mean_count(design.link)
    if most > highest:
        terminal.warn(
            f"the highest level brings about {most:,.0f} molecules to a read, and the counter ends at "
            f"{highest:,}; raising receiver.counter_bits may gain more than tuning"
        )


def _times(rate: ErrorRate, golden: ErrorRate) -> str:
    return f"{rate.ber / golden.ber:.3f} × golden" if golden.ber else ""
