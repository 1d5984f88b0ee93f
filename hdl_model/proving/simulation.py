"""Random runs of a circuit. They reach depths that no solver does, such as a long timer's period."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import count
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .circuit import FALSE, TRUE, Circuit

Words = NDArray[np.uint64]

LANES = 64
ALL_LANES = np.uint64(2**LANES - 1)
CALM = {"free_reset": 0, "free_align": 0, "free_ready": 1, "free_hurry": 0}

_ROWS = 4096
_ROWS_A_PERIOD = 256
_GATE_STEPS_A_SLICE = 10**8  # about a tenth of a second
_RAREST_HALVINGS = 10


class Stimulus(NamedTuple):
    """`rows[row][input]` has a bit for each lane, and lasts `hold` cycles."""

    rows: Words
    hold: int = 1

    def lane(self, lane: int) -> "Stimulus":
        """One lane's inputs, in every lane."""
        return Stimulus((self.rows >> np.uint64(lane) & np.uint64(1)) * ALL_LANES, self.hold)

    def tied(self, circuit: Circuit, levels: Mapping[str, int]) -> "Stimulus":
        """The stimulus that does to `circuit` what this one does to `circuit.tied(levels)`."""
        rows = self.rows.copy()
        for name, level in levels.items():
            rows[:, circuit.input_index(name)] = ALL_LANES if level else 0
        return Stimulus(rows, self.hold)


class Slice(NamedTuple):
    """The run up to cycle `end`. The probes changed to `words[change]` in cycle `changes[change]`."""

    end: int
    changes: list[int]
    words: Words
    stopped_lanes: int


def simulate(
    circuit: Circuit, stimulus: Stimulus, probes: Sequence[int], stop: int = FALSE
) -> Iterator[Slice]:
    """Run from power-up, in short slices, until the stimulus ends or `stop` is high in some lane."""
    from .simulation_kernel import run

    gates, registers, watched = (
        np.array(each, np.uint32) for each in (circuit.gates, circuit.registers, probes)
    )
    levels = np.zeros(2 * circuit.nodes, np.uint64)
    levels[TRUE::2] = ALL_LANES
    rows_a_slice = max(_GATE_STEPS_A_SLICE // (len(gates) * stimulus.hold), 1)
    for row in range(0, len(stimulus.rows), rows_a_slice):
        rows, start = stimulus.rows[row : row + rows_a_slice], row * stimulus.hold
        cycles, changes, words = run(gates, registers, watched, stop, levels, rows, stimulus.hold)
        recorded = np.array(words, np.uint64).reshape(len(changes), len(probes))
        yield Slice(start + cycles, [start + cycle for cycle in changes], recorded, int(levels[stop]))
        if levels[stop]:
            return


def random_stimuli(circuit: Circuit, rng: np.random.Generator, period: int = 0) -> Iterator[Stimulus]:
    """Runs without end. Most change their inputs in every cycle, and the others hold them for ever longer.

    The second lasts for many of a timer's `period`, since a short run then never gets to a decision.
    """
    if period > _ROWS_A_PERIOD:
        yield random_stimulus(circuit, rng)
        yield random_stimulus(circuit, rng, period // _ROWS_A_PERIOD)
    for power in count():
        for hold in (*[1] * 4**power, 16**power):
            yield random_stimulus(circuit, rng, hold)


def random_stimulus(circuit: Circuit, rng: np.random.Generator, hold: int = 1) -> Stimulus:
    """Each input has its own chance of being high in each lane, so some counts are tiny and some full."""
    rows = _words(rng, _ROWS, circuit.inputs)
    for name in ("free_read", "free_data"):
        for literal in circuit.signals[name]:
            halvings = rng.integers(0, _RAREST_HALVINGS, LANES) * rng.integers(0, 2, LANES)
            rows[:, literal // 2 - 1] = _rare(rng, halvings) ^ _lanes(rng.random(LANES) < 0.3)
    # Resets, alignment and stalls spoil long runs, so the low lanes have none, and the others have few.
    for name, level in CALM.items():
        disturbed = _lanes(rng.random(LANES) < np.linspace(-0.5, 1, LANES))
        events = _rare(rng, rng.integers(0, _RAREST_HALVINGS, LANES)) & disturbed
        rows[:, circuit.input_index(name)] = ~events if level else events
    return Stimulus(rows, hold)


def _rare(rng: np.random.Generator, halvings: NDArray[np.int64]) -> Words:
    """A column in which a lane is high with a chance of a half, halved `halvings[lane]` times more."""
    column = _words(rng, _ROWS)
    for halving in range(_RAREST_HALVINGS):
        column &= _words(rng, _ROWS) | _lanes(halvings <= halving)
    return column


def _words(rng: np.random.Generator, *shape: int) -> Words:
    return rng.integers(0, ALL_LANES, shape, np.uint64, endpoint=True)


def _lanes(chosen: NDArray[np.bool_]) -> np.uint64:
    return np.packbits(chosen, bitorder="little").view("<u8")[0]
