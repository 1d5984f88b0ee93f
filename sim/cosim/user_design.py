"""A user's own decoder or receiver, and the files that a tool needs to build it."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from nanorx.hdl_model.core import DATA_SUFFIXES, VERILOG_SUFFIXES
from nanorx.hdl_model.folder import folder_files
from nanorx.hdl_model.vhdl.ghdl import VHDL_SUFFIXES, Entity
from nanorx.hdl_model.vhdl.translation import Translation, translate
from nanorx.receiver import InputError
from nanorx.support.arguments import checked

from .ports import Part, Ports, port_names, require_identifier

_QUOTED_FILE_NAME = re.compile(r'"(\w[\w./ -]{0,200}\.\w+|\./[\w./ -]{1,200})"')


@checked
@dataclass(frozen=True)
class UserDesign:
    """Your own decoder or receiver, in Verilog or VHDL.

    Parameters:
        sources: Its `.v`, `.sv`, `.vhd` or `.vhdl` files, and any data files that are not beside them.
        top: The top module or entity.
        ports: The port that has each role.
        parameters: Values for the top level's parameters or generics.
        cycles_per_read: The fewest clock cycles between reads, for a design without a ready port.
        max_latency: The most cycles that it may take to answer.
        includes: Folders to search for `include` files, besides those of the sources.
        defines: The text of each Verilog macro.
        reset_cycles: The shortest reset that it must cope with. One cycle less passes before the first input.
        ties: The value at which to hold each of these inputs, or parts of inputs.
        pulse_delay: The cycles from a pulse to its counter. By default 0, or 2 with
            `core.asynchronous_pulses`, which is a synchroniser of two stages.
        timer_lag: With a timer of its own: by how many cycles its first read ends later than the core's.

    >>> UserDesign(["decoder.v"], "decoder", Ports(reset_n="rstn"), defines={"FAST": "1"}).top
    'decoder'
    """

    sources: Sequence[str | Path]
    top: str
    ports: Ports = field(default_factory=Ports)
    parameters: Mapping[str, int] = field(default_factory=dict)
    cycles_per_read: int = 32
    max_latency: int = 1000
    includes: Sequence[str | Path] = ()
    defines: Mapping[str, str] = field(default_factory=dict)
    reset_cycles: int = 3
    ties: Mapping[str, int] = field(default_factory=dict)
    pulse_delay: int | None = None
    timer_lag: int = 0


@dataclass(frozen=True)
class Gathered:
    """What a Verilog tool needs to build a user's design.

    `sources` and `includes` are absolute paths. `files` belong in the tool's working folder, and those that
    are Verilog are compiled after `sources`. `parameters` are those that the tool must still set.
    A simulation of a design in VHDL must be checked by its `translation`.
    """

    sources: tuple[Path, ...]
    includes: tuple[Path, ...]
    defines: Mapping[str, str]
    parameters: Mapping[str, int]
    files: Mapping[str, str | bytes]
    translation: Translation | None = None


def gather(design: UserDesign) -> Gathered:
    """Check the design's names and paths, collect its data files, and turn VHDL into Verilog."""
    for name in (design.top, *design.parameters, *design.defines):
        require_identifier(name, "a module, parameter or macro name")
    for name, text in design.defines.items():
        if not text.isprintable():
            raise InputError(f"the macro {name} holds a control character; give one line of text")
    paths = list(dict.fromkeys(Path(source).absolute() for source in design.sources))
    for path in paths:
        if not path.is_file():
            raise InputError(f"{path}: no such source file; check the path")
    folders = [Path(folder).absolute() for folder in design.includes]
    for folder in folders:
        if not folder.is_dir():
            raise InputError(f"{folder}: no such include folder; check the path")

    verilog = [path for path in paths if path.suffix in VERILOG_SUFFIXES]
    vhdl = [path for path in paths if path.suffix in VHDL_SUFFIXES]
    if not verilog and not vhdl:
        raise InputError("none of the sources ends in .v, .sv, .vhd or .vhdl; give the design's own files")
    if verilog and vhdl:
        raise InputError("the sources mix Verilog and VHDL; give one language")
    code = verilog or vhdl
    includes = tuple(dict.fromkeys([*folders, *(source.parent for source in code)]))
    files = _data_files(code, includes) | {path.name: path.read_bytes() for path in paths if path not in code}
    if vhdl:
        translation = _translated(Entity(vhdl, design.top, design.parameters, files), design)
        return Gathered((), (), {}, {}, translation.files, translation)
    return Gathered(tuple(verilog), includes, dict(design.defines), dict(design.parameters), files)


def _translated(entity: Entity, design: UserDesign) -> Translation:
    ports = design.ports
    names = [*port_names(ports).values(), *(Part.parse(text, "a tied input").name for text in design.ties)]
    reset = Part.parse(ports.reset_n or ports.reset, "the reset")
    level = 0 if ports.reset_n else 1
    return translate(entity, ports.clock, (reset.name, level), names, reset.bits[0] if reset.bits else 0)


def _data_files(sources: Iterable[Path], folders: Sequence[Path]) -> dict[str, bytes]:
    """The memory files in `folders`, and files that the sources name by a relative path."""
    names = {
        name
        for source in sources
        for name in _QUOTED_FILE_NAME.findall(source.read_text(errors="replace", encoding="utf-8"))
        if ".." not in Path(name).parts and not name.endswith(VERILOG_SUFFIXES)
    }
    files: dict[str, bytes] = {}
    for folder in (Path.cwd(), *reversed(folders)):  # so that the first folder wins
        files |= {name: (folder / name).read_bytes() for name in names if (folder / name).is_file()}
        if folder in folders:
            files |= folder_files(folder, DATA_SUFFIXES)
    return files
