from typing import Annotated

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
    from nanorx.golden.analysis import highest_rate, theorem_2_conditions, theorem_2_levels
    from nanorx.receiver import InputError
    from nanorx.sim.rates import analyse

    design = open_design(path, assignments)
    link = design.link
    if target_ber is not None and not 0 < target_ber < 0.5:
        raise InputError(f"--target-ber is {target_ber}; give a number between 0 and 0.5")
    if target_ber and isinstance(link.channel, Measured):
        raise InputError(f"{path}: measured taps hold for one slot length only; leave out --target-ber")
    names = ["conventional", "fixed", "golden", *["genie_threshold"] * (link.window == 1), "genie"]
    rows, report = [["decoder", "error rate", "highest bit/s" if target_ber else ""]], {}
    with terminal.progress("Analysing") as progress:
        for number, name in enumerate(names):
            progress(number / len(names), name)
            found: dict[str, float | None] = {"ber": analyse(design, name).ber}
            if target_ber:
                found["highest_rate"] = highest_rate(
                    link,
                    lambda other, name=name: (
                        analyse(design.with_values({"link.slot_s": other.slot_s}), name).ber
                    ),  # type: ignore[misc]
                    target_ber,
                )
            report[name] = found
            rows.append(
                [name, *("none" if value is None else f"{value:.3g}" for value in found.values()), ""][:3]
            )
    lines, theorem = terminal.columns(rows), None
    if link.window == 1 and link.levels[0] == 0:
        conditions, levels = theorem_2_conditions(link), theorem_2_levels(link)
        smallest, largest = levels or (None, None)
        theorem = vars(conditions) | {"holds": conditions.holds, "smallest_level": smallest}
        theorem["largest_level"] = None if largest == float("inf") else largest
        met = f"s from {levels[0]:.4g} to {levels[1]:.4g} meets them" if levels else "no s meets them"
        lines.append(f"Theorem 2's conditions {'hold' if conditions.holds else 'do not hold'}; {met}")
    terminal.finish({**report, "theorem_2": theorem}, lines, as_json)
