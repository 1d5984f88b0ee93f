"""The compiled loop of the walk on spheres."""

import math

import numpy as np

from nanorx.support.jit import kernel

from .arrays import Floats

# In units of the target's size. Each biases the capture probability by about its own relative size.
_TOUCHING, _ESCAPED = 1e-5, 1e5


@kernel
def walk(
    start: Floats,
    half_side: float,
    radius: float,
    particles: int,
    exit_times: Floats,
    rng: np.random.Generator,
) -> Floats:
    """The times at which particles from `start` reach a cube grown by `radius`, with `D = 1`.

    Each step crosses the largest sphere that is clear of the target. `exit_times` are equally likely times to
    leave a unit sphere.
    """
    times, hits = np.empty(particles), 0
    far = _ESCAPED * math.sqrt((start * start).sum())
    for _ in range(particles):
        x, y, z, time = start[0], start[1], start[2], 0.0
        while True:
            dx, dy, dz = (
                max(abs(x) - half_side, 0.0),
                max(abs(y) - half_side, 0.0),
                max(abs(z) - half_side, 0.0),
            )
            clear = math.sqrt(dx * dx + dy * dy + dz * dz) - radius
            if clear < _TOUCHING or clear > far:
                break
            time += clear * clear * exit_times[int(rng.random() * len(exit_times))]
            square = 2.0
            while square >= 1:  # Marsaglia's uniform direction
                a, b = 2 * rng.random() - 1, 2 * rng.random() - 1
                square = a * a + b * b
            across = 2 * clear * math.sqrt(1 - square)
            x, y, z = x + a * across, y + b * across, z + clear * (1 - 2 * square)
        if clear < _TOUCHING:
            times[hits] = time
            hits += 1
    return times[:hits]
