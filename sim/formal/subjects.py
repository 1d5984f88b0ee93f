"""What a proof or a replay is about: our core, or a user's own decoder or receiver."""

import re
from dataclasses import asdict, dataclass
from pathlib import Path

from nanorx.hdl_model import Core, Proof
from nanorx.hdl_model.core import TOP, VERILOG_SUFFIXES, rtl_folder_files
from nanorx.hdl_model.proofs import prove_contract
from nanorx.hdl_model.proving.contract import INPUT_ROLES, Contract, Port
from nanorx.hdl_model.proving.harness import Sources, port_list
from nanorx.receiver import InputError

from ..cosim.user_design import Gathered, UserDesign, gather

_DECODER_DEFAULTS = {"count_ready": "s_axis_tready", "bit_ready": "m_axis_tready", "align": "s_axis_tuser"}
_RECEIVER_DEFAULTS = {"bit_ready": "m_axis_tready", "align": "align"}
_INCLUDE = re.compile(r'(`include\s*)"([^"\n]+)"')


@dataclass(frozen=True)
class Subject:
    """`sources` are the design as Yosys takes it, and `gathered` as a simulator does."""

    top: str
    contract: Contract
    sources: Sources
    gathered: Gathered


def prove_design(core: Core, design: UserDesign, *, seconds: float = 120) -> list[Proof]:
    """Prove that your own decoder or receiver decides as the model does, at any bounded latency.

    Parameters:
        core: Holds the table. Its `[core]` options play no part.
        design: The sources, ports and timing, as for `nanorx.sim.cosim.cosimulate`.
        seconds: The time for the search.

    Returns a `Proof` for `handshakes`, `one_decision` and `formula`. For example,
    `prove_design(Core(table), UserDesign(["decoder.v"], "decoder"))`.
    """
    subject = subject_of(core, None, design)
    return prove_contract(subject.contract, subject.sources, seconds)


def subject_of(core: Core, rtl: Path | None, user: UserDesign | None) -> Subject:
    """The core as it is generated, the folder `rtl`, or a `user` design."""
    if rtl and user:
        raise InputError("give only one of --rtl and --sources")
    if user:
        gathered = gather(user)
        sources = _sources(gathered)
        return Subject(user.top, _contract(core, user, gathered, sources), sources, gathered)
    files = rtl_folder_files(rtl) if rtl else core.files()
    return Subject(TOP, Contract.of_core(core), Sources.of_folder(files), Gathered((), (), {}, {}, files))


def _contract(core: Core, design: UserDesign, gathered: Gathered, sources: Sources) -> Contract:
    """Have Yosys read the design, and give each role its port."""
    values = ", ".join(f".{name}({value})" for name, value in gathered.parameters.items())
    module = f"{design.top} #({values})" if values else design.top
    found = port_list(sources, module)
    ports = {}
    for role, name in _port_names(design, set(found)).items():
        direction = "input" if role in ("clock", *INPUT_ROLES) else "output"
        if name not in found or found[name][0] != direction:
            raise InputError(
                f"the design has no {direction} {name}; name its {role} port with --port {role}=NAME"
            )
        ports[role] = Port(name, found[name][1])
    role, needed = ("pulse", 1) if "pulse" in ports else ("count", core.sizes.counter_bits)
    if ports[role].bits < needed * core.sizes.types:
        raise InputError(
            f"the {role} port has {ports[role].bits} bits and needs {needed * core.sizes.types}; widen it"
        )
    used = {port.name for port in ports.values()}
    unused = [Port(name, bits) for name, (way, bits) in found.items() if way == "input" and name not in used]
    timing = {key: getattr(design, key) for key in ("cycles_per_read", "max_latency", "reset_cycles")}
    return Contract(core, module, ports, unused, **timing)


def _port_names(design: UserDesign, present: set[str]) -> dict[str, str]:
    names = {role: name for role, name in asdict(design.ports).items() if name}
    counts_pulses = "pulse" in names
    defaults = _RECEIVER_DEFAULTS if counts_pulses else _DECODER_DEFAULTS
    names = {role: name for role, name in defaults.items() if name in present - set(names.values())} | names
    if "reset_n" in names:
        del names["reset"]
    return {role: name for role, name in names.items() if not (counts_pulses and role.startswith("count"))}


def _sources(gathered: Gathered) -> Sources:
    """Copy each source and what it includes under a plain name, since YoWASP sees only its working folder."""
    files = dict(gathered.files)
    copies: dict[Path, str] = {}

    def copy(path: Path) -> str:
        def redirect(include: re.Match[str]) -> str:
            places = (folder / include[2] for folder in (path.parent, *gathered.includes, Path.cwd()))
            found = next((place for place in places if place.is_file()), None)
            return f'{include[1]}"{copy(found.resolve())}"' if found else include[0]

        if path not in copies:
            copies[path] = f"source_{len(copies)}/" + re.sub(r"[^\w.-]", "_", path.name, flags=re.ASCII)
            files[copies[path]] = _INCLUDE.sub(redirect, path.read_text(errors="replace"))
        return copies[path]

    files["nanorx_macros.vh"] = "".join(f"`define {name} {text}\n" for name, text in gathered.defines.items())
    names = ["nanorx_macros.vh", *map(copy, gathered.sources)]
    names += [name for name in gathered.files if name.endswith(VERILOG_SUFFIXES)]
    return Sources(files, [f"read_verilog -sv -defer {' '.join(names)}"])
