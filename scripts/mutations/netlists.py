"""Faults that Yosys picks in a design, and proofs that some of them cannot be seen at its ports."""

import json
import re
import subprocess
from collections.abc import Mapping
from dataclasses import dataclass

from nanorx.hdl_model.tools import YOSYS, verilog_names
from nanorx.support.tools import Tool, scratch_folder

ABC = Tool("ABC", ("yosys-abc", "berkeley-abc"), "proofs", YOSYS.install)
PROOF_S = 60
_WIDEST_PROBE = 128
# Nothing is seen during the reset, so `tempor` moves the start of time to its end.
_PROOF = "read miter.aig; strash; tempor -b -F 3; scleanup; scorr -C 100000; dprove"

# Each flip-flop without an initial value powers up to an input, which both sides of the comparison share.
_POWER_UP = r"""
module \$_DFF_P_ (input C, D, output Q);
  parameter _TECHMAP_WIREINIT_Q_ = 1'bx;
  wire _TECHMAP_REMOVEINIT_Q_ = 1'b1;
  wire first_value, held, running;
  starting_at_0 value (.C(C), .D(D), .Q(held));
  starting_at_0 clocked (.C(C), .D(1'b1), .Q(running));
  assign Q = running ? held : _TECHMAP_WIREINIT_Q_ === 1'bx ? first_value : _TECHMAP_WIREINIT_Q_;
endmodule
"""

# The design as a user sees it: reset for three cycles, and with an answer only while it is valid.
_OBSERVED = """
module observed ({inputs}, input faulty, output [63:0] seen);
  reg [2:0] started = 0;
  always @(posedge clk) started <= {{started, 1'b1}};
  {outputs}
  {top} dut ({connections}, .faulty(faulty), .rst(rst || !started[2]));
  wire broken = !faulty && !({lemma});
  assign seen = started[2] ? {{broken, {flags}, m_axis_tvalid ? m_axis_tdata : 1'b0}} : 0;
endmodule
"""


@dataclass(frozen=True)
class Netlist:
    """A flattened design, in Yosys's own format, with the direction and width of each port.

    `lemma` is a Verilog expression of inner wires, which `probes` lists by the names that it gives them.
    It is proved with each harmless fault, and lets the solver see that a sum's top bits are never used.
    """

    top: str
    text: str
    ports: dict[str, tuple[str, int]]
    probes: Mapping[str, str]
    lemma: str

    @classmethod
    def of(
        cls,
        files: Mapping[str, str],
        top: str,
        parameters: Mapping[str, int],
        probes: Mapping[str, str],
        lemma: str,
    ) -> "Netlist":
        kept = " ".join(f"w:{wire}" for wire in probes.values())
        changes = "".join(f" -chparam {name} {value}" for name, value in parameters.items())
        script = (
            f"read_verilog -defer {verilog_names(files)}; hierarchy -top {top}{changes}; rename -top {top}; "
            f"proc; flatten; setattr -set keep 1 {kept}; prep; memory_map; opt -keepdc -fine; "
            "setundef -zero; opt -fine; wreduce; dffunmap; "
            "opt_clean -purge; write_rtlil flat.il; write_json flat.json"
        )
        text, description = _yosys(files, script, "flat.il", "flat.json")
        ports = json.loads(description)["modules"][top]["ports"]
        return cls(
            top,
            text.decode(),
            {name: (port["direction"], len(port["bits"])) for name, port in ports.items()},
            probes,
            lemma,
        )

    def faults(self, number: int, seed: int, among: str = "") -> list[str]:
        """Yosys commands, each of which puts one fault in. `among` is a selection of cells."""
        (listed,) = self._run(f"mutate -list {number} -seed {seed} -o faults {among}", "faults")
        return listed.decode().splitlines()

    def verilog(self, fault: str = "") -> bytes:
        return self._run(f"{fault}\nopt_clean; write_verilog -noattr out.v", "out.v")[0]

    def is_harmless(self, fault: str) -> bool:
        """Whether every output is proved the same in every cycle, for all inputs and power-up values."""
        if "-port CLK" in fault:  # the proof has one clock, and would not see it change
            return False
        exposed = " ".join(f"w:{wire}" for wire in self.probes.values())
        script = (
            f"{fault} -ctrl faulty 1 1\nexpose {exposed}; "
            "read_verilog observed.v; hierarchy -top observed; proc; flatten; "
            "techmap; techmap -map power_up.v; chtype -map starting_at_0 $_DFF_P_; "
            "opt_clean -purge; setundef -undriven -expose; setundef -zero; delete -input observed/faulty; "
            "copy observed good; rename observed bad; "
            "cd good; connect -set faulty 1'b0; cd bad; connect -set faulty 1'b1; cd; "
            "miter -equiv -flatten good bad miter; hierarchy -top miter; setundef -zero -init; "
            "techmap; aigmap; opt_clean; write_aiger -zinit miter.aig"
        )
        (miter,) = self._run(script, "miter.aig", **{"observed.v": self._observed(), "power_up.v": _POWER_UP})
        with scratch_folder({"miter.aig": miter}) as folder:
            try:
                log = ABC.run("-c", _PROOF, folder=folder, timeout_s=PROOF_S).stdout
            except subprocess.TimeoutExpired:
                return False
        return bool(re.search(r"^(Networks are equivalent|UNSATISFIABLE)", log, re.MULTILINE))

    def _observed(self) -> str:
        inputs = {name: bits for name, (direction, bits) in self.ports.items() if direction == "input"}
        outputs = {name: bits for name, (direction, bits) in self.ports.items() if direction == "output"}
        wires = outputs | dict.fromkeys(self.probes, _WIDEST_PROBE)
        connected = {name: name for name in self.ports if name != "rst"} | dict(self.probes)
        return _OBSERVED.format(
            top=self.top,
            inputs=", ".join(f"input [{bits - 1}:0] {name}" for name, bits in inputs.items()),
            outputs=" ".join(f"wire [{bits - 1}:0] {name};" for name, bits in wires.items()),
            connections=", ".join(f".\\{port} ({name})" for name, port in connected.items()),
            lemma=self.lemma,
            flags=", ".join(name for name in outputs if name != "m_axis_tdata"),
        )

    def _run(self, script: str, result: str, **files: str) -> list[bytes]:
        return _yosys({"flat.il": self.text, **files}, f"read_rtlil flat.il\n{script}", result)


def describe(fault: str) -> str:
    """A fault's kind, its wire, and the lines of source that it came from."""
    options = dict(re.findall(r"-(\w+) (\S+)", fault))
    lines = dict.fromkeys(re.findall(r"-src (\w+\.v:[1-9]\d*)", fault))
    place = f"{options['port']}[{options['portbit']}]"
    return " ".join([options["mode"], "on", place, options.get("wire", "of a cell"), *lines])


def _yosys(files: Mapping[str, str], script: str, *results: str) -> list[bytes]:
    with scratch_folder({**files, "script.ys": script}) as folder:
        YOSYS.output("-q", "script.ys", folder=folder)
        return [(folder / name).read_bytes() for name in results]
