"""What hardware gets at random around the ticks of a mixed run: inputs in its reset, and table writes."""

from dataclasses import replace

import numpy as np

from nanorx.golden.arrays import Integers
from nanorx.hdl_model import Core
from nanorx.hdl_model.core import ARRAY_NUMBERS, ARRAY_SHIFT

from ..run import Run
from ..trace import Trace, trace
from .frames import ADDRESS, CONTROL, CYCLES, DATA, FOREVER, WRITE_CYCLE_SHIFT, Control, frame
from .timing import DutTiming

LONG_RESET = 4
_RATES = (0, 0.5, 1, 1)
_CHANCE_OF_A_POWER_UP = 0.25
_MOST_WRITES = 6
_CHANCE_OF_A_WRITE_IN_RESET = 0.3
_CYCLES_FOR_A_WRITE = 2  # in a block RAM it holds the decoder up


def noisy_reset(run: Run, expected: Trace, timing: DutTiming, rng: np.random.Generator) -> Integers:
    """A frame for each cycle, with any other input. A long reset may find the registers as at power-up."""
    powers_up = rng.random() < _CHANCE_OF_A_POWER_UP
    cycles = max(timing.reset_cycles, LONG_RESET) if powers_up else timing.reset_cycles
    reads, aligns, pulses, stalls = rng.random((4, cycles)) < rng.choice(_RATES, (4, 1))
    if timing.registers_inputs and cycles > 1:
        reads[1:] = aligns[1:] = False
        pulses[-1] &= not timing.lane_bits and _bears_a_molecule(run, expected)
    frames = []
    for read, align, pulse, stall in zip(reads, aligns, pulses, stalls, strict=True):
        control = Control.RESET + Control.READ * read + Control.ALIGN * align
        first, second = rng.integers(1 << 63, size=2).tolist()
        length = 2 if pulse and timing.asynchronous else 1  # such a pulse is high and then low
        frames.append(frame(control, length, FOREVER * stall, pulses=int(pulse), values=(first, second)))
    if powers_up:
        frames[0][CONTROL] |= Control.POWER_UP
    return np.array(frames)


def _bears_a_molecule(run: Run, expected: Trace) -> bool:
    """Whether the outputs stay the same with one more in the first tick."""
    arrivals = run.arrivals.copy()
    arrivals[0] += 1
    other = trace(replace(run, arrivals=arrivals), expected.model.table)

    def outputs(found: Trace) -> list[object]:
        flags = found.model.counter_overflowed, found.model.accumulator_overflowed
        levels = (each.tolist() for each in (found.valid, found.locked, found.awake))
        return [*flags, *levels, [decision.bit for decision in found.decisions]]

    return outputs(other) == outputs(expected)


def add_writes(
    rows: Integers, expected: Trace, core: Core, timing: DutTiming, rng: np.random.Generator
) -> list[Integers]:
    """Spoil words and mend them before their first use, so that a write that is lost changes a decision.

    `rows` are the frames of the run's ticks. The one before tick `i` is `rows[i]`. Some words are spoilt in
    the reset instead, in case both writes would be lost. Gives the frames for that.
    """
    in_reset: list[Integers] = []
    if timing.period and timing.period < timing.safe_spacing + 2 * _CYCLES_FOR_A_WRITE:
        return in_reset
    table = expected.model.table
    decided: dict[int, int] = {}
    entered = dict.fromkeys((0, *table.start_states), 0)
    for tick, state, next_state in expected.moves:
        decided.setdefault(state, tick)
        entered.setdefault(next_state, tick)
    arrays = [array for array in table.stored_arrays if len(array.values) == core.sizes.states]
    spoilt = set()
    for state in rng.choice(list(decided), rng.integers(_MOST_WRITES)).tolist() if decided else ():
        array = arrays[rng.integers(len(arrays))]
        in_row = array.values.size // len(array.values)
        index = state * in_row + int(rng.integers(in_row))
        address = ARRAY_NUMBERS[array.name] << ARRAY_SHIFT | index
        needed = entered[state] if array.name == "weights" else decided[state]
        (free,) = np.nonzero(rows[: needed + 1, CONTROL] & Control.WRITE == 0)
        if len(free) < 2 or address in spoilt:
            continue
        spoilt.add(address)
        word = array.word.pattern(int(array.values.flat[index]))
        writes = list(zip(sorted(rng.choice(free, 2, replace=False)), (~word, word), strict=True))
        if rng.random() < _CHANCE_OF_A_WRITE_IN_RESET:
            in_reset.append(frame(Control.RESET | Control.WRITE, 1))
            in_reset[-1][ADDRESS:] = address, array.word.pattern(writes.pop(0)[1])
        for place, data in writes:
            if not timing.period:
                rows[place : place + 2, CYCLES] += _CYCLES_FOR_A_WRITE
            cycle = int(rng.integers(min(timing.safe_spacing + 1, rows[place, CYCLES])))
            rows[place, CONTROL] |= Control.WRITE
            rows[place, ADDRESS] = cycle << WRITE_CYCLE_SHIFT | address
            rows[place, DATA] = array.word.pattern(data)
    return in_reset
