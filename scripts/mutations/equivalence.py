"""Proofs that a circuit's outputs do not depend on whether its fault is switched on.

Most such faults change no register's next value, whatever the registers hold. The others need a proof over
time, and two whole copies of a loop are more than a solver can relate. So once the reset is over, the faulty
copy reads the good copy's registers, and it is proved that its own would hold the same. A register for which
that fails, such as a shifter's between two uses, goes back to the faulty copy, and the proof starts again.
"""

import re
import subprocess
from collections.abc import Callable, Sequence

from nanorx.hdl_model.proving.circuit import FALSE, TRUE, Circuit
from nanorx.hdl_model.proving.solver import ABC
from nanorx.support.tools import scratch_folder

RESET_CYCLES = 3
_PROOF_S = 30  # of processor time, for each try
_MOST_TRIES = 12
# Nothing is claimed during the reset, so `tempor` moves the start of time to its end.
_PROOF_OVER_TIME = f"tempor -b -F {RESET_CYCLES}; scleanup; scorr -C 100000; pdr"


def is_equivalent(circuit: Circuit) -> bool:
    """Whether `seen` is the same with `faulty` high and low, while `running`.

    A proof over time also shows that `broken` stays low, and so may rest on that.
    """
    if "UNSATISFIABLE" in _abc(_miter_of_one_cycle(circuit), "iprove"):
        return True
    first = 1 + circuit.inputs
    words = [{bit // 2 - first for bit in bits} for bits in circuit.signals.values()]
    shared = list(range(len(circuit.registers)))
    for _ in range(_MOST_TRIES):
        log = _abc(_miter_over_time(circuit, shared), _PROOF_OVER_TIME)
        refuted = re.search(r"Output (\d+) .*was asserted", log)
        if not refuted or int(refuted[1]) == len(shared):
            return "Property proved" in log
        differing = shared[int(refuted[1])]
        own = {differing}.union(*(word for word in words if differing in word))
        shared = [register for register in shared if register not in own]
    return False


def _abc(miter: bytes, script: str) -> str:
    """Its log, which is empty if the time ran out."""
    with scratch_folder({"miter.aig": miter}) as folder:
        try:
            return ABC.run("-c", f"read miter.aig; {script}", folder=folder, processor_s=_PROOF_S).stdout
        except subprocess.TimeoutExpired:
            return ""


def _miter_of_one_cycle(circuit: Circuit) -> bytes:
    """Both copies on the same registers, which are inputs here. The output says that any result differs."""
    miter = Circuit(circuit.inputs + len(circuit.registers), [], [], {}, {})
    state = [2 * node for node in range(1 + circuit.inputs, miter.nodes)]
    good, bad = (_copy(miter, circuit, faulty, state) for faulty in (FALSE, TRUE))
    results = [*circuit.registers, *circuit.signals["seen"]]
    return miter.aiger([miter.any_of([miter.differ(good(each), bad(each)) for each in results])])


def _miter_over_time(circuit: Circuit, shared: Sequence[int]) -> bytes:
    """Both copies, with an output for a difference in each `shared` register, and one for the ports."""
    count = len(circuit.registers)
    miter = Circuit(circuit.inputs, [FALSE] * (2 * count), [], {}, {})
    states = [2 * node for node in range(1 + circuit.inputs, miter.nodes)]
    good_state, own_state = states[:count], states[count:]
    good = _copy(miter, circuit, FALSE, good_state)
    running = good(circuit.signals["running"][0])
    state = list(own_state)
    for each in shared:
        state[each] = miter.any_of(
            [miter.both(running, good_state[each]), miter.both(running ^ 1, own_state[each])]
        )
    bad = _copy(miter, circuit, TRUE, state)
    miter.registers[:] = [*map(good, circuit.registers), *map(bad, circuit.registers)]
    differences = [miter.differ(good_state[each], own_state[each]) for each in shared]
    at_ports = [miter.differ(good(bit), bad(bit)) for bit in circuit.signals["seen"]]
    differences.append(miter.any_of([*at_ports, good(circuit.signals["broken"][0])]))
    return miter.aiger([miter.both(running, each) for each in differences])


def _copy(miter: Circuit, circuit: Circuit, faulty: int, state: Sequence[int]) -> Callable[[int], int]:
    """Add the circuit's gates to `miter`, reading `state`. The result gives each old literal's new one."""
    nodes = [*range(0, 2 * (1 + circuit.inputs), 2), *state]
    nodes[circuit.signals["faulty"][0] // 2] = faulty

    def literal(old: int) -> int:
        return nodes[old // 2] ^ (old & 1)

    for left, right in circuit.gates:
        nodes.append(miter.both(literal(left), literal(right)))
    return literal
