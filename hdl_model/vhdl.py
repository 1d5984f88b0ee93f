"""VHDL as Verilog, so that the same benches and proofs take both."""

import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from nanorx.support.tools import scratch_folder

from .tools import GHDL

VHDL_SUFFIXES = (".vhd", ".vhdl")

_OPTIONS = ("--std=08", "-fsynopsys", "-frelaxed")
_TIMEOUT_S = 600


def as_verilog(
    sources: Sequence[Path], top: str, generics: Mapping[str, int], data: Mapping[str, bytes]
) -> str:
    """GHDL's synthesis of the entity `top`, which may read the files in `data` as it is elaborated."""
    settings = [f"-g{name}={value}" for name, value in generics.items()]
    with scratch_folder(data) as folder:
        return GHDL.product(
            "--synth",
            *_OPTIONS,
            "--no-formal",
            "--out=verilog",
            *settings,
            *map(str, sources),
            "-e",
            top,
            folder=folder,
            timeout_s=_TIMEOUT_S,
        )


def respelled(verilog: str, names: Iterable[str]) -> str:
    """GHDL's output with `names` in the letter case given, since only VHDL ignores case."""
    spellings = {name.lower(): name for name in names}
    return re.sub(r"(?<![\w'$])[A-Za-z]\w*", lambda word: spellings.get(word[0].lower(), word[0]), verilog)
