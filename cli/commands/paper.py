from nanorx.support.progress import working, working_through

from .. import terminal
from ..options import AsJson, Force, OutFolder

_LABELS = {"yes": "holds", "partly": "partly", "no": "FAILS"}


def paper(out: OutFolder, force: Force = False, as_json: AsJson = False) -> None:
    """Redraw the paper's figures, and check its claims.

    The paper is "Receivers for Diffusion-Based Molecular Communication: Exploiting Memory and Sampling Rate",
    by Mosayebi and others. Each figure comes with its numbers as CSV.

    Examples:
        nanorx paper --out paper
    """
    from nanorx.sim.paper.claims import claims, needed_points
    from nanorx.sim.paper.figures import FIGURES
    from nanorx.sim.paper.points import work_out
    from nanorx.support.csv_text import csv_text

    from ..outputs import OutputFolder
    from ..plots import as_png
    from ..plots.paper import paper_plot

    names = [f"{name}.{suffix}" for name in FIGURES for suffix in ("csv", "png")]
    folder = OutputFolder(out, "paper", force, design=None)
    folder.require_writable([*names, "claims.csv", "claims.md"], table=None)
    drawn = [
        point for figure in FIGURES.values() for curve in figure.curves for point in figure.points(curve)
    ]
    with working("Working out the paper") as progress:
        results = work_out([*drawn, *needed_points()], progress)
    found = list(claims(results))
    records = [
        {"claim": each.claim, "paper": each.paper, "ours": each.ours, "holds": each.holds} | each._asdict()
        for each in found
    ]
    rows = [["claim", "the paper", "ours", "holds"]]
    rows += [[each.claim, each.paper, each.ours, each.verdict + _caveat(each.unsettled)] for each in found]
    files: dict[str, str | bytes] = {
        "claims.csv": csv_text(records),
        "claims.md": "".join(f"| {' | '.join(row)} |\n" for row in [rows[0], ["---"] * 4, *rows[1:]]),
    }
    for name, figure in working_through("Drawing the figures", FIGURES.items()):
        table = figure.rows(results)
        files |= {f"{name}.csv": csv_text(table), f"{name}.png": as_png(paper_plot(figure, table))}
    written = folder.write(files, table=None)
    lines = [
        f"{_LABELS[each.verdict]:6}  {each.claim}\n"
        f"          paper: {each.paper}; ours: {each.ours}{_caveat(each.unsettled)}"
        for each in found
    ]
    lines.append(f"Wrote {len(FIGURES)} figures with their CSV files, and the claims, to {out}")
    terminal.finish({"claims": records, "files": written}, lines, as_json)


def _caveat(unsettled: int) -> str:
    return f" (unsure: {unsettled} of its error rates did not settle)" if unsettled else ""
