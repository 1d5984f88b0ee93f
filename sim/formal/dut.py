"""What a proof or a replay is about: our core, or a user's own decoder or receiver."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

from nanorx.hdl_model import Core
from nanorx.hdl_model.core import VERILOG_SUFFIXES
from nanorx.hdl_model.folder import rtl_folder_files
from nanorx.hdl_model.proving.contract import Contract
from nanorx.hdl_model.proving.harness import Sources, core_contract, port_list
from nanorx.receiver import InputError

from ..cosim.adapter import ADAPTER, Adapter, parameter_overrides
from ..cosim.interface import DeclaredPort, first_line_at_fault
from ..cosim.roles import is_whole_receiver
from ..cosim.user_design import Gathered, UserDesign, gather

_INCLUDE = re.compile(r'(`include\s*)"([^"\n]+)"')


@dataclass(frozen=True)
class Dut:
    """`sources` are the design for Yosys, and `gathered` for a simulator. A user's has an `adapter`."""

    contract: Contract
    sources: Sources
    gathered: Gathered
    adapter: Adapter | None = None


def dut_of(core: Core, rtl: Path | None, user: UserDesign | None) -> Dut:
    """The core as it is generated, the folder `rtl`, or a `user` design."""
    if rtl and user:
        raise InputError("give only one of --rtl and --sources")
    if user:
        return _own_dut(core, user)
    files: dict[str, str | bytes] = {**(rtl_folder_files(rtl) if rtl else core.files())}
    sources = Sources.of_folder(files)
    return Dut(core_contract(core, sources), sources, Gathered((), (), {}, {}, files))


def _own_dut(core: Core, design: UserDesign) -> Dut:
    if core.loops:
        raise InputError(
            "the loops can be proved only in nanorx's own core; to prove your decoder alone, "
            "set tracking.timing=false and tracking.gain=false"
        )
    if core.front_end and is_whole_receiver(design.ports, {}):
        raise InputError(
            "a front end of your own can be co-simulated, but not proved; give the part behind it"
        )
    gathered = gather(design)
    module = f"\\{design.top} {parameter_overrides(gathered.parameters)}"
    sources, found = _read(gathered, module)
    adapter = Adapter.of(design, found, core.inner, gathered.parameters)
    files = adapter.files(for_proof=True)
    sources = Sources({**sources.files, **files}, [*sources.commands, f"read_verilog -defer {ADAPTER}.v"])
    gathered = replace(gathered, parameters={}, files={**gathered.files, **files})
    return Dut(replace(adapter.contract, left_out=core.front_end_blocks), sources, gathered, adapter)


def _read(gathered: Gathered, module: str) -> tuple[Sources, dict[str, DeclaredPort]]:
    """Have Yosys list the ports. If that fails, SystemVerilog's keywords may be names in the `.v` files."""
    files, names = _copies(gathered)
    errors = []
    for system_verilog in (VERILOG_SUFFIXES, (".sv",)):
        commands = [
            f"read_verilog {'-sv' if name.endswith(system_verilog) else ''} -defer {name}" for name in names
        ]
        sources = Sources(files, commands)
        try:
            ports = port_list(sources, module)
        except InputError as error:
            errors.append(error)
        else:
            return sources, {name: DeclaredPort(way == "input", bits) for name, (way, bits) in ports.items()}
    raise max(errors, key=lambda error: first_line_at_fault(str(error)))


def _copies(gathered: Gathered) -> tuple[dict[str, str | bytes], list[str]]:
    """Copy each source and what it includes under a plain name, since YoWASP sees only its working folder.

    Returns all the files, and the names of those to read.
    """
    files = dict(gathered.files)
    copies: dict[Path, str] = {}

    def copy(path: Path) -> str:
        def redirect(include: re.Match[str]) -> str:
            places = (folder / include[2] for folder in (path.parent, *gathered.includes, Path.cwd()))
            found = next((place for place in places if place.is_file()), None)
            return f'{include[1]}"{copy(found.resolve())}"' if found else include[0]

        if path not in copies:
            copies[path] = f"source_{len(copies)}/" + re.sub(r"[^\w.-]", "_", path.name, flags=re.ASCII)
            files[copies[path]] = _INCLUDE.sub(redirect, path.read_text(errors="replace", encoding="utf-8"))
        return copies[path]

    files["nanorx_macros.vh"] = "".join(f"`define {name} {text}\n" for name, text in gathered.defines.items())
    names = ["nanorx_macros.vh", *map(copy, gathered.sources)]
    names += [name for name in gathered.files if name.endswith(VERILOG_SUFFIXES)]
    return files, names
