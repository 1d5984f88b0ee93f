"""A counterexample, run again in a simulator and judged against the Python model."""

import json
import threading
from dataclasses import dataclass, field
from pathlib import Path

from nanorx.hdl_model.proving.contract import INPUT_ROLES, Contract
from nanorx.hdl_model.proving.judge import judge
from nanorx.hdl_model.proving.waveform import Step, Waveform
from nanorx.receiver import InputError

from ..cosim.interface import interface_of
from ..cosim.job import Job
from ..cosim.runner import Bench, run_bench
from ..cosim.simulators import Simulator
from .dut import Dut


@dataclass(frozen=True)
class Replay:
    """In `cycles` cycles, `symbols` agreed with the model before any `failure`. `waves` has files by name."""

    cycles: int
    symbols: int
    failure: str | None
    waves: dict[str, bytes] = field(repr=False)


def replay_file(dut: Dut, path: Path, simulator: Simulator, waves: bool) -> Replay:
    """Give the design the inputs in the file `path`."""
    stimulus = Waveform.load(path)
    _require_fit(stimulus, dut.contract, path)
    return replay(dut, stimulus, simulator, waves)


def replay(dut: Dut, stimulus: Waveform, simulator: Simulator, waves: bool) -> Replay:
    contract, gathered = dut.contract, dut.gathered
    outputs = {role: port for role, port in contract.signals.items() if role not in INPUT_ROLES}
    outputs["bit"] = outputs["bit"]._replace(bits=contract.decision_bits)
    plan = {
        "clock": contract.ports["clock"].name,
        "outputs": list(outputs.values()),
        # GHDL, which checks a translation, cannot be given these. Its Verilog has no `if` to hide an X.
        "first_values": {} if gathered.translation else stimulus.first_values,
        "has_unknowns": simulator == "icarus",
        "steps": [
            (cycles, {contract.ports[role].name: level for role, level in levels.items()})
            for cycles, levels in stimulus.steps
        ],
    }
    bench = Bench(
        name="replay",
        module=f"{__package__}.replay_bench",
        top=contract.module,
        job=Job(contract.core.table, runs=[], parameters={}, seed=0),
        files={**gathered.files, "replay.json": json.dumps(plan)},
        sources=gathered.sources,
        includes=gathered.includes,
        defines=gathered.defines,
        translation=gathered.translation,
        verilog_2005=not contract.is_core and interface_of(contract.module, gathered, simulator).verilog_2005,
    )
    result = run_bench(bench, simulator, waves, threading.Event())
    steps = [
        Step(int(cycles), {**stimulus.steps[int(number)].levels, **dict(zip(outputs, seen, strict=True))})
        for number, cycles, *seen in result.outcome.samples
    ]
    verdict = judge(contract, Waveform(steps))
    return Replay(stimulus.cycles, verdict.symbols, verdict.failure or result.failure, result.waves)


def _require_fit(stimulus: Waveform, contract: Contract, path: Path) -> None:
    inputs = {role: port for role, port in contract.ports.items() if role in INPUT_ROLES}
    cure = "replay it with the options that `nanorx prove` had"
    recorded = stimulus.steps[0].levels
    if set(recorded) != set(inputs):
        raise InputError(
            f"{path} drives {', '.join(recorded)}, and this design has {', '.join(inputs)}; {cure}"
        )
    for role, port in inputs.items():
        if any(int(levels[role]) >> port.bits for _, levels in stimulus.steps):
            raise InputError(f"{path} has a {role} that is too wide for the port {port.name}; {cure}")
