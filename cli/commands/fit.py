from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from nanorx.support.progress import working
from nanorx.support.wording import digits, several

from .. import terminal
from ..options import AsJson, Assignments, BitsFile, DesignFile, Force, OutFolder, open_design

if TYPE_CHECKING:
    from nanorx.receiver import Design
    from nanorx.receiver.fitting import Fit

_METHODS = {
    "mlda": "MLDA from fitted taps",
    "equaliser": "an equaliser from fitted taps",
    "signed": "signed weights, trained directly",
}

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

    from ..outputs import require_writable, write_outputs
    from ..plots import as_pngs
    from ..plots.fit import fit_plots
    from ..summaries.score import score_lines
    from ..summaries.table import table_lines

    design = open_design(path, assignments)
    require_writable(
        out, ["design.toml", "table.json", "taps.csv"], command="fit", force=force, design=design, table=None
    )
    with working("Fitting"), _sent_bits(design, bits, training_packets, training_seed) as bits:
        result = fitting.fit(design, capture, train, bits=bits, timing=find_timing, auto=auto)
    if result.doubts and not auto:
        terminal.warn(_TRY_AUTO)
    files = result.files() | as_pngs(fit_plots(result))
    written = write_outputs(out, files, command="fit", force=force, design=design, table=result.table)

    settings, response = result.design.settings, result.response
    tried = ", ".join(
        f"{errors} for {_METHODS[name]}" for name, errors in sorted(result.validation_errors.items())
    )
    lines = [
        *_reason_lines(result),
        *table_lines(result.table),
        f"Chosen: {_METHODS[result.method]}",
        f"  errors in cross-validation on {result.train:,} symbols: {tried}",
    ]
    lines += _choice_lines(result)
    is_same_slot = settings.link.slot_s == design.settings.link.slot_s
    is_same_start = design.wakes or settings.capture.start_s == design.settings.capture.start_s
    if find_timing or not is_same_slot or not is_same_start:
        start = "" if settings.capture.start_s is None else f" from {settings.capture.start_s:.6g} s"
        lines.append(f"Timing: slots of {settings.link.slot_s:.6g} s{start}")
        if is_same_slot:
            lines.append("  that is link.slot_s, since the training symbols show no other period")
    if settings.capture.gain is not None:
        offset = f"{'+' if settings.capture.offset < 0 else '-'} {abs(settings.capture.offset):.4g}"
        lines.append(f"Counts: {settings.capture.gain:.4g} × (mean reading {offset})")
    lines += _front_end_lines(result)
    lines.append(_channel_line(result))
    accord_errors = None
    if result.capture.is_plain_binary and result.tested:
        accord_errors = result.capture.plain_binary_errors(result.decoded.bits, result.test_start)
    lines += _test_lines(result, accord_errors)
    if overflows := int(result.decoded.counter_overflows.sum()):
        terminal.warn(
            f"the counter overflowed in {overflows:,} symbols; "
            "raise receiver.counter_bits or lower capture.gain"
        )
    report = {
        key: getattr(result, key) for key in ("method", "train", "tested", "validation_errors", "is_poisson")
    }
    report |= {key: getattr(result, key) if result.tested else None for key in ("errors", "threshold_errors")}
    report |= {
        "dispersion": response.dispersion,
        "taps": response.taps,
        "noise": response.noise,
        "files": written,
        "doubts": list(result.doubts),
    }
    if auto:
        report["auto"] = [reason._asdict() for reason in result.reasons]
    if result.capture.levels > 2:
        report["levels"] = list(response.levels)
    if design.architecture.looks_ahead or result.table.architecture.looks_ahead:
        report["delay"] = settings.receiver.delay
        report["delay_errors"] = {str(delay): errors for delay, errors in result.delay_errors.items()}
    if accord_errors is not None:
        report["accord_errors"] = accord_errors
    if result.followed:
        report |= {"slips": result.slips if result.tested else None, "tracking": result.followed.as_dict()}
        lines += ["The whole recording, with the loops:"]
        lines += [f"  {line}" for line in score_lines(result.followed)]
    if result.received:
        lines += score_lines(result.received)
        report |= result.received.as_dict() | {
            "separation": result.separation,
            "start_spread": result.start_spread,
        }
    report |= {"slot_s": settings.link.slot_s} | settings.capture.model_dump(
        include={"start_s", "gain", "offset"}
    )
    terminal.finish(report, [*lines, f"Wrote to {out}: {', '.join(files)}"], as_json)


@contextmanager
def _sent_bits(design: "Design", bits: Path | None, packets: int | None, seed: int) -> Iterator[Path | None]:
    """The file of `bits`, or one that has the sender sketch's training packets."""
    from nanorx.receiver import InputError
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


