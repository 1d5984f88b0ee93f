from typing import TYPE_CHECKING, Annotated, Any

import typer

from nanorx.support.errors import InputError
from nanorx.support.progress import working

from .. import terminal
from ..options import AsJson, Assignments, DesignFile, open_design

if TYPE_CHECKING:
    from nanorx.golden import Link
    from nanorx.receiver import Design


def bounds(
    path: DesignFile,
    target_ber: Annotated[
        float | None,
        typer.Option(metavar="RATE", help="Also find each decoder's highest bit rate with this error rate."),
    ] = None,
    assignments: Assignments = None,
    as_json: AsJson = False,
) -> None:
    """Compare the design with simpler decoders and with bounds.

    sequence is a Viterbi detector that waits for later symbols, in floating point.
    It also says whether the conditions of the paper's Theorem 2 hold.

    Examples:
        nanorx bounds design.toml
        nanorx bounds design.toml --set receiver.reads=1 --target-ber 0.005
    """
    from nanorx.golden import Measured
    from nanorx.receiver.design.ideal import told_design
    from nanorx.sim.rates import clock_faults, fastest, find_rate
    from nanorx.sim.rates.sequence import has_sequence_rate, sequence_rate

    from ..summaries.rate import tell_caveats

    design = open_design(path, assignments)
    link = design.link
    if target_ber is not None and not 0 < target_ber < 0.5:
        raise InputError(f"--target-ber is {target_ber}; give a number between 0 and 0.5")
    if target_ber and isinstance(link.channel, Measured):
        raise InputError(f"{path}: measured taps hold for one slot length only; leave out --target-ber")
    names = ["conventional", "fixed", "golden", "genie_threshold", "genie"]
    # The references have no loops, so they are told what the design's loops have to find.
    reference = told_design(design) if design.adapts else design
    if link.window > 1 or len(link.levels) > 2 or not reference.impairments.fixed:
        names.remove("genie_threshold")
    rows = [["decoder", "error rate", "method"]]
    if target_ber:
        rows[0] += ["highest bit/s", "error rate there"]
    report: dict[str, Any] = {}
    rates = {}
    with working("Comparing decoders") as progress:
        for number, name in enumerate(names):
            progress(number / len(names), name)
            compared = design if name == "fixed" else reference
            rates[name] = rate = find_rate(compared, name)
            report[name] = rate.as_dict()
            rows.append([name, str(rate), rate.method])
            if target_ber:
                speed, there = fastest(compared, name, target_ber) or (None, None)
                report[name] |= {"highest_rate": speed, "at_highest_rate": there and there.as_dict()}
                rows[-1] += [f"{speed:.3g}", str(there)] if there else ["none", ""]
                if there:
                    rates[f"{name} at its highest bit rate"] = there
        if has_sequence_rate(reference):
            rates["sequence"] = rate = sequence_rate(reference, at_most=rates["golden"].high)
            report["sequence"] = rate.as_dict()
            row = ["sequence", str(rate), rate.method]
            if target_ber:
                row += ["not sought", ""]
            rows.insert(names.index("golden") + 2, row)
    tell_caveats(rates)
    theorem, verdict = _theorem_2(link)
    notes = _limits_of_the_bounds(design) + _on_the_real_link(design, reference, theorem is not None)
    notes += [f"With fixed, {fault}." for fault in clock_faults(rates["fixed"])]
    report["theorem_2"] = theorem
    if notes:
        report["notes"] = notes
    terminal.finish(report, [*terminal.columns(rows), *verdict, *notes], as_json)


def _theorem_2(link: "Link") -> tuple[dict[str, Any] | None, list[str]]:
    """Its JSON and its line of text, if it applies."""
    from nanorx.golden.analysis import theorem_2_conditions, theorem_2_levels
    from nanorx.golden.analysis.parts import theorem_2_applies

    if not theorem_2_applies(link):
        return None, []
    conditions = theorem_2_conditions(link)
    levels = theorem_2_levels(link)
    smallest, largest = levels or (None, None)
    theorem = vars(conditions) | {"holds": conditions.holds, "smallest_level": smallest}
    theorem["largest_level"] = None if largest == float("inf") else largest
    met = f"s from {levels[0]:.4g} to {levels[1]:.4g} meets them" if levels else "no s meets them"
    return theorem, [f"Theorem 2's conditions {'hold' if conditions.holds else 'do not hold'}; {met}"]


def _limits_of_the_bounds(design: "Design") -> list[str]:
    """Where the design goes beyond the two levels and the one threshold that the paper's bounds are for."""
    import numpy as np

    link = design.link
    notes = []
    if len(link.levels) > 2:
        notes.append(f"genie_threshold and Theorem 2 have no meaning with {len(link.levels)} levels.")
        notes.append(
            "genie has the fewest wrong symbols. Where many are wrong, fewer wrong bits are possible."
        )
    elif link.looks_ahead:
        notes.append("genie_threshold and Theorem 2 have no meaning with look-ahead.")
    elif link.window == 1 and design.tail_registers:
        notes.append("Tail registers add to the memory, so genie_threshold does not bound this design.")
    elif link.window == 1 and np.count_nonzero(np.diff(design.table.symbols), axis=1).max() > 1:
        notes.append("The table's decision is no single threshold, so genie_threshold does not bound it.")
    if link.looks_ahead:
        notes.append("genie is told the later symbols too, so it can lie far below every real receiver.")
    return notes


def _on_the_real_link(design: "Design", reference: "Design", has_theorem: bool) -> list[str]:
    """What the rows mean with impairments or loops. All but `fixed` are those of `reference`."""
    from nanorx.receiver.design.ideal import what_is_told
    from nanorx.sim.rates.sequence import has_sequence_rate

    notes = []
    if not design.impairments.ideal:
        notes.append(f"Impairments: {design.impairments}.")
    if design.adapts:
        notes.append(f"fixed is the closed loop. The others have no loops, but {what_is_told(design)}.")
    if design.settings.tracking.timing:
        notes.append("A timing loop chooses its own reads, so a genie is a reference for it and no bound.")
    if not reference.impairments.ideal:
        notes.append("A genie is told the impairments, and has the same reads. No table is told them.")
    if not reference.impairments.fixed:
        notes.append("genie_threshold has no meaning with a clock error, jitter or a random phase.")
    if not has_sequence_rate(reference):
        notes.append("sequence is left out, since it needs the sender's clock and phase.")
    elif not reference.impairments.ideal:
        notes.append("sequence is told the gain and the background too.")
    if has_theorem and not design.impairments.ideal:
        notes.append("Theorem 2 is about the link without its impairments.")
    return notes
