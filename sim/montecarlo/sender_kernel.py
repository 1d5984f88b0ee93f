"""Random releases, and the mean count that they have caused by any time. `sender.py` explains the tables."""

from typing import NamedTuple

import numpy as np

from nanorx.golden.arrays import Bits, Floats
from nanorx.support.jit import inlined, kernel

from .sender import JITTER_DEVIATIONS, LONGEST_SLOT, SHAPE_GROUP, Sender

LEAD = 2  # slots before the sender's time 0 in which a receiver may start
BLOCK = 256  # slots that are sent at once
_BITS_A_DRAW = 48


class Sent(NamedTuple):
    """One run. `symbols`, `shifts` and `released[type]` have the sender's slot 0 at index `origin`.

    `amounts[type][shape]` and `before[type]` have it at `LEAD`. `before` makes the mean count continuous
    from one slot to the next.
    """

    symbols: Bits
    shifts: Floats
    released: Floats
    amounts: Floats
    before: Floats
    origin: int


def room_for(sender: Sender, slots: int) -> Sent:
    """Room for a run of this many of the receiver's `slots`."""
    origin = LEAD + sender.amounts.shape[1]
    size = LEAD + LONGEST_SLOT * (slots + 2) + BLOCK
    releases = origin + size + sender.early
    return Sent(
        np.zeros(releases, np.uint8),
        np.zeros(releases),
        np.zeros((sender.types, releases)),
        np.zeros((sender.types, len(sender.amounts), size)),
        np.zeros((sender.types, size)),
        origin,
    )


@kernel
def send(sender: Sender, sent: Sent, first: int, stop: int, rng: np.random.Generator) -> None:
    """Send the slots from `first` to before `stop`. A run begins with `first = -LEAD`."""
    drawn = sent.origin + first + sender.early if first > -LEAD else 0
    _release(sender, sent, drawn, sent.origin + stop + sender.early, rng)
    for molecule in range(sender.types):
        for start in range(first, stop, BLOCK):
            _mix(sender, sent, molecule, start, min(start + BLOCK, stop))
        _join(sender, sent, molecule, first, stop)


@inlined
def mean_by(sender: Sender, sent: Sent, molecule: int, time: float) -> float:
    """The mean count of a molecule type up to `time`, from an arbitrary start."""
    row = np.int64(time + LEAD)
    return sent.before[np.uint64(molecule), np.uint64(row)] + _within(
        sender, sent, molecule, row, time + LEAD - row
    )


@inlined
def arrived_by(sender: Sender, age: float) -> float:
    """The share of a release that has come `age` slots after it. The table's end stands for later times."""
    arrived = sender.arrived
    place = min(max(age * (len(sender.shapes) - 2), 0.0), len(arrived) - 2)
    edge = np.uint64(np.int64(place))
    return arrived[edge] + (place - np.int64(edge)) * (arrived[edge + np.uint64(1)] - arrived[edge])


@inlined
def _within(sender: Sender, sent: Sent, molecule: int, row: int, part: float) -> float:
    """`mean_by` without `before`, for the time `part` into a slot. Unsigned indices need no sign test."""
    shapes = sender.shapes
    place = part * (len(shapes) - 2)
    edge = np.uint64(np.int64(place))
    below = 0.0
    above = 0.0
    for first in range(0, shapes.shape[1], SHAPE_GROUP):
        for offset in range(SHAPE_GROUP):
            shape = np.uint64(first + offset)
            amount = sent.amounts[np.uint64(molecule), shape, np.uint64(row)]
            below += amount * shapes[edge, shape]
            above += amount * shapes[edge + np.uint64(1), shape]
    total = below + (place - np.int64(edge)) * (above - below)
    for lag in range(-sender.early, sender.near):
        release = np.uint64(sent.origin + row - LEAD - lag)
        age = lag + part - sent.shifts[release]
        total += sent.released[np.uint64(molecule), release] * arrived_by(sender, age)
    return total


@inlined
def _release(sender: Sender, sent: Sent, first: int, stop: int, rng: np.random.Generator) -> None:
    """Draw the releases at the indices from `first` to before `stop`."""
    levels = sender.levels
    width = round(np.log2(len(levels)))
    bits = 0
    left = 0
    for index in range(first, stop):
        if not left:
            bits = int(rng.random() * 2.0**_BITS_A_DRAW)
            left = _BITS_A_DRAW
        symbol = bits & (len(levels) - 1)
        bits >>= width
        left -= width
        slot = index - sent.origin
        silent = sender.packet_symbols > 0 and not 0 <= slot < sender.packet_symbols
        sent.symbols[np.uint64(index)] = symbol
        molecule = np.uint64(slot & (sender.types - 1))
        sent.released[molecule, np.uint64(index)] = 0.0 if silent else levels[np.uint64(symbol)]
    if sender.jitter:
        for index in range(first, stop):
            deviations = min(max(rng.standard_normal(), -JITTER_DEVIATIONS), JITTER_DEVIATIONS)
            sent.shifts[index] = sender.jitter * deviations


@inlined
def _mix(sender: Sender, sent: Sent, molecule: int, first: int, stop: int) -> None:
    """Each shape's amount in these slots."""
    floor = sender.floor
    amounts = sent.amounts[molecule]
    released = sent.released[molecule]
    for shape in range(len(amounts)):
        row = amounts[shape, LEAD + first : LEAD + stop]
        age = first - molecule
        if sender.packet_symbols:
            for i in range(len(row)):
                row[i] = floor[min(max(age + i + 1, 0), len(floor) - 1), shape]
        else:
            even = floor[age & (sender.types - 1), shape]
            odd = floor[(age + 1) & (sender.types - 1), shape]
            for i in range(len(row)):
                row[i] = odd if i & 1 else even
        _convolve(sender.amounts[shape], sender.near, sender.reach[shape], released, sent.origin + first, row)


@inlined
def _convolve(amounts: Floats, first: int, stop: int, released: Floats, now: int, row: Floats) -> None:
    """Add the lags from `first` to before `stop`. Four at once, to load and store `row` less often."""
    whole = stop - max(stop - first, 0) % 4
    for lag in range(first, whole, 4):
        a, b, c, d = amounts[lag], amounts[lag + 1], amounts[lag + 2], amounts[lag + 3]
        old = released[now - lag - 3 :]
        for i in range(len(row)):
            row[i] = row[i] + a * old[i + 3] + b * old[i + 2] + c * old[i + 1] + d * old[i]
    for lag in range(whole, stop):
        a = amounts[lag]
        old = released[now - lag :]
        for i in range(len(row)):
            row[i] += a * old[i]


@inlined
def _join(sender: Sender, sent: Sent, molecule: int, first: int, stop: int) -> None:
    before = sent.before[molecule]
    for row in range(max(LEAD + first, 1), LEAD + stop):
        step = _within(sender, sent, molecule, row - 1, 1.0)
        if sender.near:
            step -= _within(sender, sent, molecule, row, 0.0)
        before[row] = before[row - 1] + step
