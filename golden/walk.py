"""Arrival times at an absorbing body in open space, by a walk on spheres, which has no time step."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from nanorx.support.cores import available_cores

from .arrays import Floats

_BATCH = 50_000
_EXIT_TIMES = 1 << 16


def arrival_times(
    start: Sequence[float], particles: int, seed: int, *, half_side: float = 0.0, radius: float = 0.0
) -> Floats:
    """Sorted times of the particles that are captured, with a diffusion coefficient of 1.

    The body is centred on the origin: a cube for `half_side`, a sphere for `radius`. Its size should be near
    1.
    """
    from .walk_kernel import walk

    exit_times, position = _unit_sphere_exit_times(), np.array(start, dtype=float)

    def batch(first: int) -> Floats:
        rng = np.random.default_rng([seed, first])
        return walk(position, half_side, radius, min(_BATCH, particles - first), exit_times, rng)

    with ThreadPoolExecutor(available_cores()) as pool:
        return np.sort(np.concatenate(list(pool.map(batch, range(0, particles, _BATCH)))))


def _unit_sphere_exit_times() -> Floats:
    """Quantiles of the time from the centre to the surface: `P(T > t) = 2 Σ (-1)^(n+1) exp(-n² π² t)`."""
    times, n = np.geomspace(0.012, 2.0, 8000), np.arange(1, 40)[:, None]
    left = 1 - 2 * ((-1.0) ** (n + 1) * np.exp(-((n * np.pi) ** 2) * times)).sum(axis=0)
    return np.interp((np.arange(_EXIT_TIMES) + 0.5) / _EXIT_TIMES, left, times)
