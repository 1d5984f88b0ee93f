"""The decoder that is not restricted to a threshold, and the paper's condition for it to be one."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nanorx.support.arguments import checked
from nanorx.support.errors import InputError

from ..link import Link
from ..symbols import bits_of
from .trellis import MAX_ANALYSED_MEAN, arrival_range


@checked
def map_error_rate(
    signal: Sequence[float],
    interference: ArrayLike,
    probabilities: ArrayLike | None = None,
    side_information: Sequence[Any] | np.ndarray | None = None,
) -> float:
    """The lowest bit error rate from one count: that of the maximum a posteriori decision on each bit.

    Parameters:
        signal: What each of 2, 4 or 8 equally likely, Gray-coded levels adds to the mean, in molecules.
        interference: The values that the rest of the mean can take, with the noise, in molecules.
        probabilities: The chance of each value. By default they are equal.
        side_information: A label for each value, which the decoder is told. By default it is told nothing.

    >>> values = [1, 39.6899, 65.2742, 103.9640]
    >>> round(map_error_rate((0, 64.6053), values, side_information=["outer", "inner", "inner", "outer"]), 5)
    0.00923
    """
    from scipy.stats import poisson

    values = np.asarray(interference, dtype=float)
    chances = (
        np.full(values.shape, 1 / max(values.size, 1)) if probabilities is None else np.asarray(probabilities)
    )
    labels = np.zeros(values.shape) if side_information is None else np.asarray(side_information)
    if values.ndim != 1 or not values.shape == chances.shape == labels.shape:
        raise InputError("give one probability and one label for each value of the interference")
    if not (np.all(chances >= 0) and math.isclose(chances.sum(), 1, rel_tol=1e-6)):
        raise InputError("the probabilities must be 0 or more and add up to 1")
    bits = bits_of(np.arange(len(signal)), len(signal)).reshape(len(signal), -1)
    means = np.add.outer(signal, values)
    if not (min(*signal, *values) >= 0 and np.all(means <= MAX_ANALYSED_MEAN)):
        raise InputError(f"the signal and the interference must lie from 0 to {MAX_ANALYSED_MEAN:g}")
    (fewest,), (most,) = arrival_range(means.reshape(-1, 1))
    counts = np.arange(fewest, most + 1)
    errors = 0.0
    for label in np.unique(labels):
        members = np.flatnonzero(labels == label)
        likelihoods = sum(chances[each] * poisson.pmf(counts, means[:, each, None]) for each in members)
        errors += np.minimum(bits.T @ likelihoods, (1 - bits.T) @ likelihoods).sum() / bits.size
    return float(errors)


@dataclass(frozen=True)
class Theorem2:
    """The three inequalities that together make the best decoder a threshold, whatever its memory.

    With `a` and `b` the least and the most interference, noise included:
    `first_tap_dominates` is `p1 ≥ Σ p / 2`, `low_counts_mean_0` is `p1 s ≥ b ln(1 + p1 s / a)`, and
    `high_counts_mean_1` is `p1 s ≤ (a + p1 s) ln(1 + p1 s / b)`.
    """

    first_tap_dominates: bool
    low_counts_mean_0: bool
    high_counts_mean_1: bool

    @property
    def holds(self) -> bool:
        return all(vars(self).values())


def theorem_2_applies(link: Link) -> bool:
    return link.window == 1 and len(link.levels) == 2 and link.levels[0] == 0


@checked
def theorem_2_conditions(link: Link) -> Theorem2:
    """Which of the paper's conditions for a threshold to be the best decoder are met.

    Parameters:
        link: With one read and `levels = (0, s)`.

    >>> from nanorx.golden import Measured
    >>> theorem_2_conditions(Link(Measured([[0.8], [0.2]]), slot_s=1.0, levels=(0, 60), noise_rate=3)).holds
    True
    """
    return Theorem2(*(bool(margin >= 0) for margin in _margins(link, np.float64(link.levels[1]))))


@checked
def theorem_2_levels(link: Link) -> tuple[float, float] | None:
    """The smallest `s` that meets Theorem 2's conditions and the end of its range, or None if none does.

    The paper says that every `s` above some `s*` does. But `low_counts_mean_0` needs the first tap to
    outweigh the rest by `ln s`, so with any interference at all the range also has an upper end.

    Parameters:
        link: With one read and `levels = (0, s)`. Its own `s`, in molecules, does not matter.

    >>> from nanorx.golden import Measured
    >>> link = Link(Measured([[0.8], [0.2]]), slot_s=1.0, levels=(0, 60), noise_rate=3)
    >>> smallest, largest = theorem_2_levels(link)
    >>> round(largest)
    133
    """
    from scipy.optimize import brentq

    def worst(log_level: ArrayLike) -> np.ndarray:
        return np.min(np.broadcast_arrays(*_margins(link, np.exp(log_level))), axis=0)

    grid = np.linspace(math.log(1e-3), math.log(1e12), 20_000)
    (meeting,) = np.nonzero(worst(grid) >= 0)
    if not len(meeting):
        return None
    first, last = meeting[0], meeting[np.argmax(np.diff(meeting, append=-1) != 1)]
    smallest = brentq(worst, grid[first - 1], grid[first]) if first else -math.inf
    largest = brentq(worst, grid[last], grid[last + 1]) if last + 1 < len(grid) else math.inf
    return math.exp(smallest), math.exp(largest)


def _margins(link: Link, level: np.ndarray | np.float64) -> tuple[np.ndarray, ...]:
    if not theorem_2_applies(link):
        raise InputError(
            "Theorem 2 is for one read and two levels, [0, s]; give such levels, reads = 1 and delay = 0"
        )
    steady = replace(link, packet_symbols=None)
    first = steady.taps(1)[0, 0]
    rest = steady.tail(1)[0]
    signal = first * level
    least = np.float64(link.noise)
    most = link.noise + rest * level
    with np.errstate(divide="ignore", invalid="ignore"):
        low = np.where(most > 0, signal - most * np.log1p(signal / least), signal)
        return first - rest, low, (least + signal) * np.log1p(signal / most) - signal
