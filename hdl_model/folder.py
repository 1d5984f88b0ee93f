"""Reading a folder or a single file that `nanorx rtl` wrote, and that a user may have edited."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from nanorx.receiver import InputError

from .core import DATA_SUFFIXES, DESCRIPTION, TOP, VERILOG_SUFFIXES, Core
from .names import without_prefix
from .single_file import as_folder, prefix_of

UNCHECKED_RESET = "m_axis_tvalid during a reset (this folder's decoder does not promise to hold it low)"

# What marks each block in the top level of a folder that has no description.
_MARKS = {
    "lock": r"\.BLOCK_BITS\s*\(",
    "timing": r"\.TIMING\s*\(\s*1\s*\)",
    "gain": r"\.GAIN\s*\(\s*1\s*\)",
    "sensor": r"\.DEBT\s*\(",
    "wake": r"\.WAKE\s*\(\s*1\s*\)",
}


@dataclass(frozen=True)
class RtlFolder:
    """The names of its `blocks` and of its top level's `ports`, as its description gives them.

    Only with `quiet_in_reset` must `m_axis_tvalid` be low throughout a reset. An earlier release's decoder,
    or a user's own in its place, may keep it high until the first clock edge.
    """

    blocks: list[str]
    ports: list[str]
    quiet_in_reset: bool

    @classmethod
    def of(cls, files: Mapping[str, str | bytes]) -> "RtlFolder":
        if DESCRIPTION not in files:
            return cls._undescribed(files)
        try:
            values = json.loads(files[DESCRIPTION])
            return cls(list(values["blocks"]), list(values["ports"]), bool(values["quiet_in_reset"]))
        except (ValueError, KeyError, TypeError):
            raise InputError(f"{DESCRIPTION} is damaged; write the folder again with `nanorx rtl`") from None

    @classmethod
    def _undescribed(cls, files: Mapping[str, str | bytes]) -> "RtlFolder":
        """A folder of release 0.2 or earlier says what it has only in its Verilog."""
        top, decoder = (_text(files.get(name, "")) for name in (f"{TOP}.v", "nanorx_decoder.v"))
        blocks = [name for name, mark in _MARKS.items() if re.search(mark, top)]
        ports = re.findall(r"\b(?:input|output)\b[^,;()]*?(\w+)\s*(?=[,;)])", re.sub(r"//.*", "", top))
        return cls(["decoder", "memory", "counter", *blocks], ports, "low throughout reset" in decoder)

    def require_fit(self, core: Core, name: object) -> None:
        """With other blocks or ports, no bench would compile."""
        wanted = [block.name for block in core.blocks]
        faults = [
            *(f"lacks the {block} block" for block in wanted if block not in self.blocks),
            *(f"has a {block} block" for block in self.blocks if block not in wanted),
        ]
        missing = [port.name for port in core.ports if port.name not in self.ports]
        if missing and not faults:
            faults = [f"has no port {', '.join(missing)}"]
        if faults:
            raise InputError(
                f"{name} does not fit the design: it {', and '.join(faults)}; "
                "write the folder again with `nanorx rtl`"
            )


def _text(content: str | bytes) -> str:
    return content if isinstance(content, str) else content.decode(errors="replace")


def folder_files(
    folder: Path, suffixes: tuple[str, ...] = VERILOG_SUFFIXES + DATA_SUFFIXES
) -> dict[str, bytes]:
    return {
        path.name: path.read_bytes()
        for path in sorted(folder.iterdir())
        if path.suffix in suffixes and path.is_file()
    }


def rtl_folder_files(path: Path) -> dict[str, bytes]:
    """The core in a folder or a single file, under the names that it has in a folder without a prefix."""
    if not path.exists():
        raise InputError(f"{path} does not exist; give a folder or a single file from `nanorx rtl`")
    files = folder_files(path) if path.is_dir() else {path.name: path.read_bytes()}
    singles = {name: prefix for name, content in files.items() if (prefix := prefix_of(content))}
    tops = [
        name
        for name in files
        if path.is_dir() and name.endswith("_top.v") and name not in singles
        if name == f"{TOP}.v" or (path / name).with_suffix(".json").is_file()
    ]
    cores = [*singles, *tops]
    if not cores:
        raise InputError(
            f"{path} holds no {TOP}.v and no single file; give what `nanorx rtl` wrote, or use --sources"
        )
    if len(cores) > 1:
        raise InputError(
            f"{path} holds several cores, in {' and '.join(cores)}; "
            "give a single file by its name, or keep each core in a folder of its own"
        )
    (name,) = cores
    if singles:
        return as_folder(files[name], singles[name])
    description = (path / name).with_suffix(".json")
    if description.is_file():
        files[description.name] = description.read_bytes()
    return without_prefix(files, name.removesuffix("_top.v"))


def wrong_word(core: Core, files: Mapping[str, bytes]) -> str | None:
    """Compare the memory files word by word. No stimulus reaches every state, or sees cut-off bits."""
    for array in core.table.stored_arrays:
        name = f"{array.name}.mem"
        text = re.sub(r"//.*|/\*[\s\S]*?\*/", " ", files.get(name, b"").decode(errors="replace"))
        words = text.replace("_", "").lower().split()
        if len(words) != array.values.size:
            return f"{name} has {len(words)} words, and the table has {array.values.size}"
        for index, (word, expected) in enumerate(zip(words, array.hex_words, strict=True)):
            if word.lstrip("0") != expected.lstrip("0"):
                return f"word {index} of {name} is {word}, and the table has {expected}"
    return None
