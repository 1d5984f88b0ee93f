"""A VHDL design as Verilog, and the check of that Verilog against GHDL's simulation of the VHDL."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from nanorx.receiver import InputError
from nanorx.support.templating import render
from nanorx.support.tools import first_errors, scratch_folder

from ..tools import IVERILOG
from .ghdl import Entity
from .netlist import Line, corrected, escaped, untranslatable

_VERILOG = "from_vhdl.v"
_TRACE = "vhdl_ports.txt"
_BENCH = "nanorx_vhdl_check"
_TEMPLATES = "nanorx.hdl_model"


@dataclass(frozen=True)
class Translation:
    """`inputs` and `outputs` give the width of each port that the Verilog in `files` records.

    `drivers` has the file and line behind each of those outputs. `fields` has the VHDL name, such as
    `bus.valid`, of each port that is a field of a record, and `signed` lists the integers that have a sign.
    """

    entity: Entity
    files: Mapping[str, str]
    clock: str
    inputs: Mapping[str, int]
    outputs: Mapping[str, int]
    drivers: Mapping[str, str]
    fields: Mapping[str, str]
    signed: Collection[str]

    def check(self, folder: Path, *, two_state: bool = False) -> None:
        """Give the VHDL the inputs that the Verilog had in `folder`, and refuse if any output differs.

        An X from the Verilog matches anything, since benches and proofs trust no X. A `two_state` simulator
        shows an X as 0 or 1, so after such a run an X from the VHDL matches anything too.
        """
        bench = render(
            _TEMPLATES, "vhdl_check.vhd.j2", design=self, bench=_BENCH, trace=_TRACE, two_state=two_state
        )
        log = self.entity.simulated(_BENCH, {f"{_BENCH}.vhd": bench, _TRACE: (folder / _TRACE).read_bytes()})
        if found := re.search(r"^nanorx: (\w+) differs (.*)", log, re.MULTILINE):
            raise untranslatable(self.drivers[found[1]], f"the logic behind {found[1]} differs {found[2]}")
        if "nanorx: the same" not in log:
            raise InputError(
                f"{self.entity.place}: this VHDL ends GHDL's simulation early, so its translation cannot be "
                f"checked; remove its call of `stop` or `finish`:\n{first_errors(log)}"
            )


def translate(
    entity: Entity, clock: str, reset: tuple[str, int], names: Collection[str], reset_bit: int = 0
) -> Translation:
    """`names` are the ports that a bench may use, in its spelling. Other outputs are not checked.

    `reset` is a port and the active level of its `reset_bit`.
    Simulators start differently, so outputs count after a reset.
    """
    verilog, vhdl = entity.synthesised()
    lines = corrected(verilog, vhdl, entity.place)
    # Only the top level's ports keep their capitals, and only in the Verilog form.
    spellings = [*re.findall(r"(?m)^ +\(?input +(?:\S+ )?(\w*[A-Z]\w*)", verilog), entity.name, *names]
    code = [escaped(line.code, spellings) for line in lines]
    _require_compiles(code, lines)

    start = code.index(f"module \\{entity.name} ")
    end = code.index("endmodule", start)
    ports = re.findall(
        r"(?m)^ +\(?(input|output|inout) +(?:\[(\d+):0\] )?\\(\w+)", "\n".join(code[start:end])
    )
    inputs = {name: int(top or 0) + 1 for way, top, name in ports if way == "input"}
    wrapper = "\n".join(line for line in vhdl.lower().splitlines() if "wrap_" in line)
    dotted = {field.replace(".", "_"): field for field in re.findall(r"\w+(?:\.\w+)+", wrapper)}
    fields = {name: dotted[name.lower()] for _, _, name in ports if name.lower() in dotted}
    signed = [name for name in inputs if f"wrap_{name.lower()} <= std_logic_vector(to_signed(" in wrapper]
    # VHDL connects all of a record's fields or none.
    whole = {name: fields.get(name, name).partition(".")[0] for _, _, name in ports}
    used = {whole[name] for name in names if name in whole}
    outputs = {name: int(top or 0) + 1 for way, top, name in ports if way != "input" and whole[name] in used}
    # Without these ports no bench can be built, and it says which are missing.
    if clock in inputs and reset[0] in inputs and outputs:
        del inputs[clock]
        recorder = render(
            _TEMPLATES,
            "vhdl_recorder.v.j2",
            clock=clock,
            reset=reset,
            reset_bit=reset_bit,
            ports=inputs | outputs,
            trace=_TRACE,
        )
        code.insert(end, recorder)
    drivers = {name: _driver(name, lines[start:end]) for name in outputs}
    files = {_VERILOG: "\n".join(code) + "\n"}
    return Translation(entity, files, clock, inputs, outputs, drivers, fields, signed)


def _require_compiles(code: Sequence[str], lines: Sequence[Line]) -> None:
    with scratch_folder({_VERILOG: "\n".join(code) + "\n"}) as folder:
        result = IVERILOG.run("-t", "null", _VERILOG, folder=folder)
    if result.returncode:
        found = re.search(rf"{_VERILOG}:(\d+): (?!warning)", result.stdout)
        if not found:
            raise InputError(f"{IVERILOG.name} failed:\n{first_errors(result.stdout)}")
        line = lines[min(int(found[1]), len(lines)) - 1]
        raise untranslatable(line.place, f"it writes `{line.code.strip()[:100]}`, which is not valid Verilog")


def _driver(port: str, module: Sequence[Line]) -> str:
    """The place of the first register or gate behind an output."""
    net, place = port, module[0].place
    for _ in module:  # so that a ring of wires ends too
        assignment = re.compile(rf" +(?:assign )?{net} <?= (.*);", re.IGNORECASE)
        found = [(match[1], line.place) for line in module if (match := assignment.fullmatch(line.code))]
        if not found:
            break
        net, place = found[0]
        if not net.isidentifier():
            break
    return place
