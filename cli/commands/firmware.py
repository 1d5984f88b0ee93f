from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from nanorx.support.errors import InputError
from nanorx.support.progress import working

from .. import own_design as own
from .. import terminal
from ..options import (
    AsJson,
    Assignments,
    CaptureFile,
    DesignFile,
    Force,
    OptionalOutFolder,
    Prefix,
    Seed,
    TrafficSymbols,
    open_capture,
    open_design,
)

if TYPE_CHECKING:
    from nanorx.receiver.formats import Firmware
    from nanorx.receiver.formats.link_ends import LinkEnds


def firmware(
    path: DesignFile,
    more_sources: own.MoreSources = None,
    out: OptionalOutFolder = None,
    target: Annotated[
        Literal["host", "avr", "avr-mega", "cortex-m0", "rv32"] | None,
        typer.Option(
            metavar="NAME", help="The processor to test on. Default: host, if there is a C compiler."
        ),
    ] = None,
    assignments: Assignments = None,
    prefix: Prefix = "nanorx",
    loadable: Annotated[
        bool, typer.Option("--loadable", help="Take the table from a binary image at run time.")
    ] = False,
    as_is: Annotated[
        bool, typer.Option("--as-is", help="Write nothing: test the files in --out as they are.")
    ] = False,
    sources: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE...", help="Test these C files, with their adapter.", rich_help_panel=own.OWN_DESIGN
        ),
    ] = None,
    includes: own.Includes = None,
    defines: own.Defines = None,
    capture: CaptureFile = None,
    symbols: TrafficSymbols = 2000,
    seed: Seed = 1,
    force: Force = False,
    as_json: AsJson = False,
    arduino: Annotated[
        bool,
        typer.Option("--arduino", help="Write a library for Arduino, PlatformIO and CMake, with sketches."),
    ] = False,
) -> None:
    """Write the receiver as C, and test it against the model.

    The C comes with a self-test. Give --out to write it, or --sources to test your own C instead.
    --arduino adds a sender and a logger, which need no table.

    Examples:
        nanorx firmware design.toml --out firmware
        nanorx firmware design.toml --out firmware --target avr
        nanorx firmware design.toml --sources decoder.c adapter.c
    """
    from nanorx.receiver.formats import ArduinoLibrary, Firmware
    from nanorx.receiver.formats.arduino import SOURCE_FOLDER
    from nanorx.receiver.formats.link_ends import LinkEnds
    from nanorx.sim.targets import UserC, firmware_folder, run_firmware
    from nanorx.sim.targets.build import COMPILERS
    from nanorx.sim.targets.session import require_tools

    from ..outputs import OutputFolder
    from ..summaries.firmware import firmware_json, firmware_lines, library_line, library_warnings

    if more_sources and not sources:
        raise InputError(f"unexpected argument {more_sources[0]}: C files follow --sources")
    if sources and (out or as_is or loadable or arduino):
        raise InputError(
            "--sources tests your own C and writes nothing; "
            "leave out --out, --as-is, --loadable and --arduino"
        )
    if not (sources or out):
        raise InputError("give --out DIR for the generated C, or --sources FILES to test your own")
    user = UserC([*(sources or []), *(more_sources or [])], includes or [], defines or [])
    design = open_design(path, assignments)
    ends = LinkEnds(design, prefix) if arduino else None
    if ends and out and not design.has_table and not (as_is or loadable or capture or target):
        return _without_receiver(ends, out, force, seed, as_json)
    source = Firmware(design.table, prefix, design.name, loadable, design.settings.link.slot_s)
    library = ArduinoLibrary(source, design.settings.capture.sample_step) if arduino else None
    recorded = open_capture(capture, design)
    if target is None and (as_is or sources or capture or COMPILERS["host"].tool.find()):
        target = "host"
    if target:
        require_tools(target)
    files = None
    written = []
    lines = []
    if out and as_is:
        folder = out / SOURCE_FOLDER if library else out
        files = _files_in(folder, source)
        user = UserC(includes=[*user.includes, folder], defines=user.defines)
    elif out:
        files = firmware_folder(source)
        outputs = library.files(files | ends.sources()) | ends.sketches() if library and ends else files
        written = OutputFolder(out, "firmware", force, design).write(outputs, design.table)
        lines.append(f"Wrote to {out}: {', '.join(outputs)}")
        if library:
            lines.append(library_line(library))
            for warning in library_warnings(library, out):
                terminal.warn(warning)
    if not target:
        lines.append("C: not run, because no C compiler was found")
        return terminal.finish({"files": written, "mismatches": None, "flash_bytes": None}, lines, as_json)
    with working("Testing the C"):
        result = run_firmware(
            design,
            target,
            symbols=symbols,
            seed=seed,
            capture=recorded,
            prefix=prefix,
            loadable=loadable,
            sources=files,
            user=user,
        )
    report: dict[str, Any] = firmware_json(result) | {"files": written}
    lines += firmware_lines(result)
    if ends and out:
        report["sender_mismatches"] = _test_sender(ends, out, seed, lines)
    passed = result.passed and not report.get("sender_mismatches")
    return terminal.finish(report | {"passed": passed}, lines, as_json, passed=passed)


def _without_receiver(ends: "LinkEnds", out: Path, force: bool, seed: int, as_json: bool) -> None:
    from ..outputs import OutputFolder

    outputs = ends.library()
    written = OutputFolder(out, "firmware", force, ends.design).write(outputs, table=None)
    lines = [
        f"Wrote to {out}: {', '.join(outputs)}",
        "There is no receiver yet, since the design has no table; `nanorx fit` learns one from a log",
    ]
    mismatches = _test_sender(ends, out, seed, lines)
    report = {"files": written, "mismatches": None, "flash_bytes": None, "sender_mismatches": mismatches}
    terminal.finish(report, lines, as_json, passed=not mismatches)


def _test_sender(ends: "LinkEnds", out: Path, seed: int, lines: list[str]) -> int | None:
    """The wrong packets of the encoder in `out`, if it has one and that can be run. It adds to `lines`."""
    from nanorx.receiver.formats.arduino import SOURCE_FOLDER
    from nanorx.sim.targets.build import COMPILERS
    from nanorx.sim.targets.sender import run_sender

    if not ends.logger:
        terminal.warn("there is no logger, since the reads are too short for its serial port")
    paths = [out / SOURCE_FOLDER / name for name in ends.sources()]
    if not (ends.sender and all(map(Path.is_file, paths))):
        return None
    if not COMPILERS["host"].tool.find():
        lines.append("The sender's C: not run, because no C compiler was found")
        return None
    result = run_sender(ends.sender, {path.name: path.read_bytes() for path in paths}, seed)
    lines.append(f"The sender's C on host: {result.packets} packets, {result.mismatches} mismatches")
    return result.mismatches


def _files_in(folder: Path, source: "Firmware") -> dict[str, str | bytes]:
    """The receiver's C in `folder`, with its self-test and image if they are there."""
    from nanorx.sim.targets.selftest import self_test_name

    needed = list(source.files())
    if not all((folder / name).is_file() for name in needed):
        raise InputError(
            f"{folder} lacks {' or '.join(needed)}; give the folder and --prefix that they were made with"
        )
    paths = [folder / name for name in (*needed, self_test_name(source), "table.bin")]
    return {path.name: path.read_bytes() for path in paths if path.is_file()}
