"""ABC, the solver that comes with Yosys. A fault is a literal that must never be high.

All `seconds` are processor time.
"""

import re
import subprocess
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nanorx.receiver import InputError
from nanorx.support.processor_time import processor_time
from nanorx.support.tools import Tool, first_errors, scratch_folder

from ..tools import YOSYS
from .circuit import FALSE, Circuit, output_literals
from .simulation import ALL_LANES, Stimulus

ABC = Tool("ABC", ("yosys-abc", "berkeley-abc"), "proofs", YOSYS.install, "")

_FEWEST_NEW_CYCLES = 4
_FEW_CONFLICTS, _MOST_CONFLICTS = 1000, 1_000_000  # before a guess is dropped as too hard
_ONE_GATE = "module gate (input a, b, output y); assign y = a & b; endmodule"
_INSIDE_YOSYS = "read_verilog gate.v; simplemap; abc -script script"
_START_S = 2  # YoWASP's, on every call


class Induction(NamedTuple):
    """Looks back over `depth` cycles. Pairing only registers, and no other wires, is far quicker.

    With `flushes`, its lemmas are those of `flushed_faults`.
    """

    depth: int
    pairs_wires: bool = True
    flushes: bool = False


class _Answer(NamedTuple):
    """`status` is SAT, UNSAT or UNK. `frame` is the cycle of the fault, or else the last that was cleared."""

    status: str = "UNK"
    frame: int = -1
    result: bytes = b""


def bounded(circuit: Circuit, fault: int, seconds: float, depth: int = 0) -> tuple[int, Stimulus | None]:
    """For how many cycles `fault` stays low, and a stimulus that raises it next. It is low for `depth`."""
    # ABC's own time limit is by the wall clock, so it gets a few more cycles at a time instead.
    stop = processor_time() + seconds
    while (left := stop - processor_time()) > 0:
        cycles = depth + max(depth // 2, _FEWEST_NEW_CYCLES)
        answer = _abc(circuit, [fault], f"bmc3 -g -S {depth} -F {cycles}; write_cex -a result", left)
        if answer.status == "SAT":
            # After the registers' first values comes a line for each cycle, with a digit for each input.
            lines = re.findall(rb"^[01]+", answer.result, re.MULTILINE)[-answer.frame - 1 :]
            return answer.frame, Stimulus((np.array([list(line) for line in lines]) == ord("1")) * ALL_LANES)
        if answer.frame < depth:
            break
        depth = min(answer.frame + 1, cycles)
    return depth, None


def unrolled(circuit: Circuit, fault: int, cycles: int, seconds: float) -> tuple[bool, Stimulus | None]:
    """Whether `fault` is known to stay low for `cycles` cycles, and a stimulus that raises it in one of them.

    Unlike `bounded`, this first merges the wires that are equal, so two like multipliers cost nothing.
    """
    answer = _abc(circuit, [fault], f"frames -F {cycles} -i; orpos; iprove; write_cex -a result", seconds)
    if digits := re.search(rb"^[01]{%d}\b" % (cycles * circuit.inputs), answer.result, re.MULTILINE):
        highs = np.frombuffer(digits[0], np.uint8).reshape(cycles, circuit.inputs) == ord("1")
        return False, Stimulus(highs * ALL_LANES)
    return answer.status == "UNSAT", None


def inductive(
    circuit: Circuit, faults: Sequence[int], start: int, induction: Induction, seconds: float
) -> list[bool]:
    """Which `faults` are proved low from cycle `start` on.

    ABC guesses that they all are, and that many pairs of wires are equal. It drops each guess that it cannot
    prove from the others, until those that are left prove each other.
    """
    script = f"{_sweep(start, induction, _MOST_CONFLICTS)}; write_aiger result"
    result = _abc(circuit, faults, script, seconds).result
    return [literal == FALSE for literal in output_literals(result)] if result else [False] * len(faults)


def unreachable(circuit: Circuit, faults: Sequence[int], start: int, seconds: float) -> bool:
    """Whether all `faults` are proved low from cycle `start` on, by a search for an invariant."""
    script = f"{_sweep(start, Induction(1), _FEW_CONFLICTS)}; orpos; dc2; pdr"
    return _abc(circuit, faults, script, seconds).status == "UNSAT"


def _sweep(start: int, induction: Induction, conflicts: int) -> str:
    """Registers agree only after the first reset, so `tempor` moves the start of time there."""
    # A full sweep must not come before `-o`: it would remove the lemmas that it proved, which `-o` needs.
    sweep = "scorr" if induction.pairs_wires else "scorr -l; scorr -o"
    return f"tempor -b -F {start}; scleanup; {sweep} -F {induction.depth} -C {conflicts}"


def _abc(circuit: Circuit, outputs: Sequence[int], script: str, seconds: float) -> _Answer:
    """The answer comes in files, since YoWASP loses what ABC prints."""
    commands = ["read_aiger circuit.aig", "strash", "write_status status", script, "write_status status"]
    files: dict[str, str | bytes] = {
        "circuit.aig": circuit.aiger(outputs),
        "script": "\n".join(commands) + "\n",
        "gate.v": _ONE_GATE,
    }
    with scratch_folder(files) as folder:
        try:
            if ABC.find():
                run = ABC.run("-s", "-f", "script", folder=folder, processor_s=seconds)
            else:  # YoWASP has ABC only inside Yosys, which starts it if there is a gate to map
                run = YOSYS.run("-p", _INSIDE_YOSYS, folder=folder, processor_s=seconds + _START_S)
        except subprocess.TimeoutExpired:
            return _Answer()
        if not (folder / "status").exists():
            raise InputError(
                f"ABC, which comes with Yosys, did not run; {ABC.install}\n{first_errors(run.stdout)}"
            )
        result = folder / "result"
        # Such as "snl_UNK 4 unknown", or "snl_SAT 4 unknown 0 5" for output 0 in frame 5.
        status, frame, _, *failure = (folder / "status").read_text(encoding="utf-8").splitlines()[0].split()
        return _Answer(
            status.removeprefix("snl_"),
            int(failure[-1] if failure else frame),
            result.read_bytes() if result.exists() else b"",
        )
