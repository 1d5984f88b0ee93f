from typing import Annotated, Any

import typer

from .. import terminal
from ..options import AsJson, Assignments, DesignFile, open_design


def bounds(
    path: DesignFile,
    target_ber: Annotated[
        float | None, typer.Option(help="Also find the highest rate that meets this.")
    ] = None,
    assignments: Assignments = None,
    as_json: AsJson = False,
) -> None:
    """Set the design beside the paper's bounds and Theorem 2."""
    from nanorx.golden import Measured
    from nanorx.golden.analysis import theorem_2_conditions, theorem_2_levels
    from nanorx.receiver import InputError
    from nanorx.sim.rates import fastest, find_rate

    from ..summaries.rate import tell_caveats

    design = open_design(path, assignments)
    link = design.link
    if target_ber is not None and not 0 < target_ber < 0.5:
        raise InputError(f"--target-ber is {target_ber}; give a number between 0 and 0.5")
    if target_ber and isinstance(link.channel, Measured):
        raise InputError(f"{path}: measured taps hold for one slot length only; leave out --target-ber")
    names = ["conventional", "fixed", "golden", *["genie_threshold"] * (link.window == 1), "genie"]
    rows = [
        ["decoder", "error rate", "method"] + (["highest bit/s", "error rate there"] if target_ber else [])
    ]
    report: dict[str, Any] = {}
    rates = {}
    with terminal.progress("Analysing") as progress:
        for number, name in enumerate(names):
            progress(number / len(names), name)
            rates[name] = rate = find_rate(design, name)
            report[name] = rate.as_dict()
            rows.append([name, str(rate), rate.method])
            if target_ber:
                speed, there = fastest(design, name, target_ber) or (None, None)
                report[name] |= {"highest_rate": speed, "at_highest_rate": there and there.as_dict()}
                rows[-1] += [f"{speed:.3g}", str(there)] if there else ["none", ""]
                if there:
                    rates[f"{name} at its highest bit rate"] = there
    tell_caveats(rates)
    lines, theorem = terminal.columns(rows), None
    if link.window == 1 and link.levels[0] == 0:
        conditions, levels = theorem_2_conditions(link), theorem_2_levels(link)
        smallest, largest = levels or (None, None)
        theorem = vars(conditions) | {"holds": conditions.holds, "smallest_level": smallest}
        theorem["largest_level"] = None if largest == float("inf") else largest
        met = f"s from {levels[0]:.4g} to {levels[1]:.4g} meets them" if levels else "no s meets them"
        lines.append(f"Theorem 2's conditions {'hold' if conditions.holds else 'do not hold'}; {met}")
    terminal.finish({**report, "theorem_2": theorem}, lines, as_json)
