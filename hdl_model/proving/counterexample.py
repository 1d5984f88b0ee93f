"""From a stimulus that raises a fault to a run that a person can read and a simulator can replay."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from nanorx.receiver import InputError

from .circuit import Circuit
from .contract import Contract
from .judge import judge
from .simulation import ALL_LANES, Stimulus, simulate
from .waveform import Step, Waveform


@dataclass(frozen=True)
class Counterexample:
    """A run from power-up that breaks `claims` in its last cycle. `story` says how, in the model's terms."""

    claims: list[str]
    story: str
    waveform: Waveform = field(repr=False)


def counterexample(
    contract: Contract, circuit: Circuit, stimulus: Stimulus, faults: Mapping[str, int]
) -> Counterexample:
    """Run `stimulus` up to the first of `faults`, and have the Python model confirm it."""
    waveform, claims = recorded(contract, circuit, stimulus, faults)
    story = judge(contract, waveform).failure
    if not (claims and story):
        raise InputError("the proof's reference and the Python model disagree; this is a fault in nanorx")
    # A held stimulus is long, and running it again would double the wait.
    if stimulus.hold == 1 and _needs_unknowns(
        circuit, stimulus, circuit.any_of(faults.values()), waveform.cycles
    ):
        story += "; this depends on a register that is not reset, a word that is not loaded, or an x"
    return Counterexample(claims, story, waveform)


def recorded(
    contract: Contract, circuit: Circuit, stimulus: Stimulus, faults: Mapping[str, int]
) -> tuple[Waveform, list[str]]:
    """The run of a `stimulus` that is the same in all lanes, and those of `faults` that ended it."""
    ports = {role: circuit.signals[f"port_{role}"] for role in contract.signals}
    probes = [*(bit for bits in ports.values() for bit in bits), *faults.values()]
    slices = list(simulate(circuit, stimulus, probes, circuit.any_of(faults.values())))
    changes = [cycle for each in slices for cycle in each.changes]
    rows = (np.concatenate([each.words for each in slices]) != 0).tolist()
    steps = []
    for cycles, row in zip(np.diff([*changes, slices[-1].end]).tolist(), rows, strict=True):
        bits = iter(row)
        levels = {role: sum(next(bits) << bit for bit in range(len(port))) for role, port in ports.items()}
        steps.append(Step(cycles, levels))
    claims = [name for name, high in zip(faults, rows[-1][-len(faults) :], strict=True) if high]
    return Waveform(steps, _first_values(circuit, stimulus)), claims


def _first_values(circuit: Circuit, stimulus: Stimulus) -> dict[str, int]:
    """What the run gave to each of the design's registers that has no initial value."""
    return {
        name.removeprefix("dut."): sum(bool(stimulus.rows[0, index]) << bit for bit, index in bits.items())
        for name, bits in sorted(circuit.first_values.items())
        if name.startswith("dut.")
    }


def _needs_unknowns(circuit: Circuit, stimulus: Stimulus, stop: int, cycles: int) -> bool:
    """Whether the fault goes away if all that the design leaves unknown is 0, or all is 1."""
    driven = [
        bit // 2 - 1 for name, bits in circuit.signals.items() if name.startswith("free_") for bit in bits
    ]
    rows = np.full_like(stimulus.rows[:cycles], 1)  # high in one lane alone
    rows[:, driven] = stimulus.rows[: len(rows), driven]
    *_, last = simulate(circuit, Stimulus(rows), [], stop)
    return last.stopped_lanes != ALL_LANES
