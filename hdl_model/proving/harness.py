"""Yosys turns a design, with the reference beside it, into a circuit."""

import json
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

from nanorx.receiver import InputError
from nanorx.receiver.blocks.description import inner_scope
from nanorx.receiver.table import loops
from nanorx.receiver.table.front_end import PACKET_CONFIDENCE
from nanorx.support.templating import packaged, render
from nanorx.support.tools import first_errors, scratch_folder

from ..core import ARRAY_NUMBERS, TOP, Core
from ..folder import RtlFolder
from ..tools import YOSYS, verilog_names
from .circuit import Circuit
from .contract import Contract
from .front_end_reference import FrontEndLimits
from .loop_reference import InnerWires, SlotLimits, heaviest_weights

_PACKAGE = "nanorx.hdl_model"
_HARNESS = "nanorx_proof"

# What a word in Yosys's log says about the design.
_UNSUPPORTED = {
    "@latches": "latches; assign each variable on every path of its combinational block",
    "@other_clocks": "registers that the rising edge of its clock port does not drive; use clock enables",
    "logic loop": "a combinational loop; break it with a register",
    "conflicting drivers": "a wire with several drivers; drive each from one place",
}


@dataclass(frozen=True)
class Sources:
    """`files` by their relative paths, and the Yosys `commands` that read them and set parameters."""

    files: Mapping[str, str | bytes]
    commands: Sequence[str]

    @classmethod
    def of_folder(cls, files: Mapping[str, str | bytes]) -> "Sources":
        return cls(files, [f"read_verilog -sv -defer {verilog_names(files)}"])


def port_list(sources: Sources, module: str) -> dict[str, tuple[str, int]]:
    """The direction and width of each port of `module`, which is as in `Contract`."""
    files = {**sources.files, f"{_HARNESS}.v": f"module {_HARNESS}; {module} dut (); endmodule\n"}
    script = [
        *sources.commands,
        f"read_verilog -defer {_HARNESS}.v",
        f"hierarchy -check -top {_HARNESS}",
        "proc",
        "write_json ports.json",
    ]
    modules = json.loads(*_yosys(files, script, ["ports.json"]))["modules"]
    ports = modules[modules[_HARNESS]["cells"]["dut"]["type"]]["ports"]
    return {name: (port["direction"], len(port["bits"])) for name, port in ports.items()}


def core_contract(core: Core, sources: Sources) -> Contract:
    """That of `nanorx_top`. One that looks inside depends on which registers `sources` have."""
    promised = replace(Contract.of_core(core), quiet_in_reset=RtlFolder.of(sources.files).quiet_in_reset)
    if not promised.looks_inside:
        return promised
    script = [*sources.commands, f"hierarchy -simcheck -top {TOP}", "flatten", f"dump -o wires {TOP}/w:*"]
    (dump,) = _yosys(sources.files, script, ["wires"])
    found = re.findall(r"^ *wire (?:width (\d+) )?[^\\\n]*\\(\S+)$", dump, re.MULTILINE)
    contract = replace(promised, wires={name: int(bits or 1) for bits, name in found})
    for port in contract.ports.values():
        if port.name not in contract.wires:
            raise InputError(
                f"{TOP} has no port {port.name}, which this design needs; "
                "give a folder that `nanorx rtl` made from this design"
            )
    return contract


