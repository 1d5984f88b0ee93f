"""Faults that Yosys picks in a design, and proofs that some of them cannot be seen at its ports."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass

from nanorx.hdl_model.proving.circuit import Circuit
from nanorx.hdl_model.tools import YOSYS, verilog_names
from nanorx.support.tools import scratch_folder

from .equivalence import RESET_CYCLES, is_equivalent

_WIDEST_PROBE = 128

# A path below `dut` in a testbench, and the `=` after it if it is loaded.
_PATH = re.compile(r"\bdut\.((?:\w+(?:\[\d+\])?\.)*\w+)(?=( = )?)")
_LOADABLE = b"""
module loadable #(parameter CLK_POLARITY = 1, WIDTH = 1)
    (input CLK, input [WIDTH-1:0] D, output reg [WIDTH-1:0] Q);
  always @(posedge CLK) Q <= D;
endmodule
"""

# The design as a user sees it: reset at first, and with an answer only while it is valid.
_OBSERVED = """
module observed ({inputs}, input faulty, output running, output broken, output [63:0] seen);
  reg [{reset_cycles}:1] started = 0;
  always @(posedge clk) started <= {{started, 1'b1}};
  assign running = &started;
  {outputs}
  {top} dut ({connections}, .faulty(faulty), .rst(rst || !running));
  assign broken = !({lemma});
  assign seen = {{{flags}, m_axis_tvalid ? m_axis_tdata : 1'b0}};
endmodule
"""


@dataclass(frozen=True)
class Netlist:
    """A flattened design, in Yosys's own format, with the direction and width of each port.

    `lemma` is a Verilog expression of inner wires, which `probes` lists by the names that it gives them.
    A proof over time proves it too, and so lets the solver see that a sum's top bits are never used.
    """

    top: str
    text: str
    ports: dict[str, tuple[str, int]]
    probes: Mapping[str, str]
    lemma: str
    loaded: frozenset[str]

    @classmethod
    def of(
        cls,
        files: Mapping[str, str],
        top: str,
        parameters: Mapping[str, int],
        probes: Mapping[str, str],
        lemma: str,
        testbench: str = "",
    ) -> "Netlist":
        """The wires that `testbench` compares or loads keep their paths as names."""
        paths = _PATH.findall(testbench)
        loaded = frozenset(path for path, is_loaded in paths if is_loaded)
        kept = " ".join(f"w:{wire}" for wire in (*probes.values(), *dict(paths)))
        changes = "".join(f" -chparam {name} {value}" for name, value in parameters.items())
        script = (
            f"read_verilog -defer {verilog_names(files)}; hierarchy -top {top}{changes}; rename -top {top}; "
            f"proc; flatten; rename -wire t:$dff; setattr -set keep 1 {kept}; prep; {_as_loadable(loaded)}"
            "memory_map; opt -keepdc -fine; setundef -zero; opt -fine; wreduce; dffunmap; "
            "pmuxtree; "  # Icarus and the proof would differ on a fault that selects two cases
            "chtype -map loadable $dff; opt_clean -purge; write_rtlil flat.il; write_json flat.json"
        )
        text, description = _yosys(files, script, "flat.il", "flat.json")
        ports = json.loads(description)["modules"][top]["ports"]
        return cls(
            top,
            text.decode(),
            {name: (port["direction"], len(port["bits"])) for name, port in ports.items()},
            probes,
            lemma,
            loaded,
        )

    def reaching_in(self, testbench: str) -> str:
        """`testbench`, with each path into the design as the netlist spells it."""

        def flat(path: re.Match[str]) -> str:
            return f"dut.\\{path[1]}$dff .Q" if path[1] in self.loaded else f"dut.\\{path[1]} "

        return _PATH.sub(flat, testbench)

    def faults(self, number: int, seed: int, among: str = "") -> list[str]:
        """Yosys commands, each of which puts one fault in. `among` is a selection of cells."""
        (listed,) = self._run(f"mutate -list {number} -seed {seed} -o faults {among}", "faults")
        return listed.decode().splitlines()

    def verilog(self, fault: str = "") -> bytes:
        script = f"{fault}\nopt_clean; {_as_loadable(self.loaded)}write_verilog -noattr out.v"
        (text,) = self._run(script, "out.v")
        return text + _LOADABLE if self.loaded else text

    def is_redundant(self, fault: str) -> bool:
        """Whether every output is proved the same in every cycle, for all inputs and power-up values."""
        if "-port CLK" in fault:  # the proof has one clock, and would not see it change
            return False
        exposed = " ".join(f"w:{wire}" for wire in self.probes.values())
        script = (
            f"{fault} -ctrl faulty 1 1\nexpose {exposed}; "
            "read_verilog observed.v; hierarchy -top observed; proc; flatten; "
            "techmap; setundef -undriven -expose; setundef -zero; aigmap; "
            "write_aiger -ascii -zinit -symbols -map names circuit"
        )
        circuit, names = self._run(script, "circuit", "names", **{"observed.v": self._observed()})
        return is_equivalent(Circuit.parse(circuit.decode(), names.decode(), ""))

    def _observed(self) -> str:
        inputs = {name: bits for name, (direction, bits) in self.ports.items() if direction == "input"}
        outputs = {name: bits for name, (direction, bits) in self.ports.items() if direction == "output"}
        wires = outputs | dict.fromkeys(self.probes, _WIDEST_PROBE)
        connected = {name: name for name in self.ports if name != "rst"} | dict(self.probes)
        return _OBSERVED.format(
            top=self.top,
            reset_cycles=RESET_CYCLES,
            inputs=", ".join(f"input [{bits - 1}:0] {name}" for name, bits in inputs.items()),
            outputs=" ".join(f"wire [{bits - 1}:0] {name};" for name, bits in wires.items()),
            connections=", ".join(f".\\{port} ({name})" for name, port in connected.items()),
            lemma=self.lemma,
            flags=", ".join(name for name in outputs if name != "m_axis_tdata"),
        )

    def _run(self, script: str, *results: str, **files: str) -> list[bytes]:
        return _yosys({"flat.il": self.text, **files}, f"read_rtlil flat.il\n{script}", *results)


def describe(fault: str) -> str:
    """A fault's kind, its wire, and the lines of source that it came from."""
    options = dict(re.findall(r"-(\w+) (\S+)", fault))
    lines = dict.fromkeys(re.findall(r"-src (\w+\.v:[1-9]\d*)", fault))
    place = f"{options['port']}[{options['portbit']}]"
    return " ".join([options["mode"], "on", place, options.get("wire", "of a cell"), *lines])


def _as_loadable(registers: frozenset[str]) -> str:
    """As modules they stay whole, and Yosys does not name them after another wire."""
    return "".join(f"chtype -set loadable c:{path}$dff; " for path in sorted(registers))


def _yosys(files: Mapping[str, str], script: str, *results: str) -> list[bytes]:
    with scratch_folder({**files, "script.ys": script}) as folder:
        YOSYS.output("-q", "script.ys", folder=folder)
        return [(folder / name).read_bytes() for name in results]
