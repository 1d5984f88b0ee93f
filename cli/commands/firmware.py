from typing import Annotated, Literal

import typer

from .. import terminal
from ..options import (
    AsJson,
    Assignments,
    CaptureFile,
    DesignFile,
    Force,
    OutFolder,
    Prefix,
    Seed,
    TrafficSymbols,
    open_capture,
    open_design,
)


def firmware(
    path: DesignFile,
    out: OutFolder,
    target: Annotated[
        Literal["host", "avr", "cortex-m0", "rv32"] | None,
        typer.Option(help="Compile and run it against the model. Default: host, if there is a C compiler."),
    ] = None,
    assignments: Assignments = None,
    prefix: Prefix = "nanorx",
    loadable: Annotated[
        bool, typer.Option("--loadable", help="Take the table from a binary image at run time.")
    ] = False,
    as_is: Annotated[
        bool, typer.Option("--as-is", help="Write nothing: test the files in --out as they are.")
    ] = False,
    capture: CaptureFile = None,
    symbols: TrafficSymbols = 2000,
    seed: Seed = 1,
    force: Force = False,
    as_json: AsJson = False,
) -> None:
    """Write the receiver as C, with a self-test, and run it against the model."""
    from nanorx.receiver import InputError
    from nanorx.receiver.formats import Firmware
    from nanorx.sim.targets import firmware_folder, run_firmware
    from nanorx.sim.targets.build import COMPILERS
    from nanorx.sim.targets.session import require_tools

    from ..outputs import write_outputs
    from ..summaries.firmware import firmware_json, firmware_lines

    design = open_design(path, assignments)
    source, recorded = Firmware(design.table, prefix, design.name, loadable), open_capture(capture, design)
    if target is None and (as_is or capture or COMPILERS["host"].tool.find()):
        target = "host"
    if target:
        require_tools(target)
    if as_is and not all((out / name).is_file() for name in source.files()):
        raise InputError(
            f"{out} lacks {prefix}.c or {prefix}.h; give the folder and --prefix that they were made with"
        )
    files = {} if as_is else firmware_folder(source)
    written = (
        write_outputs(out, files, command="firmware", force=force, design=design, table=design.table)
        if files
        else []
    )
    lines = [f"Wrote to {out}: {', '.join(files)}"] if files else []
    if not target:
        lines.append("C: not run, because no C compiler was found")
        return terminal.finish({"files": written, "mismatches": None, "flash_bytes": None}, lines, as_json)
    with terminal.progress("Running the C"):
        result = run_firmware(
            design,
            target,
            symbols=symbols,
            seed=seed,
            capture=recorded,
            prefix=prefix,
            loadable=loadable,
            sources={name: (out / name).read_bytes() for name in source.files()},
        )
    report = firmware_json(result) | {"files": written}
    return terminal.finish(report, lines + firmware_lines(result), as_json, passed=result.passed)