def build(contract: Contract, sources: Sources, claims: Collection[str], timer: int | None = None) -> Circuit:
    """The circuit of `nanorx_proof`. `timer` replaces the reference's period, and leaves the design alone."""
    core = contract.core
    parameters = core.parameters | {
        "LEVELS": core.sizes.levels,
        "ZONES": core.sizes.zones,
        "HAS_SYMBOLS": int(core.table.stores_symbols),
        "TERMS_AT_ONCE": 1 if contract.is_core else core.products_per_read,
        "SATURATE": int(contract.saturates),
        "RESTART_WAITS": int(contract.is_core),
        "ASYNCHRONOUS": int(contract.asynchronous),
        "WRITABLE": int(contract.takes_writes),
        "START_STATES": sum(
            state << molecule * core.sizes.state.bits
            for molecule, state in enumerate(core.table.start_states)
        ),
        "CLOCKS_PER_READ": timer or contract.timer,
    }
    harness = packaged(_PACKAGE, "formal", ".v")
    harness[f"{_HARNESS}.v"] = render(
        _PACKAGE,
        f"{_HARNESS}.v.j2",
        contract=contract,
        core=core,
        parameters=parameters,
        claims=claims,
        constants=loops,
        packet_confidence=PACKET_CONFIDENCE,
        array_numbers=ARRAY_NUMBERS,
        scope=inner_scope(core.table),
        inner=InnerWires(contract.wires),
        slot_limits=SlotLimits.of,
        heaviest_weights=heaviest_weights,
        front_end_limits=FrontEndLimits.of,
    )
    table = {
        f"nanorx_reference/{array.name}.mem": "\n".join(array.hex_words) + "\n"
        for array in core.table.all_arrays
    }
    script = [
        *sources.commands,
        "verilog_defines -reset",
        f"read_verilog -defer {verilog_names(harness)}",
        f"hierarchy -simcheck -top {_HARNESS}",
        "proc -norom",
        "chformal -remove",  # a design's own assumptions must not narrow the proof
        "delete t:$print",
        "setattr -unset keep_hierarchy",
        "setattr -mod -unset keep_hierarchy",
        "flatten",
        "expose w:lemma_* w:watched w:mirrored w:guards w:kept_counts w:kept_is_full w:borrowed_is_same",
        "expose w:height w:endurance w:*_at_rest w:stalled_decides w:phases",
        "memory_map",
        "select -write registers t:$*dff* %co:+[Q] w:* %i",  # later, their aliases look the same
        # Before anything is optimised, each x, z and loose wire becomes an input that takes any value.
        "setundef -undriven -anyseq",
        "opt_expr -keepdc",
        "opt_clean",
        "wreduce -keepdc t:$add t:$sub t:$mul t:$shl t:$shr",  # indices are worked out in 32 bits
        "select -set latches t:$dlatch t:$adlatch t:$dlatchsr t:$sr",
        "select -assert-none @latches",
        "async2sync",
        "dffunmap",
        "techmap",
        "setundef -undriven -anyseq",
        "opt_expr -keepdc",
        "opt_merge -keepdc",
        "opt_clean",
        "select -set gated t:$_DFF_P_ w:dut.nanorx_clock_enable %a %co1:+[C] %i",
        "select -set other_clocks t:$_*FF* t:$_DFF_P_ i:clk %a %co1:+[C] %i %d @gated %d",
        "select -assert-none @other_clocks",
        "techmap -map nanorx_gated.map @gated",
        "check -assert",
        "aigmap",
        "opt_clean",
        "write_aiger -ascii -zinit -symbols -no-startoffset -map circuit.map circuit.aag",
    ]
    files = {**sources.files, **harness, **table, "nanorx_gated.map": render(_PACKAGE, "proof_gated.v.j2")}
    return Circuit.parse(*_yosys(files, script, ["circuit.aag", "circuit.map", "registers"]))


def _yosys(files: Mapping[str, str | bytes], script: list[str], results: list[str]) -> list[str]:
    with scratch_folder({**files, "nanorx.ys": "\n".join(script)}) as folder:
        run = YOSYS.run("-q", "-s", "nanorx.ys", folder=folder)
        if run.returncode:
            raise InputError(_complaint(run.stdout))
        return [(folder / name).read_text(errors="replace", encoding="utf-8") for name in results]


def _complaint(log: str) -> str:
    for sign, fault in _UNSUPPORTED.items():
        if sign in log:
            return f"this design cannot be proved, since it has {fault}"
    return f"Yosys could not read the design:\n{first_errors(log)}"
