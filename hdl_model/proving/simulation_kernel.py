"""Steps a circuit through 64 runs at once, one in each bit of a word."""

import numpy as np
from numpy.typing import NDArray

from nanorx.support.jit import kernel

Words = NDArray[np.uint64]
Literals = NDArray[np.uint32]


@kernel
def run(
    gates: Literals, registers: Literals, probes: Literals, stop: int, levels: Words, rows: Words, hold: int
) -> tuple[int, list[int], list[np.uint64]]:
    """Apply each of `rows` to the inputs for `hold` cycles, but no further than a cycle with `stop` high.

    `levels` has a word for each literal, and keeps the state between calls. Returns the cycles that were run,
    the cycles in which `probes` changed, and all their words in each of those.
    """
    inputs = rows.shape[1]
    first_register = 2 * (1 + inputs)
    first_gate = first_register + 2 * len(registers)
    following = np.empty(len(registers), np.uint64)
    changes, words = [0][:0], [np.uint64(0)][:0]
    for cycle in range(len(rows) * hold):
        if cycle % hold == 0:
            levels[2:first_register:2] = rows[cycle // hold]
            levels[3:first_register:2] = ~rows[cycle // hold]
        for gate in range(len(gates)):
            word = levels[gates[gate, 0]] & levels[gates[gate, 1]]
            levels[np.uint32(first_gate + 2 * gate)] = word
            levels[np.uint32(first_gate + 2 * gate + 1)] = ~word

        changed = cycle == 0
        for index in range(len(probes)):
            changed = changed or levels[probes[index]] != words[len(words) - len(probes) + index]
        if changed:
            changes.append(cycle)
            for probe in probes:
                words.append(levels[probe])
        if levels[stop]:
            return cycle + 1, changes, words

        for register in range(len(registers)):
            following[register] = levels[registers[register]]
        for register in range(len(registers)):
            levels[first_register + 2 * register] = following[register]
            levels[first_register + 2 * register + 1] = ~following[register]
    return len(rows) * hold, changes, words
