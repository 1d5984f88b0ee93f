"""What a proof or a replay is about: our core, or a user's own decoder or receiver."""

import re
from dataclasses import dataclass
from pathlib import Path

from nanorx.hdl_model import Core
from nanorx.hdl_model.core import TOP, VERILOG_SUFFIXES
from nanorx.hdl_model.folder import rtl_folder_files
from nanorx.hdl_model.proving.contract import Contract, Port
from nanorx.hdl_model.proving.harness import Sources, core_contract, port_list
from nanorx.receiver import InputError

from ..cosim import interface
from ..cosim.user_design import Gathered, UserDesign, gather
from ..cosim.wiring import parameter_overrides, port_roles

_INCLUDE = re.compile(r'(`include\s*)"([^"\n]+)"')


@dataclass(frozen=True)
class Dut:
    """`sources` are the design as Yosys takes it, and `gathered` as a simulator does."""

    top: str
    contract: Contract
    sources: Sources
    gathered: Gathered


def dut_of(core: Core, rtl: Path | None, user: UserDesign | None) -> Dut:
    """The core as it is generated, the folder `rtl`, or a `user` design."""
    if rtl and user:
        raise InputError("give only one of --rtl and --sources")
    if user:
        return _own_dut(core, user)
    files: dict[str, str | bytes] = {**(rtl_folder_files(rtl) if rtl else core.files())}
    sources = Sources.of_folder(files)
    return Dut(TOP, core_contract(core, sources), sources, Gathered((), (), {}, {}, files))


def _own_dut(core: Core, design: UserDesign) -> Dut:
    if core.loops:
        raise InputError(
            "the loops can be proved only in nanorx's own core; give its folder with --rtl, or prove your "
            "decoder alone with --set tracking.timing=false --set tracking.gain=false"
        )
    gathered = gather(design)
    module = f"\\{design.top} {parameter_overrides(gathered.parameters)}"
    sources, found = _read(gathered, module)
    named = port_roles(design.ports, found, core.sizes)
    unused = [name for name, port in found.items() if port.is_input and name not in named.values()]
    contract = Contract(
        core.inner,
        module,
        ports={role: Port(name, found[name].bits) for role, name in named.items()},
        tied_low=[Port(name, found[name].bits) for name in unused],
        cycles_per_read=design.cycles_per_read,
        max_latency=design.max_latency,
        reset_cycles=design.reset_cycles,
        left_out=core.front_end_blocks,
    )
    return Dut(design.top, contract, sources, gathered)


def _read(gathered: Gathered, module: str) -> tuple[Sources, dict[str, interface.Port]]:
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
            return sources, {
                name: interface.Port(way == "input", bits) for name, (way, bits) in ports.items()
            }
    raise max(errors, key=lambda error: interface.first_line_at_fault(str(error)))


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
