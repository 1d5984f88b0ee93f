"""Traffic on an impaired link, in the receiver's own time. It is written for clarity, not speed."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from nanorx.support.arguments import checked
from nanorx.support.errors import InputError, require_positive

from .arrays import Bits, Floats, Integers
from .crc import CRCS, require_room
from .impairments import Impairments
from .link import Link
from .symbols import bits_of

_RECENT_SLOTS = 16  # a release is followed exactly up to this age, and on a grid from then on
_GRID = 16  # the fewest points of that grid in a slot
_PACKET_GRID = 32  # the same for a stream of packets, which is all on a grid
_NEAR_POINTS = 1 << 19  # of that grid, for which a release stays on it; also the length of a piece
_FAR_GRID = 2  # points in a slot, from then on
_JITTER_REACH = 6  # standard deviations by which a release may come early


@dataclass(frozen=True, eq=False)
class TickTraffic:
    """What was sent, and what the receiver counted in each tick of its own clock.

    The sender's time is in its own slots. `symbols[i]` is due at time `i`, with molecule type `i mod types`,
    and tick `n` begins at time `start + n * slots_per_tick`.

    Parameters:
        counts: `[tick][type]`, in molecules.
        means: `[tick][type]`, their Poisson means.
        symbols: The number of each level sent, from time 0 on.
        bits: `link.bits_per_symbol` for each symbol, the highest first, in one flat array.
        start: The sender's time at which tick 0 begins.
        slots_per_tick: The length of a tick, in the sender's slots.

    >>> from nanorx.golden import Diffusion1D
    >>> link = Link(Diffusion1D(0.3), slot_s=1.0, levels=(0, 60))
    >>> late = Impairments(clock_error=0.02, phase=0.25)
    >>> traffic = generate_ticks(link, late, ticks=4, slots=100, rng=np.random.default_rng(1))
    >>> traffic.start, traffic.slots_per_tick, len(traffic.symbols)
    (0.25, 0.255, 103)
    """

    counts: Integers
    means: Floats
    symbols: Bits
    bits: Bits
    start: float
    slots_per_tick: float


@checked
def generate_ticks(
    link: Link,
    impairments: Impairments,
    ticks: int,
    slots: int,
    rng: np.random.Generator,
    symbols: ArrayLike | None = None,
) -> TickTraffic:
    """Draw what a receiver counts from one start, with the whole interference tail.

    In the steady state, random symbols have been sent for ever before time 0. With `link.packet_symbols`
    there is one packet, on an empty channel, and only background and its tail after it.

    Parameters:
        link: The link that the receiver was made for. Measured taps arrive at an even rate within a read.
        impairments: How the real one differs.
        ticks: The receiver's ticks in one of its nominal slots. With `link.reads`, each tick is a read.
        slots: How many nominal slots the receiver counts for, so there are `slots * ticks` ticks.
        rng: The source of all randomness.
        symbols: The first symbols to send. Any further ones are random. At least `slots` are sent, unless
            the packet is shorter.

    >>> from nanorx.golden import Measured
    >>> link = Link(Measured([[0.5, 0.25]]), slot_s=1.0, levels=(0, 80), reads=2, packet_symbols=2)
    >>> rng = np.random.default_rng(1)
    >>> generate_ticks(link, Impairments(phase=0.25), 2, 2, rng, symbols=[1, 1]).means[:, 0].tolist()
    [30.0, 30.0, 30.0, 10.0]
    """
    require_positive(ticks=ticks, slots=slots)
    start = impairments.draw_phase(link.types, rng)
    slots_per_tick = (1 + impairments.clock_error) / ticks
    edges = start + slots_per_tick * np.arange(slots * ticks + 1)

    count = max(slots, math.ceil(edges[-1] + _JITTER_REACH * impairments.jitter))
    if link.packet_symbols:
        count = min(count, link.packet_symbols)
        earlier = 0
        oldest = math.ceil(edges[-1]) + _RECENT_SLOTS
    else:
        oldest = link.memory_symbols * link.types
        earlier = oldest + _RECENT_SLOTS
    numbers = np.arange(-earlier, count)
    sent = rng.integers(0, len(link.levels), size=len(numbers), dtype=np.uint8)
    if symbols is not None:
        forced = _checked(symbols, link)[:count]
        sent[earlier : earlier + len(forced)] = forced
    times = numbers + impairments.jitter * rng.standard_normal(len(numbers))
    released = impairments.gain * np.asarray(link.levels)[sent]

    floor = (link.noise_rate + impairments.noise_rate) * link.slot_s
    if not link.packet_symbols:  # what is older still comes at the mean level
        beyond = link.channel.tail(link.slot_s, link.reads, oldest, 1).sum()
        floor += impairments.gain * link.mean_level * beyond / link.types
    means = np.full((slots * ticks, link.types), floor * slots_per_tick)
    for kind in range(link.types):
        own = numbers % link.types == kind
        means[:, kind] += _recent(link, times[own], released[own], edges)
        means[:, kind] += _older(link, times[own], released[own], edges, oldest)
    means = np.maximum(means, 0.0)  # rounding can fall just below 0
    sent = sent[earlier:]
    return TickTraffic(
        rng.poisson(means), means, sent, bits_of(sent, len(link.levels)), start, slots_per_tick
    )


@dataclass(frozen=True, eq=False)
class PacketTraffic:
    """Packets on a channel that is otherwise idle, and what the receiver counted in each tick.

    Parameters:
        counts: `[tick][type]`, in molecules.
        symbols: `[packet][symbol]`, without the known symbols before each.
        starts: The time of each packet's first known symbol, in the receiver's ticks.

    >>> from nanorx.golden import Diffusion1D
    >>> link = Link(Diffusion1D(0.3), slot_s=1.0, levels=(0, 60), packet_symbols=20)
    >>> traffic = generate_packets(link, Impairments(), 8, [1], [10, 3, 5], np.random.default_rng(1))
    >>> traffic.symbols.shape, traffic.starts.tolist(), len(traffic.counts)
    ((2, 20), [80.0, 272.0], 480)
    """

    counts: Integers
    symbols: Bits
    starts: Floats


@checked
def generate_packets(
    link: Link,
    impairments: Impairments,
    ticks: int,
    known: ArrayLike,
    gaps: ArrayLike,
    rng: np.random.Generator,
) -> PacketTraffic:
    """Draw a stream of random packets, each with the tails of all before it. Each starts with type 0.

    A release is smoothed over 1/32 of a slot or less.

    Parameters:
        link: With `packet_symbols`, and any `crc`.
        impairments: How the real link differs. `phase` has no meaning here.
        ticks: The receiver's ticks in one of its nominal slots.
        known: The symbols that the sender puts before each packet.
        gaps: The idle time before each packet and after the last, in the sender's slots.
        rng: The source of all randomness.

    >>> from nanorx.golden import Measured
    >>> link = Link(Measured([[0.5]]), slot_s=1.0, levels=(0, 80), packet_symbols=2)
    >>> int(generate_packets(link, Impairments(), 4, [1], [2], np.random.default_rng(1)).counts.sum())
    0
    """
    symbols, starts, pieces = stream_packets(link, impairments, ticks, known, gaps, rng)
    return PacketTraffic(np.concatenate(list(pieces)), symbols, starts)


def stream_packets(
    link: Link,
    impairments: Impairments,
    ticks: int,
    known: ArrayLike,
    gaps: ArrayLike,
    rng: np.random.Generator,
) -> tuple[Bits, Floats, Iterator[Integers]]:
    """The `symbols`, `starts` and `counts` of `generate_packets`, with the counts in short pieces."""
    require_positive(ticks=ticks)
    idle = np.asarray(gaps, dtype=float)
    if not link.packet_symbols or idle.ndim != 1 or not idle.size or not (idle >= 0).all():
        raise InputError("give a link with packet_symbols, and gaps as one row of numbers from 0")
    first = _checked(known, link)
    payloads = rng.integers(0, len(link.levels), (len(idle) - 1, link.packet_symbols), dtype=np.uint8)
    if link.crc:
        require_room(link.crc, link.packet_symbols, len(link.levels))
        for payload in payloads:
            payload[:] = CRCS[link.crc].sealed(payload, len(link.levels))
    frames = np.hstack([np.tile(first, (len(payloads), 1)), payloads])
    places = np.arange(frames.shape[1])
    *starts, end = np.cumsum(idle) + len(places) * np.arange(len(idle))
    times = np.add.outer(starts, places) + impairments.jitter * rng.standard_normal(frames.shape)
    released = np.asarray(impairments.gain * np.asarray(link.levels)[frames], dtype=np.float64)

    slots_per_tick = (1 + impairments.clock_error) / ticks
    floor = (link.noise_rate + impairments.noise_rate) * link.slot_s * slots_per_tick
    types = []
    for kind in range(link.types):
        own = np.s_[:, kind :: link.types]
        releases = times[own].ravel().clip(min=0), released[own].ravel()
        types.append(_arrivals(link, *releases, slots_per_tick, math.ceil(_PACKET_GRID / ticks), end))
    pieces = (
        rng.poisson(np.maximum(floor + np.column_stack(means), 0.0)) for means in zip(*types, strict=True)
    )
    return payloads, np.array(starts) / slots_per_tick, pieces


def _arrivals(
    link: Link, times: Floats, released: Floats, slots_per_tick: float, fine: int, end: float
) -> Iterator[Floats]:
    """The mean arrivals in each tick until `end`, a piece at a time. A tick has `fine` points of the grid."""
    length = int(end / slots_per_tick)
    step = slots_per_tick / fine
    near = min(max(_NEAR_POINTS, math.ceil(_RECENT_SLOTS / step)), length * fine)
    response = np.diff(link.arrived(step * np.arange(near + 1, dtype=np.float64)))
    far_ages = near * step + np.arange(math.ceil(_FAR_GRID * (end - near * step)) + 2) / _FAR_GRID
    far = _convolved(times * _FAR_GRID, released, np.diff(link.arrived(far_ages)))
    far_totals = np.r_[0, far[: len(far_ages) - 1].cumsum()]
    places = times / step
    for first in range(0, max(length, 1), _NEAR_POINTS // fine):
        last = min(first + _NEAR_POINTS // fine, length)
        origin = max(first * fine - near - 1, 0)
        reach = (origin <= places) & (places < last * fine)
        points = _convolved(places[reach] - origin, released[reach], response, last * fine - origin)
        means = points[first * fine - origin : last * fine - origin].reshape(-1, fine).sum(axis=1)
        yield means + np.diff(np.interp(slots_per_tick * np.arange(first, last + 1), far_ages, far_totals))


def _checked(symbols: ArrayLike, link: Link) -> Bits:
    array = np.asarray(symbols)
    if array.ndim != 1 or not np.isin(array, np.arange(len(link.levels))).all():
        raise InputError(f"give symbols as one row of whole numbers from 0 to {len(link.levels) - 1}")
    return array.astype(np.uint8)


def _recent(link: Link, times: Floats, released: Floats, edges: Floats) -> Floats:
    """The mean arrivals between `edges` of molecules that are under `_RECENT_SLOTS` old."""
    means = np.zeros(len(edges) - 1)
    reach = (released > 0) & (times + _RECENT_SLOTS > edges[0]) & (times < edges[-1])
    for time, molecules in zip(times[reach], released[reach], strict=True):
        first, last = np.searchsorted(edges, [time, time + _RECENT_SLOTS])
        first = max(first - 1, 0)
        ages = np.clip(edges[first : last + 1] - time, 0, _RECENT_SLOTS)
        means[first:last] += molecules * np.diff(link.arrived(ages))
    return means


def _older(link: Link, times: Floats, released: Floats, edges: Floats, oldest: int) -> Floats:
    """The same for ages from `_RECENT_SLOTS` to `oldest`, as a convolution on a grid."""
    if oldest <= _RECENT_SLOTS or not len(times):
        return np.zeros(len(edges) - 1)
    grid = link.reads * math.ceil(_GRID / link.reads)
    response = np.diff(link.arrived(np.arange(_RECENT_SLOTS * grid, oldest * grid + 1) / grid))

    origin = math.floor(times.min())
    arrivals = _convolved((times - origin) * grid, released, response)
    grid_times = origin + _RECENT_SLOTS + np.arange(len(arrivals) + 1) / grid
    return np.diff(np.interp(edges, grid_times, np.r_[0, np.cumsum(arrivals)]))


def _convolved(places: Floats, released: Floats, response: Floats, least: int = 0) -> Floats:
    """Each release is shared between the two points of the grid around it, which keeps its mean time.

    The result has at least `least` points.
    """
    points, shares = np.divmod(places, 1)
    releases = np.zeros(int(points.max(initial=0)) + 2)
    np.add.at(releases, points.astype(int), released * (1 - shares))
    np.add.at(releases, points.astype(int) + 1, released * shares)
    length = max(len(releases) + len(response), least)
    size = 1 << length.bit_length()
    return np.fft.irfft(np.fft.rfft(releases, size) * np.fft.rfft(response, size), size)[:length]
