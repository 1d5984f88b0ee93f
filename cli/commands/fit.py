from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from nanorx.support.errors import InputError
from nanorx.support.progress import working
from nanorx.support.wording import digits

from .. import terminal
from ..options import AsJson, Assignments, BitsFile, DesignFile, Force, OutFolder, open_design

if TYPE_CHECKING:
    from nanorx.receiver import Design

_TRY_AUTO = "`nanorx fit --auto` finds the timing, and chooses each size and block that the design leaves out"


def fit(
    path: DesignFile,
    capture: Annotated[list[Path], typer.Argument(metavar="CAPTURE...", help="The recordings.")],
    out: OutFolder,
    train: Annotated[
        int | None, typer.Option(metavar="K", help="Use only the first K symbols; the rest test the result.")
    ] = None,
    bits: BitsFile = None,
    find_timing: Annotated[
        bool, typer.Option("--find-timing", help="Find the start, and the period near link.slot_s.")
    ] = False,
    auto: Annotated[
        bool,
        typer.Option("--auto", help="Find the timing, and choose the sizes and blocks that DESIGN omits."),
    ] = False,
    assignments: Assignments = None,
    force: Force = False,
    as_json: AsJson = False,
    training_packets: Annotated[
        int | None,
        typer.Option(min=1, max=10_000, metavar="N", help="In place of --bits: the sender sketch's first N."),
    ] = None,
    training_seed: Annotated[
        int, typer.Option(min=0, max=2**32 - 1, metavar="N", help="That sketch's TRAINING_SEED.")
    ] = 1,
) -> None:
    """Learn a design and its table from recordings.

    It needs the bits that were sent. DESIGN gives the slot and the word lengths, and its [capture] section
    says how to read the files.

    Examples:
        nanorx fit design.toml trace.csv --bits bits.txt --train 200 --out fitted
        nanorx fit design.toml logs/*.txt --bits bits.txt --auto --out fitted
    """
    from nanorx.receiver import fitting

    from ..outputs import OutputFolder
    from ..plots import as_pngs
    from ..plots.fit import fit_plots
    from ..summaries.fit import fit_json, fit_lines

    design = open_design(path, assignments)
    folder = OutputFolder(out, "fit", force, design)
    folder.require_writable(["design.toml", "table.json", "taps.csv"], table=None)
    with working("Fitting"), _sent_bits(design, bits, training_packets, training_seed) as bits:
        result = fitting.fit(design, capture, train, bits=bits, timing=find_timing, auto=auto)
    if result.doubts and not auto:
        terminal.warn(_TRY_AUTO)
    files = result.files() | as_pngs(fit_plots(result))
    written = folder.write(files, result.table)
    if overflows := int(result.decoded.counter_overflows.sum()):
        terminal.warn(
            f"the counter overflowed in {overflows:,} symbols; "
            "raise receiver.counter_bits or lower capture.gain"
        )
    report = fit_json(result, design, auto) | {"files": written}
    lines = [*fit_lines(result, design, find_timing), f"Wrote to {out}: {', '.join(files)}"]
    terminal.finish(report, lines, as_json)


@contextmanager
def _sent_bits(design: "Design", bits: Path | None, packets: int | None, seed: int) -> Iterator[Path | None]:
    """The file of `bits`, or one that has the sender sketch's training packets."""
    from nanorx.receiver.formats.sender import Sender
    from nanorx.support.tools import scratch_folder

    if not packets:
        yield bits
        return
    if bits:
        raise InputError("give either --bits or --training-packets")
    lines = map(digits, Sender(design).training_bits(packets, seed))
    with scratch_folder({"training_bits.txt": "\n".join(lines)}) as folder:
        yield folder / "training_bits.txt"
