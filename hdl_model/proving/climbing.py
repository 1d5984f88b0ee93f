"""Random runs that go on from whichever has come furthest, such as to the end of a packet."""

from collections.abc import Iterator, Sequence
from itertools import count
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .circuit import FALSE, Circuit
from .simulation import ALL_LANES, LANES, Simulator, Stimulus, Words, random_stimulus

_LEG_ROWS = 512
_LEGS_TO_A_SETBACK = 4  # without any progress, after which the lane with the most `endurance` leads
_LEGS_TO_AN_END = 32  # without a new `height`, at the least
_MOST_LEVELS = 10**8  # of the inputs in a run, at a byte each


class Leg(NamedTuple):
    """`words` are those that the probes had. `stimulus` is the run from power-up, if it raised the stop."""

    words: Words
    stimulus: Stimulus | None


def climb(
    circuit: Circuit, rng: np.random.Generator, probes: Sequence[int], stop: int = FALSE
) -> Iterator[Leg]:
    """Runs without end, in which all lanes start each leg from one that leads."""
    simulator = Simulator(circuit, probes, stop)
    for run in count(1):
        simulator.power_up()
        guide = _Guide(circuit, patience=_LEGS_TO_AN_END * (run & -run))  # 1, 2, 1, 4, 1, 2, 1, 8 and so on
        path: list[NDArray] = []
        while guide.has_hope and len(path) * _LEG_ROWS * circuit.inputs < _MOST_LEVELS:
            stimulus = random_stimulus(circuit, rng, rows=_LEG_ROWS, in_bursts=True)
            ran = simulator.run(stimulus)
            if ran.stopped_lanes:
                path.append(stimulus.lane(ran.calmest_stopped_lane).rows)
                yield Leg(ran.words, Stimulus(np.concatenate(path)))
                break
            leader = int(rng.choice(guide.leaders(simulator.levels)))
            path.append(stimulus.lane(leader).rows)
            simulator.levels[:] = (simulator.levels >> np.uint64(leader) & np.uint64(1)) * ALL_LANES
            yield Leg(ran.words, None)


class _Guide:
    """Ranks a run's lanes by the harness's `height`, and then by its `endurance`."""

    def __init__(self, circuit: Circuit, patience: int) -> None:
        self._height, self._endurance = circuit.signals["height"], circuit.signals["endurance"]
        self._patience = patience
        self._heights: list[int] = []
        self._scores: list[int] = []  # since the last setback

    @property
    def has_hope(self) -> bool:
        return not self._heights or len(self._heights) - int(np.argmax(self._heights)) <= self._patience

    def leaders(self, levels: Words) -> NDArray[np.intp]:
        scores = _numbers(levels[self._endurance + self._height])
        self._scores.append(int(scores.max()))
        self._heights.append(self._scores[-1] >> len(self._endurance))
        if (
            len(self._scores) > _LEGS_TO_A_SETBACK
            and self._scores[-1] <= self._scores[-1 - _LEGS_TO_A_SETBACK]
        ):
            scores = _numbers(levels[self._endurance])
            self._scores.clear()
        return np.flatnonzero(scores == scores.max())


def _numbers(bits: Words) -> Words:
    """What a wire with these bits holds in each lane."""
    levels = bits[:, None] >> np.arange(LANES, dtype=np.uint64) & np.uint64(1)
    return (levels << np.arange(len(bits), dtype=np.uint64)[:, None]).sum(axis=0)
