"""Running a state machine over a few stretches of its input side by side, with the result of one pass.

Each step of a machine waits for the state that the last one left, and the processor idles meanwhile. So the
input is cut into stretches, all but the first start from a guessed state, and they take their steps in turn.
Each then runs on into the next stretch, and does it again until it meets the state that was found there.
A machine that forgets its start soon meets it. One that never does takes about 2.5 times the steps.

    queues, stretch = start(states, size)
    for step in range(size):
        changed = False
        for each place from step to size, by stretch:
            changed |= leave(queues, place, queues[place], the next state, len(states))
        if step + 1 >= stretch and not changed:
            break
    finish(queues, states)

One or two machines take turns. `queues[place]` has their states before that place, the next one's lowest.
"""

import numpy as np

from .jit import inlined, kernel

_STATE_BITS = np.uint64(32)
_STRETCHES = 4
_SHORTEST_STRETCH = 32  # or the steps that are done again would outweigh the gain


@kernel
def start(states: np.ndarray, size: int) -> tuple[np.ndarray, np.uint64]:
    """The queues for `size` places, and the length of a stretch."""
    queues = np.zeros(size + 1, dtype=np.uint64)
    for turn in range(len(states)):
        queues[0] |= np.uint64(states[turn]) << _STATE_BITS * np.uint64(turn)
    return queues, np.uint64(max(size // _STRETCHES, _SHORTEST_STRETCH))


@inlined
def first_state(queue: np.uint64) -> np.uint64:
    return np.uint64(np.uint32(queue))


@inlined
def leave(queues: np.ndarray, place: np.uint64, queue: np.uint64, state: int, machines: int) -> bool:
    """The first machine of `queue` goes to the back, in `state`. Returns whether that is news."""
    following = queue >> _STATE_BITS | np.uint64(state) << _STATE_BITS * np.uint64(machines - 1)
    changed = queues[place + np.uint64(1)] != following
    queues[place + np.uint64(1)] = following
    return changed


@inlined
def finish(queues: np.ndarray, states: np.ndarray) -> None:
    for turn in range(len(states)):
        states[turn] = first_state(queues[-1] >> _STATE_BITS * np.uint64(turn))
