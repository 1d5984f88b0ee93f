"""ABC, the solver that comes with Yosys. A fault is a literal that must never be high."""

import re
import subprocess
from collections.abc import Sequence
from math import ceil

import numpy as np

from nanorx.receiver import InputError
from nanorx.receiver.tools import Tool, first_errors, scratch_folder

from ..tools import YOSYS
from .circuit import FALSE, Circuit, output_literals
from .simulation import ALL_LANES, Stimulus

ABC = Tool("ABC", ("yosys-abc", "berkeley-abc"), "proofs", YOSYS.install, "")

_GRACE_S = 10  # for starting, and for noticing that its own time is up
_FEW_CONFLICTS, _MOST_CONFLICTS = 1000, 1_000_000  # before a guess is dropped as too hard
_ONE_GATE = "module gate (input a, b, output y); assign y = a & b; endmodule"


def bounded(circuit: Circuit, fault: int, seconds: float) -> tuple[int, Stimulus | None]:
    """For how many cycles `fault` stays low, and a stimulus that raises it next."""
    script = f"bmc3 -g -T {ceil(seconds)}; write_cex -a result"
    log, result = _abc(circuit, [fault], script, seconds + _GRACE_S)
    if asserted := re.search(r"was asserted in frame (\d+)", log):
        depth = int(asserted[1])
        # After the registers' first values comes a line for each cycle, with a digit for each input.
        lines = re.findall(rb"^[01]+", result, re.MULTILINE)[-depth - 1 :]
        return depth, Stimulus((np.array([list(line) for line in lines]) == ord("1")) * ALL_LANES)
    clear = re.search(r"No output asserted in (\d+) frames", log)
    return int(clear[1]) if clear else 0, None


def unrolled(circuit: Circuit, fault: int, cycles: int, seconds: float) -> tuple[bool, Stimulus | None]:
    """Whether `fault` is known to stay low for `cycles` cycles, and a stimulus that raises it in one of them.

    Unlike `bounded`, this first merges the wires that are equal, so two like multipliers cost nothing.
    """
    log, result = _abc(
        circuit, [fault], f"frames -F {cycles} -i; orpos; iprove; write_cex -a result", seconds
    )
    if digits := re.search(rb"^[01]{%d}\b" % (cycles * circuit.inputs), result, re.MULTILINE):
        highs = np.frombuffer(digits[0], np.uint8).reshape(cycles, circuit.inputs) == ord("1")
        return False, Stimulus(highs * ALL_LANES)
    return "UNSATISFIABLE" in log, None


def inductive(circuit: Circuit, faults: Sequence[int], start: int, depth: int, seconds: float) -> list[bool]:
    """Which `faults` are proved low from cycle `start` on, by induction over `depth` cycles.

    ABC guesses that they all are, and that many pairs of wires are equal. It drops each guess that it cannot
    prove from the others, until those that are left prove each other.
    """
    _, result = _abc(circuit, faults, f"{_sweep(start, depth, _MOST_CONFLICTS)}; write_aiger result", seconds)
    return [literal == FALSE for literal in output_literals(result)] if result else [False] * len(faults)


def unreachable(circuit: Circuit, faults: Sequence[int], start: int, seconds: float) -> bool:
    """Whether all `faults` are proved low from cycle `start` on, by a search for an invariant."""
    script = f"{_sweep(start, 1, _FEW_CONFLICTS)}; orpos; dc2; pdr -T {ceil(seconds)}"
    log, _ = _abc(circuit, faults, script, seconds + _GRACE_S)
    return "Property proved" in log


def _sweep(start: int, depth: int, conflicts: int) -> str:
    """Registers agree only after the first reset, so `tempor` moves the start of time there."""
    return f"tempor -b -F {start}; scleanup; scorr -F {depth} -C {conflicts}"


def _abc(circuit: Circuit, outputs: Sequence[int], script: str, seconds: float) -> tuple[str, bytes]:
    """The log and the file `result`. Both are empty if the time ran out."""
    files: dict[str, str | bytes] = {
        "circuit.aig": circuit.aiger(outputs),
        "script": f"read_aiger circuit.aig; strash; echo circuit was read; {script}\nquit\n",
        "gate.v": _ONE_GATE,
    }
    with scratch_folder(files) as folder:
        try:
            if ABC.find():
                run = ABC.run("-s", "-f", "script", folder=folder, timeout_s=seconds)
            else:  # YoWASP has ABC only inside Yosys, which starts it if there is a gate to map
                run = YOSYS.run(
                    "-p", "techmap; abc -script script", "gate.v", folder=folder, timeout_s=seconds
                )
        except subprocess.TimeoutExpired:
            return "", b""
        if "circuit was read" not in run.stdout:
            raise InputError(
                f"ABC, which comes with Yosys, did not run; {ABC.install}\n{first_errors(run.stdout)}"
            )
        result = folder / "result"
        return run.stdout, result.read_bytes() if result.exists() else b""
