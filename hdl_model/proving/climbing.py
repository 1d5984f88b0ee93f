"""Random runs that go on from whichever has come furthest, such as to the end of a packet."""

from collections.abc import Iterator, Sequence
from itertools import count
from typing import NamedTuple

import numpy as np

from .circuit import FALSE, Circuit
from .simulation import ALL_LANES, LANES, Simulator, Stimulus, Words, random_stimulus

_LEG_ROWS = 512
_FEWEST_LEGS = 16
_MOST_LEVELS = 10**8  # of the inputs in a run, at a byte each


class Leg(NamedTuple):
    """`words` are those that the probes had. `stimulus` is the run from power-up, if it raised the stop."""

    words: Words
    stimulus: Stimulus | None


def climb(
    circuit: Circuit, rng: np.random.Generator, probes: Sequence[int], stop: int = FALSE
) -> Iterator[Leg]:
    """Ever longer runs, in which all lanes start each leg from the one with the highest `progress`."""
    simulator = Simulator(circuit, probes, stop)
    for power in count():
        simulator.power_up()
        path = []
        for _ in range(min(_FEWEST_LEGS * 4**power, _MOST_LEVELS // (_LEG_ROWS * circuit.inputs) + 1)):
            stimulus = random_stimulus(circuit, rng, rows=_LEG_ROWS, in_bursts=True)
            ran = simulator.run(stimulus)
            lane = ran.calmest_stopped_lane if ran.stopped_lanes else _leader(simulator, circuit, rng)
            path.append(stimulus.lane(lane).rows)
            if ran.stopped_lanes:
                yield Leg(ran.words, Stimulus(np.concatenate(path)))
                break
            simulator.levels[:] = (simulator.levels >> np.uint64(lane) & np.uint64(1)) * ALL_LANES
            yield Leg(ran.words, None)


def _leader(simulator: Simulator, circuit: Circuit, rng: np.random.Generator) -> int:
    words = simulator.levels[circuit.signals["progress"]]
    bits = words[:, None] >> np.arange(LANES, dtype=np.uint64) & np.uint64(1)
    return int(np.lexsort([rng.random(LANES), *bits])[-1])
