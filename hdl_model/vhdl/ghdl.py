"""Running GHDL, so that each failure names the user's file and line."""

import re
import subprocess
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from nanorx.receiver import InputError
from nanorx.support.tools import first_errors, scratch_folder

from ..tools import GHDL
from .operators import PACKAGE, with_replacements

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

    def synthesised(self) -> tuple[str, str]:
        """GHDL's netlist, as Verilog and as VHDL."""
        package, texts = with_replacements([source.read_text(encoding="latin-1") for source in self.sources])
        files = {f"{PACKAGE}.vhd": package, **dict(zip(self._copies, texts, strict=True))}
        settings = [f"-g{name}={value}" for name, value in self.generics.items()]
        arguments = ["--no-formal", *settings, *files, "-e", self.name]
        with scratch_folder(
            {**self.data, **{name: text.encode("latin-1") for name, text in files.items()}}
        ) as folder:
            verilog, vhdl = (
                self._ghdl(
                    "--synth", [f"--out={form}", *arguments], folder, "GHDL cannot synthesise this VHDL"
                )
                for form in ("verilog", "vhdl")
            )
        return verilog, vhdl

    @property
    def _copies(self) -> dict[str, Path]:
        return {f"nanorx_source_{number}.vhd": source for number, source in enumerate(self.sources)}

    def _with_sources_named(self, text: str) -> str:
        copies = self._copies
        return re.sub(r"nanorx_source_\d+\.vhd", lambda name: str(copies[name[0]]), text)

    def simulated(self, bench: str, files: Mapping[str, str | bytes]) -> str:
        """What the entity `bench` prints. It is in the file of that name, among `files`."""
        with scratch_folder({**self.data, **files}) as folder:
            trouble = (
                "GHDL cannot simulate this VHDL to check its translation, which needs inputs that are bits, "
                "vectors, integers or records of those"
            )
            self._ghdl("-i", [*map(str, self.sources), f"{bench}.vhd"], folder, trouble)
            self._ghdl("-m", [bench], folder, trouble)
            return self._ghdl(
                "-r", [bench, "--ieee-asserts=disable"], folder, "this VHDL stops GHDL's own simulation"
            )

    def _ghdl(self, command: str, arguments: Sequence[str], folder: Path, trouble: str) -> str:
        try:
            result = GHDL.run(
                command, *_OPTIONS, *arguments, folder=folder, timeout_s=_TIMEOUT_S, stderr=subprocess.PIPE
            )
        except subprocess.TimeoutExpired:
            raise InputError(f"GHDL did not finish in {_TIMEOUT_S} s; try a smaller design") from None
        if not result.returncode:
            return self._with_sources_named(result.stdout)
        log = self._with_sources_named(result.stderr + result.stdout)
        complaints = "\n".join(f"  {line[:300]}" for line in _COMPLAINT.findall(log)[:5])
        if not any(str(source) in complaints for source in self.sources):
            trouble = f"{self.place}: {trouble}"
        raise InputError(
            f"{trouble}; correct it, or write it in another way:\n{complaints or first_errors(log)}"
        )
