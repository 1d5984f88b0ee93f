"""Proofs that a circuit's outputs do not depend on whether its fault is switched on.

Two whole copies of a loop are more than a solver can relate. So once the reset is over, the faulty copy
reads the good copy's registers, and it is proved that its own would hold the same. A register for which that
fails, such as a shifter's between two uses, goes back to the faulty copy, and the proof starts again.
"""

import re
import subprocess
from collections.abc import Callable, Sequence

from nanorx.hdl_model.proving.circuit import FALSE, TRUE, Circuit
from nanorx.hdl_model.proving.solver import ABC
from nanorx.support.tools import scratch_folder

RESET_CYCLES = 3
PROOF_S = 30  # of processor time, for each try
_MOST_TRIES = 12
# Nothing is claimed during the reset, so `tempor` moves the start of time to its end.
_PROOF = f"read miter.aig; tempor -b -F {RESET_CYCLES}; scleanup; scorr -C 100000; pdr"


def is_equivalent(circuit: Circuit) -> bool:
    """Whether `seen` is the same with `faulty` high and low, and `broken` stays low, while `running`."""
    first = 1 + circuit.inputs
    words = [{bit // 2 - first for bit in bits} for bits in circuit.signals.values()]
    shared = list(range(len(circuit.registers)))
    for _ in range(_MOST_TRIES):
        with scratch_folder({"miter.aig": _miter(circuit, shared)}) as folder:
            try:
                log = ABC.run("-c", _PROOF, folder=folder, processor_s=PROOF_S).stdout
            except subprocess.TimeoutExpired:
                return False
        refuted = re.search(r"Output (\d+) .*was asserted", log)
        if not refuted or int(refuted[1]) == len(shared):
            return "Property proved" in log
        differing = shared[int(refuted[1])]
        own = {differing}.union(*(word for word in words if differing in word))
        shared = [register for register in shared if register not in own]
    return False


def _miter(circuit: Circuit, shared: Sequence[int]) -> bytes:
    """Both copies, with an output for a difference in each `shared` register, and one for the ports."""
    count = len(circuit.registers)
    miter = Circuit(circuit.inputs, [FALSE] * (2 * count), [], {}, {})
    inputs = [2 * node for node in range(1 + circuit.inputs)]
    switch = circuit.signals["faulty"][0] // 2
    states = [2 * node for node in range(len(inputs), len(inputs) + 2 * count)]
    good_state, own_state = states[:count], states[count:]

    def copy(faulty: int, state: list[int]) -> Callable[[int], int]:
        nodes = [*inputs, *state]
        nodes[switch] = faulty

        def literal(old: int) -> int:
            return nodes[old // 2] ^ (old & 1)

        for left, right in circuit.gates:
            nodes.append(miter.both(literal(left), literal(right)))
        return literal

    good = copy(FALSE, good_state)
    running = good(circuit.signals["running"][0])
    state = list(own_state)
    for each in shared:
        state[each] = miter.any_of(
            [miter.both(running, good_state[each]), miter.both(running ^ 1, own_state[each])]
        )
    bad = copy(TRUE, state)
    miter.registers[:] = [*map(good, circuit.registers), *map(bad, circuit.registers)]
    differences = [miter.differ(good_state[each], own_state[each]) for each in shared]
    at_ports = [miter.differ(good(bit), bad(bit)) for bit in circuit.signals["seen"]]
    differences.append(miter.any_of([*at_ports, good(circuit.signals["broken"][0])]))
    return miter.aiger([miter.both(running, each) for each in differences])
