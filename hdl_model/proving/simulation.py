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

_CALM = {"free_reset": 0, "free_align": 0, "free_ready": 1, "free_hurry": 0, "free_write": 0}
_ROWS = 4096
_ROWS_A_PERIOD = 256
_GATE_STEPS_A_SLICE = 10**8  # about a tenth of a second
_RAREST_HALVINGS = 10
_BURST_ROWS = (16, 32, 64, 128, 256, 512)


class Stimulus(NamedTuple):
    """`rows[row][input]` has a bit for each lane, and lasts `hold` cycles. A byte of -1 is high in all."""

    rows: Words | NDArray[np.int8]
    hold: int = 1

    def lane(self, lane: int) -> "Stimulus":
        """One lane's inputs, in every lane."""
        return Stimulus(
            -(self.rows.astype(np.uint64) >> np.uint64(lane) & np.uint64(1)).astype(np.int8), self.hold
        )

    def tied(self, circuit: Circuit, levels: Mapping[str, int]) -> "Stimulus":
        """The stimulus that does to `circuit` what this one does to `circuit.tied(levels)`."""
        rows = self.rows.astype(np.uint64)
        for name, level in levels.items():
            rows[:, circuit.input_index(name)] = ALL_LANES if level else 0
        return Stimulus(rows, self.hold)


class Slice(NamedTuple):
    """The run up to cycle `end`. The probes changed to `words[change]` in cycle `changes[change]`."""

    end: int
    changes: list[int]
    words: Words
    stopped_lanes: int

    @property
    def calmest_stopped_lane(self) -> int:
        return (self.stopped_lanes & -self.stopped_lanes).bit_length() - 1


class Simulator:
    """Runs a circuit until `stop` is high in some lane. `levels` has a word for each literal."""

    def __init__(self, circuit: Circuit, probes: Sequence[int], stop: int) -> None:
        self._netlist = [np.array(each, np.uint32) for each in (circuit.gates, circuit.registers, probes)]
        self._probes = len(probes)
        self._stop = stop
        self.levels = np.empty(2 * circuit.nodes, np.uint64)
        self.power_up()

    def power_up(self) -> None:
        self.levels[FALSE::2] = 0
        self.levels[TRUE::2] = ALL_LANES
        self._cycle = 0

    def run(self, stimulus: Stimulus) -> Slice:
        from .simulation_kernel import run

        rows, start = stimulus.rows.astype(np.uint64, copy=False), self._cycle
        cycles, changes, words = run(*self._netlist, self._stop, self.levels, rows, stimulus.hold)
        self._cycle += cycles
        recorded = np.array(words, np.uint64).reshape(len(changes), self._probes)
        return Slice(
            self._cycle, [start + cycle for cycle in changes], recorded, int(self.levels[self._stop])
        )


def simulate(
    circuit: Circuit, stimulus: Stimulus, probes: Sequence[int], stop: int = FALSE
) -> Iterator[Slice]:
    """Run from power-up, in short slices, until the stimulus ends or `stop` is high in some lane."""
    simulator = Simulator(circuit, probes, stop)
    rows_a_slice = max(_GATE_STEPS_A_SLICE // (len(circuit.gates) * stimulus.hold), 1)
    for row in range(0, len(stimulus.rows), rows_a_slice):
        ran = simulator.run(Stimulus(stimulus.rows[row : row + rows_a_slice], stimulus.hold))
        yield ran
        if ran.stopped_lanes:
            return


def calm_levels(circuit: Circuit) -> dict[str, int]:
    """Those of the inputs that disturb a run."""
    return {name: level for name, level in _CALM.items() if name in circuit.signals}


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


def random_stimulus(
    circuit: Circuit, rng: np.random.Generator, hold: int = 1, rows: int = _ROWS, in_bursts: bool = False
) -> Stimulus:
    """Each input has its own chance of being high in each lane, so some counts are tiny and some full.

    `in_bursts`, those chances change now and then, which crowds a slot's molecules into a part of it.
    """
    words = _words(rng, rows, circuit.inputs)
    for name in ("free_read", "free_data"):
        for literal in circuit.signals[name]:
            shape = (rows // rng.choice(_BURST_ROWS) if in_bursts else 1, LANES)
            halvings = rng.integers(0, _RAREST_HALVINGS, shape) * rng.integers(0, 2, shape)
            words[:, literal // 2 - 1] = _rare(rng, halvings, rows) ^ _lanes(rng.random(shape) < 0.3, rows)
    # Resets, alignment and stalls spoil long runs, so the low lanes have none, and the others have few.
    for name, level in calm_levels(circuit).items():
        shape = (rows // rng.choice(_BURST_ROWS) if in_bursts else 1, LANES)
        disturbed = _lanes(rng.random(shape) < np.linspace(-0.5, 1, LANES), rows)
        events = _rare(rng, rng.integers(0, _RAREST_HALVINGS, shape), rows) & disturbed
        words[:, circuit.input_index(name)] = ~events if level else events
    if in_bursts:  # a long stall, which lets other events pile up behind it
        shape = (rows // rng.choice(_BURST_ROWS), LANES)
        words[:, circuit.input_index("free_ready")] &= _lanes(
            rng.random(shape) > np.linspace(-0.5, 0.5, LANES), rows
        )
    return Stimulus(words, hold)


def _rare(rng: np.random.Generator, halvings: NDArray[np.int64], rows: int) -> Words:
    """A column in which a lane is high with a chance of a half, halved `halvings[burst][lane]` times more."""
    column = _words(rng, rows)
    for halving in range(_RAREST_HALVINGS):
        column &= _words(rng, rows) | _lanes(halvings <= halving, rows)
    return column


def _words(rng: np.random.Generator, *shape: int) -> Words:
    return rng.integers(0, ALL_LANES, shape, np.uint64, endpoint=True)


def _lanes(chosen: NDArray[np.bool_], rows: int) -> Words:
    """A column in which the lanes that are `chosen[burst]` are high."""
    return np.packbits(chosen, bitorder="little").view("<u8").repeat(rows // len(chosen))
