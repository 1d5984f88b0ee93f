"""Tables that give the mean count between any two times of the sender, for a receiver with its own clock.

Within a slot, what an earlier release adds is a mix of a few `shapes`, since its tail changes slowly from
one slot to the next. So each slot needs only an amount of each shape, which is a convolution of the levels.
With jitter, the latest releases are left out of that, and are added one by one at their own times.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from nanorx.golden import Link, Measured
from nanorx.golden.analysis.parts import Interference
from nanorx.golden.arrays import Floats, Integers

from .source import needed_terms

JITTER_DEVIATIONS = 7  # a release is moved by at most this many: a share of 3e-12 would go further
LONGEST_SLOT = 2  # of a receiver, in the sender's, with the slowest clock and the longest correction
SHAPE_GROUP = 3  # shapes come in whole groups, so that the loop over them takes few turns
_FEWEST_PIECES = 64
_MOST_PIECES = 4096
_MOST_ENTRIES = 1 << 22
_PIECE_ERROR = 5e-3  # in Poisson deviations of a read
_SHAPE_ERROR = 2e-3  # the same, summed over all releases at the highest level
_LEAST_SPREAD = 1e-4  # molecules
_ROUNDING = 1e-11
_OWN_SLOTS = 6  # what the genie's longest window reaches, from a late start


class Sender(NamedTuple):
    """Times are in the sender's slots. A slot is cut into pieces, in each of which the rate is constant.

    `shapes[edge][shape]` is the sum of a shape up to each edge of a piece. `amounts[shape][lag]` is how much
    of it one molecule adds that was released `lag` slots ago, for `near <= lag < reach[shape]`.
    `floor[age][shape]` is the noise and all older releases, `age - 1` slots after a type's first release. The
    steady state has a row for each turn.

    `arrived[edge]` is the share of a release that has come by each edge. It serves for the `near` latest
    releases and the `early` next ones, which jitter moves. `packet_symbols` is 0 in the steady state.
    """

    levels: Floats
    types: int
    shapes: Floats
    amounts: Floats
    reach: Integers
    floor: Floats
    arrived: Floats
    near: int
    early: int
    jitter: float
    packet_symbols: int


def sender_tables(link: Link, jitter: float) -> tuple[Sender, float]:
    """The tables for the real `link`, and the variance that they neglect, over the Poisson variance."""
    every_slot = replace(link, delay=link.types - 1, packet_symbols=None)
    interference = Interference(every_slot)
    spread = np.maximum(interference.poisson_spread, _LEAST_SPREAD)
    lags, too_old = _lags(link, interference.taps / spread, jitter)
    taps, too_coarse = _fine_taps(link, lags, spread.min())
    pieces = taps.shape[1]
    arrived = np.r_[0, taps.cumsum()]
    near, unmoved = _near(link, arrived, pieces, jitter, spread.min())

    flat = np.full(pieces, 1 / pieces)
    tails = [link.channel.tail(link.slot_s, pieces, lags + turn, link.types) for turn in range(link.types)]
    sizes = np.r_[np.full(1 + link.types, link.mean_level), np.full(lags - near, max(link.levels))]
    allowed = _SHAPE_ERROR * spread.min() / np.maximum(sizes * len(sizes), 1)
    shapes, mixes = _shapes(np.vstack([flat, *tails, taps[near:][::-1]]).cumsum(axis=1), allowed)
    amounts = np.zeros((len(shapes), lags))
    amounts[:, near:] = mixes[: link.types : -1].T

    sender = Sender(
        np.array(link.levels),
        link.types,
        # A last row beyond the slot's end lets a time at that end be interpolated as any other.
        np.ascontiguousarray(np.c_[np.zeros(len(shapes)), shapes, shapes[:, -1]].T),
        amounts,
        np.array([np.flatnonzero(row).max(initial=-1) + 1 for row in amounts]),
        link.noise_rate * link.slot_s * mixes[0] + _older(link, lags, mixes[1 : 1 + link.types]),
        np.r_[arrived, arrived[-1]],
        near,
        math.ceil(JITTER_DEVIATIONS * jitter),
        float(jitter),
        int(link.packet_symbols or 0),
    )
    return sender, too_old + too_coarse + unmoved


def _lags(link: Link, sizes: Floats, jitter: float) -> tuple[int, float]:
    """For how many slots a release acts with its own level, and the variance of the older ones.

    `sizes[symbol][read]` is what a molecule adds, in Poisson deviations. It is a multiple of `link.types`.
    """
    # Jitter moves a whole release, and not only its distance from the mean level.
    swing = max(link.levels) if jitter and isinstance(link.channel, Measured) else np.std(link.levels)
    slots = 1 + link.delay if link.looks_ahead else 1
    variances = slots * ((swing * sizes) ** 2).sum(axis=1)
    # One more for a read that the receiver's clock moves into the slot before.
    symbols = needed_terms(variances) + 1
    # No release of a packet gets older than the receiver's run.
    oldest = LONGEST_SLOT * ((link.packet_symbols or math.inf) + link.delay + 2)
    symbols = max(int(min(symbols, oldest)) + math.ceil(JITTER_DEVIATIONS * jitter), _OWN_SLOTS)
    return link.types * symbols, float(variances[symbols:].sum()) if symbols < oldest else 0.0


def _fine_taps(link: Link, lags: int, spread: float) -> tuple[Floats, float]:
    """`taps[lag][piece]`, and the square of the most that a constant rate in a piece is off by."""
    channel = link.channel
    if isinstance(channel, Measured):
        return channel.taps(link.slot_s, link.reads, lags), 0.0
    in_a_read = -(-_FEWEST_PIECES // link.reads)
    while True:
        pieces = in_a_read * link.reads
        halves = channel.taps(link.slot_s, 2 * pieces, lags).reshape(lags, pieces, 2)
        taps = halves.sum(axis=2)
        reads = np.repeat(taps.reshape(lags, link.reads, -1).sum(axis=2), in_a_read, axis=1)
        top = max(link.levels)
        errors = top * np.abs(halves[..., 0] - halves[..., 1]) / 2 / np.sqrt(1 + spread**2 + top * reads)
        error = float(errors.sum(axis=0).max())
        if error <= _PIECE_ERROR or 2 * pieces > _MOST_PIECES or 4 * taps.size > _MOST_ENTRIES:
            return taps, error**2
        in_a_read *= 2


def _near(link: Link, arrived: Floats, pieces: int, jitter: float, spread: float) -> tuple[int, float]:
    """How many of the latest releases jitter must move, and the variance of the others' moves."""
    if not jitter:
        return 0, 0.0
    times = np.arange(len(arrived)) / pieces
    edges = times[:: pieces // link.reads]
    unmoved = np.diff(np.interp(edges, times, arrived))
    nodes, chances = np.polynomial.hermite_e.hermegauss(8)
    squares = np.zeros(len(unmoved))
    for node, chance in zip(nodes, chances / chances.sum(), strict=True):
        moved = np.diff(np.interp(edges - node * jitter, times, arrived))
        squares += chance * (moved - unmoved) ** 2
    # The table's last slots, where a moved release would run off its end, are already too old to matter.
    slots = squares.reshape(-1, link.reads).sum(axis=1)[: -math.ceil(JITTER_DEVIATIONS * jitter)]
    variances = np.mean(np.square(link.levels)) * slots / spread**2
    near = max(needed_terms(variances), 1)
    return near, float(variances[near:].sum())


def _shapes(rows: Floats, allowed: Floats) -> tuple[Floats, Floats]:
    """Orthonormal shapes, and each row's mix of them, which is nowhere off by more than `allowed[row]`.

    A row adds a shape only if the earlier rows' do not suffice. So with the oldest releases first, the long
    tail needs the fewest.
    """
    shapes = np.zeros((0, rows.shape[1]))
    mixes = []
    for row, most in zip(rows, allowed, strict=True):
        mix = shapes @ row
        rest = row - mix @ shapes
        if not len(shapes) or np.abs(rest).max() > max(most, _ROUNDING * row[-1]):
            rest -= (shapes @ rest) @ shapes  # once more, for what rounding left
            shapes = np.vstack([shapes, rest / np.linalg.norm(rest)])
            mix = shapes @ row
        mixes.append(mix)
    shapes = np.pad(shapes, ((0, -len(shapes) % SHAPE_GROUP), (0, 0)))
    return shapes, np.array([np.pad(mix, (0, len(shapes) - len(mix))) for mix in mixes])


def _older(link: Link, lags: int, tails: Floats) -> Floats:
    """What the releases from `lags` slots ago on add. `tails[turn]` is that of them all, for a molecule."""
    if not link.packet_symbols:
        return link.mean_level * tails
    # In a packet only some of them exist. Their sum is exact, and is spread over the slot as the whole is.
    ages = np.arange(lags + 2 * link.packet_symbols + 2 * _OWN_SLOTS)
    slots = link.channel.taps(link.slot_s, link.reads, len(ages)).sum(axis=1)
    rows = np.zeros((1 + len(ages), tails.shape[1]))
    for turn, tail in enumerate(tails):
        first = lags + turn
        whole = link.channel.tail(link.slot_s, link.reads, first, link.types).sum()
        if whole:
            shares = slots[first :: link.types].cumsum() / whole
            rows[1 + first :: link.types] = link.mean_level * np.outer(shares, tail)
    return rows
