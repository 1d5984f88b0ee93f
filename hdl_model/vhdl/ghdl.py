"""Running GHDL, so that each failure names the user's file and line."""

import re
import subprocess
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from nanorx.receiver import InputError
from nanorx.support.tools import first_errors, scratch_folder

from ..tools import GHDL

VHDL_SUFFIXES = (".vhd", ".vhdl")

_OPTIONS = ("--std=08", "-fsynopsys", "-frelaxed")
_TIMEOUT_S = 600
_COMPLAINT = re.compile(r"^(?!.*(?::warning:|:note:|\((?:\w+ )?(?:note|warning)\))).*\.vhdl?:\d+.*", re.M)


@dataclass(frozen=True)
class Entity:
    """The top level of a VHDL design. It may read the files in `data` as it is elaborated."""

    sources: Sequence[Path]
    name: str
    generics: Mapping[str, int]
    data: Mapping[str, bytes]

    @property
    def place(self) -> str:
        """The file and line of its declaration, for a fault that has no nearer one."""
        for source in self.sources:
            text = source.read_text(encoding="latin-1")
            if found := re.search(rf"\bentity\s+{self.name}\s+is\b", text, re.IGNORECASE):
                return f"{source}:{len(text[: found.start() + 1].splitlines())}"
        return str(self.sources[-1])

    def synthesised(self, language: str) -> str:
        """GHDL's netlist, in "verilog" or "vhdl"."""
        settings = [f"-g{name}={value}" for name, value in self.generics.items()]
        arguments = ["--no-formal", f"--out={language}", *settings, *map(str, self.sources), "-e", self.name]
        with scratch_folder(self.data) as folder:
            return self._ghdl("--synth", arguments, folder, "GHDL cannot synthesise this VHDL")

    def simulated(self, bench: str, files: Mapping[str, str | bytes]) -> str:
        """What the entity `bench` prints. It is in the file of that name, among `files`."""
        with scratch_folder({**self.data, **files}) as folder:
            trouble = "GHDL cannot simulate this VHDL, so its translation cannot be checked"
            self._ghdl("-i", [*map(str, self.sources), f"{bench}.vhd"], folder, trouble)
            self._ghdl("-m", [bench], folder, trouble)
            return self._ghdl(
                "-r", [bench, "--ieee-asserts=disable"], folder, "this VHDL stops GHDL's own simulation"
            )

    def _ghdl(self, command: str, arguments: Sequence[str], folder: Path, trouble: str) -> str:
        try:
            result = GHDL.run_apart(command, *_OPTIONS, *arguments, folder=folder, timeout_s=_TIMEOUT_S)
        except subprocess.TimeoutExpired:
            raise InputError(f"GHDL did not finish in {_TIMEOUT_S} s; try a smaller design") from None
        if not result.returncode:
            return result.stdout
        log = result.stderr + result.stdout
        complaints = "\n".join(f"  {line[:300]}" for line in _COMPLAINT.findall(log)[:5])
        if not any(str(source) in complaints for source in self.sources):
            trouble = f"{self.place}: {trouble}"
        raise InputError(
            f"{trouble}; correct it, or write it in another way:\n{complaints or first_errors(log)}"
        )
