"""Random releases, and the mean count that they have caused by any time. `sender.py` explains the tables."""

from typing import NamedTuple

import numpy as np

from nanorx.golden.arrays import Bits, Floats, Integers
from nanorx.support.jit import inlined, lean, short_loops

from .sender import JITTER_DEVIATIONS, LONGEST_SLOT, SHAPE_GROUP, Sender

LEAD = 2  # slots before the sender's time 0 in which a receiver may start
BLOCK = 256  # slots that are sent at once
_BITS_A_DRAW = 48


class Sent(NamedTuple):
    """One run. `symbols`, `shifts` and `released[type]` have the sender's slot 0 at index `origin`.

    `amounts[type][shape]` and `before[type]` have only the slots last sent, from `span[0]` to before
    `span[1]`, so they stay in the processor's cache. `before` makes the mean count continuous across slots.
    """

    symbols: Bits
    shifts: Floats
    released: Floats
    amounts: Floats
    before: Floats
    span: Integers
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
        np.zeros(2, np.int64),
        origin,
    )


@lean
def send(sender: Sender, sent: Sent, first: int, stop: int, rng: np.random.Generator) -> None:
    """Send the slots from `first` to before `stop`. A run begins with `first = -LEAD`.

    Those that the last call sent keep their releases.
    """
    drawn = sent.origin + sent.span[1] + sender.early if first > -LEAD else 0
    _release(sender, sent, drawn, sent.origin + stop + sender.early, rng)
    sent.span[0], sent.span[1] = first, stop
    for molecule in range(sender.types):
        for start in range(first, stop, BLOCK):
            _mix(sender, sent, molecule, start, min(start + BLOCK, stop))
        _join(sender, sent, molecule)


@inlined
def mean_by(sender: Sender, sent: Sent, molecule: int, time: float) -> float:
    """The mean count of a molecule type up to a `time` in the slots last sent, from an arbitrary start."""
    short_loops()
    shapes, amounts = sender.shapes, sent.amounts[molecule]
    row, part = _split(time - sent.span[0])
    edge, share = _split(part * (len(shapes) - 2))
    below, above = shapes[edge], shapes[edge + np.uint64(1)]
    low = high = 0.0
    for group in range(len(amounts) // SHAPE_GROUP):
        i, j, k = SHAPE_GROUP * group, SHAPE_GROUP * group + 1, SHAPE_GROUP * group + 2
        low += amounts[i, row] * below[i] + amounts[j, row] * below[j] + amounts[k, row] * below[k]
        high += amounts[i, row] * above[i] + amounts[j, row] * above[j] + amounts[k, row] * above[k]
    total = sent.before[molecule, row] + low + share * (high - low)
    for lag in range(-sender.early, sender.near):
        total += _moved(sender, sent, molecule, np.int64(row) - lag, lag + part)
    return total


@inlined
def arrived_by(sender: Sender, age: float) -> float:
    """The share of a release that has come `age` slots after it. The table's end stands for later times."""
    arrived = sender.arrived
    edge, share = _split(min(max(age * (len(sender.shapes) - 2), 0.0), len(arrived) - 2))
    return arrived[edge] + share * (arrived[edge + np.uint64(1)] - arrived[edge])


@inlined
def _moved(sender: Sender, sent: Sent, molecule: int, row: int, age: float) -> float:
    """What has come of a slot's release, which jitter moves, `age` slots after it was due."""
    release = np.uint64(sent.origin + sent.span[0] + row)
    return sent.released[molecule, release] * arrived_by(sender, age - sent.shifts[release])


@inlined
def _split(place: float) -> tuple[np.uint64, float]:
    """The whole part of a number from 0, and the rest. An unsigned index needs no test for a negative one."""
    return np.uint64(np.int64(place)), place - np.floor(place)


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
        row = amounts[shape, first - sent.span[0] : stop - sent.span[0]]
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
def _join(sender: Sender, sent: Sent, molecule: int) -> None:
    """Each slot starts with all that the one before had, and the release that is no longer `near`."""
    totals = sent.before[molecule, 1 : sent.span[1] - sent.span[0]]
    totals[:] = 0
    for shape in range(len(sender.amounts)):
        whole = sender.shapes[-1, shape]
        for row in range(len(totals)):
            totals[row] += whole * sent.amounts[molecule, shape, row]
    total = 0.0
    for row in range(len(totals)):
        total += totals[row]
        if sender.near:
            total += _moved(sender, sent, molecule, row + 1 - sender.near, sender.near)
        totals[row] = total