def _reason_lines(result: "Fit") -> list[str]:
    rows = []
    for key, value, score, other, other_score in result.reasons:
        if other is None:
            why = "no errors were left for more to cure"
        elif other_score is None:
            why = f"{str(other).lower()} could not be fitted"
        else:
            verdict = "is worse" if other < value else "is not clearly better"
            why = f"{str(other).lower()} {verdict}: {other_score:.2f} errors against {score:.2f}"
        rows.append([f"  {key} = {str(value).lower()}", why])
    if not rows:
        return []
    heading = "Sizes, by the errors and near misses in held-out symbols, with the gain and the clock varied:"
    return [heading, *terminal.columns(rows)]


def _choice_lines(result: "Fit") -> list[str]:
    sizes = result.table.architecture
    lines = []
    if len(result.delay_errors) > 1 or (sizes.looks_ahead and not result.reasons):
        tried = ", ".join(f"{errors} for delay {delay}" for delay, errors in result.delay_errors.items())
        lines.append(f"Look-ahead: delay = {sizes.delay}, the shortest that no other clearly beats")
        lines.append(f"  errors in cross-validation: {tried}")
    if sizes.levels > 2:
        levels = ", ".join(f"{level:.4g}" for level in result.response.levels)
        lines.append(f"Levels: {levels}, on the scale of the largest in link.levels")
    if result.table.loops and (timing := result.table.loops.timing):
        lines.append(f"Timing loop: {timing.ticks} ticks a slot, and {several(timing.views, 'view')}")
    if sizes.zones > sizes.levels:
        lines.append(
            f"Zones: {sizes.levels} of {sizes.zones} are used; `nanorx tune --free-memory` can use more"
        )
    return lines


def _front_end_lines(result: "Fit") -> list[str]:
    """A fitted front end, in the recording's own units."""
    from nanorx.receiver.table.front_end import FRACTION_BITS

    table, settings = result.table, result.design.settings
    if (front_end := table.front_end) is None:
        return []
    tick_s = settings.link.slot_s / table.ticks
    step = settings.capture.sample_step if front_end.sensor else 1.0
    lines = []
    if sensor := front_end.sensor:
        unit = "the recording's own whole numbers" if step == 1 else f"the readings in steps of {step:g}"
        sign = ", inverted" if sensor.inverted else ""
        lines.append(f"Samples: {unit}, one every {1e3 * tick_s:.4g} ms{sign}")
    if wake := front_end.wake:
        slack, margin = (step * level / 2**FRACTION_BITS for level in (wake.slack, wake.margin))
        lines += [
            f"Wake: at a CUSUM of {margin:.3g}, with a drift of {slack:.3g} a tick; "
            f"then it waits {wake.wait * tick_s:.4g} s",
            f"  the weakest start is {result.separation:.2g} times as high as the highest idle CUSUM",
            f"  the training packets start within {result.start_spread:.2f} slot of each other",
        ]
    if correlate := front_end.correlate:
        lines.append(
            f"Correlate: a template of {correlate.span * tick_s:.4g} s, in the wait's last "
            f"{correlate.window * tick_s:.4g} s; then it holds for {correlate.hold * tick_s:.4g} s"
        )
    return lines


def _test_lines(result: "Fit", accord_errors: int | None) -> list[str]:
    if not result.tested:
        return ["Not tested: no symbols are left after the training ones"]
    tested = f"{result.tested // result.capture.bits_per_symbol:,} symbols"
    plain = "a plain threshold"
    if result.capture.levels > 2:
        tested += f", of {result.tested:,} bits"
        plain = "plain thresholds"
    slips = ""
    if result.followed:
        slips = f", and {result.slips:,} slipped slots"
        plain += " and no loops"
    lines = [f"Errors in the other {tested}: {result.errors:,}{slips} ({plain}: {result.threshold_errors:,})"]
    if accord_errors is not None:
        lines.append(
            f"  those are Gray-coded bits; in AcCoRD's own plain binary, {accord_errors:,} are wrong"
        )
    return lines


def _channel_line(result: "Fit") -> str:
    if result.received:
        return "The design has no channel model, since taps do not show what wakes the receiver"
    if not result.counted:
        return "Spread: the reads are scaled readings and not counts, so the design has no channel model"
    spread = f"Spread: {result.response.dispersion:.3g} times the variance of Poisson counts"
    if not result.response.is_even:
        spread += ", but not alike in weak and strong reads"
    return f"{spread}, so the design has {'the fitted channel' if result.is_poisson else 'no channel model'}"
