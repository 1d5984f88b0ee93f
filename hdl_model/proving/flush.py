"""Where a circuit would be if its inputs rested from now on, as gates on its present registers.

A pipeline or a serial multiplier holds its sums in no form that the reference has. Once it has run empty, it
does. So "flushed, it agrees with the reference" is an invariant, however long it stalls (Burch and Dill).
"""

from collections.abc import Collection, Iterable, Mapping

import numpy as np

from .circuit import FALSE, TRUE, Circuit
from .simulation import ALL_LANES, Stimulus, random_stimulus, simulate

_BUSY_CYCLES, _LONGEST_FLUSH = 80, 48


class Flush:
    """Adds gates to `circuit`. A flush starts with the constants in `cleared` in place of those registers."""

    def __init__(self, circuit: Circuit, cleared: Mapping[int, int]) -> None:
        self._circuit = circuit
        self._first_register = 1 + circuit.inputs
        self._first_gate = self._first_register + len(circuit.registers)
        self._ready = circuit.signals["free_ready"][0] // 2
        self._known = {(literal // 2, 0): level ^ literal & 1 for literal, level in cleared.items()}
        self._gates = {
            (min(pair), max(pair)): 2 * node for node, pair in enumerate(circuit.gates, self._first_gate)
        }

    def after(self, literal: int, cycles: int) -> int:
        """The literal that is now what `literal` would be after so many cycles."""
        known, pending = self._known, [(literal // 2, cycles)]
        while pending:
            node, cycle = key = pending[-1]
            if key in known:
                pending.pop()
                continue
            if node < self._first_register:
                known[key] = TRUE if node == self._ready else FALSE
                continue
            if node >= self._first_gate:
                operands = self._circuit.gates[node - self._first_gate]
            elif cycle:
                operands, cycle = (self._circuit.registers[node - self._first_register], TRUE), cycle - 1
            else:
                known[key] = 2 * node
                continue
            levels = [known[each // 2, cycle] ^ each & 1 for each in operands if (each // 2, cycle) in known]
            if FALSE in levels:
                known[key] = FALSE
            elif len(levels) == 2:
                known[key] = self._both(min(levels), max(levels))
            else:
                pending.append(
                    next((each // 2, cycle) for each in operands if (each // 2, cycle) not in known)
                )
        return known[literal // 2, cycles] ^ literal & 1

    def _both(self, low: int, high: int) -> int:
        if low in (TRUE, high):
            return high
        if low == high ^ 1:
            return FALSE
        if (low, high) not in self._gates:
            self._gates[low, high] = self._circuit.both(low, high)
        return self._gates[low, high]


def flush_cycles(circuit: Circuit, registers: Collection[int], rng: np.random.Generator) -> int:
    """After how many cycles of rest random runs leave `registers` still, or 0 if they do not."""
    rows = random_stimulus(circuit, rng).rows
    period = _BUSY_CYCLES + _LONGEST_FLUSH
    resting = np.arange(len(rows)) % period >= _BUSY_CYCLES
    rows[resting] = 0
    rows[resting, circuit.input_index("free_ready")] = ALL_LANES
    slices = simulate(circuit, Stimulus(rows), list(registers))
    cycles = max(cycle % period for each in slices for cycle in each.changes) - _BUSY_CYCLES
    return max(cycles, 1) if cycles < _LONGEST_FLUSH - 1 else 0


def registers_behind(circuit: Circuit, literals: Iterable[int]) -> set[int]:
    """Those on which `literals` can ever depend."""
    first_register = 1 + circuit.inputs
    first_gate = first_register + len(circuit.registers)
    seen, pending = set(), [literal // 2 for literal in literals]
    while pending:
        if (node := pending.pop()) in seen or node < first_register:
            continue
        seen.add(node)
        if node < first_gate:
            pending.append(circuit.registers[node - first_register] // 2)
        else:
            pending += [operand // 2 for operand in circuit.gates[node - first_gate]]
    return {2 * node for node in seen if node < first_gate}
