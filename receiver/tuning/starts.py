"""Memories from which a search over zones can start. All their states have the same weights."""

from dataclasses import replace

import numpy as np

from nanorx.golden import Link
from nanorx.golden.arrays import Floats, Integers
from nanorx.golden.decoder import shift_register

from ..table import Table

_KEEPS = (0.6, 1.5)  # the share that is kept, over that which suits the first two taps
_WIDTHS = (0.9, 2.2)  # the highest estimate, in deviations of the ISI
_MOST_KEPT = 0.9


def middle_weights(table: Table) -> Integers:
    """Those of the state whose thresholds lie in the middle."""
    return table.weights[np.argsort(table.threshold_rows.sum(axis=1))[len(table.weights) // 2]]


def mean_counts(link: Link) -> Floats:
    """`[read]`, in the steady state."""
    return link.noise + link.mean_level * (link.tail(0) + link.later_taps().sum(axis=0))


def highest_mean_count(link: Link) -> float:
    """In any read of the highest level, after symbols of the mean level."""
    return float((mean_counts(link) + (max(link.levels) - link.mean_level) * link.taps(1)[0]).max())


def machine_like(like: Table, thresholds: Integers, next_state: Integers) -> Table:
    """With the sizes and middle weights of `like`, from a zone for each level."""
    sizes = like.architecture
    weights = np.tile(middle_weights(like), (sizes.states, 1))
    return Table(replace(sizes, zones=sizes.levels), weights, thresholds, next_state).with_zones(sizes.zones)


def latest_symbols(link: Link, like: Table) -> Table:
    """The shift register. Bits that are left over from whole symbols do not move its thresholds."""
    sizes = like.architecture
    known = sizes.memory_bits // sizes.bits_per_symbol
    symbols = np.arange(sizes.states)[:, None] // sizes.levels ** np.arange(known) % sizes.levels
    estimates = _swings(link)[symbols] @ link.taps(known + 1)[1:] @ middle_weights(like)
    return _estimator(link, like, estimates, shift_register(sizes.memory_bits, sizes.levels))


def leaky_integrator(link: Link, like: Table, rng: np.random.Generator) -> Table:
    """A random one, whose states stand for evenly spaced amounts of ISI."""
    pulls = link.taps(max(link.memory_symbols, 3))[1:] @ middle_weights(like)
    deviation = max(float(np.std(link.levels) * np.linalg.norm(pulls)), 1.0)
    estimates = np.linspace(-1, 1, like.architecture.states) * deviation * rng.uniform(*_WIDTHS)
    suited = pulls[1] / pulls[0] if pulls[0] else 0.0
    keep = np.clip(suited * rng.uniform(*_KEEPS), -_MOST_KEPT, _MOST_KEPT)
    after = keep * estimates[:, None] + pulls[0] * _swings(link)
    return _estimator(link, like, estimates, np.abs(after[:, :, None] - estimates).argmin(axis=2))


def _swings(link: Link) -> Floats:
    return np.array(link.levels) - link.mean_level


def _estimator(link: Link, like: Table, estimates: Floats, next_state: Integers) -> Table:
    """`estimates[state]` is what earlier symbols add to the sum, over their mean."""
    weights = middle_weights(like)
    own = _swings(link) * (link.taps(1)[0] @ weights)
    thresholds = mean_counts(link) @ weights + estimates[:, None] + np.sort(own[1:] + own[:-1]) / 2
    word = like.architecture.accumulator
    return machine_like(like, thresholds.clip(word.lowest, word.highest).astype(np.int64), next_state)
