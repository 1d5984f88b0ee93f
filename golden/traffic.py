"""Random symbols and the counts that they cause, written for clarity. `nanorx.sim` has the fast engine."""

from dataclasses import dataclass, replace

import numpy as np

from nanorx.support.arguments import checked
from nanorx.support.errors import InputError

from .arrays import Bits, Floats, Integers
from .impairments import Impairments
from .link import Link
from .symbols import bits_of
from .ticks import generate_ticks


@dataclass(frozen=True, eq=False)
class Traffic:
    """What was sent, and what the receiver counted.

    Parameters:
        bits: `link.bits_per_symbol` for each symbol, the highest first, in one flat array.
        means: `[symbol][read]`, the Poisson means, in molecules.
        counts: `[symbol][read]`. With look-ahead, successive rows share reads.
        run_starts: The symbols before which the receiver is to be reset.

    >>> from nanorx.golden import Diffusion1D
    >>> link = Link(Diffusion1D(0.3), slot_s=1.0, levels=(0, 60), packet_symbols=4)
    >>> generate_traffic(link, 10, np.random.default_rng(1)).run_starts.tolist()
    [0, 4, 8]
    """

    bits: Bits
    means: Floats
    counts: Integers
    run_starts: Integers


@checked
def generate_traffic(
    link: Link, symbols: int, rng: np.random.Generator, impairments: Impairments | None = None
) -> Traffic:
    """Draw equally likely symbols and their counts, with the whole interference tail.

    Parameters:
        link: Any link.
        symbols: How many to send.
        rng: The source of all randomness.
        impairments: How the real link differs, such as `design.impairments`. The reads follow the receiver's
            free-running clock. Row `k` goes with the `k`-th symbol of its run, even after a slip.

    >>> from nanorx.golden import Diffusion1D
    >>> link = Link(Diffusion1D(0.3), slot_s=2.0, levels=(0, 100, 250, 450), reads=3)
    >>> traffic = generate_traffic(link, 1000, np.random.default_rng(1))
    >>> traffic.bits.shape, traffic.counts.shape
    ((2000,), (1000, 3))
    """
    if symbols < 1:
        raise InputError(f"symbols is {symbols}; give 1 or more")
    run_length = min(link.packet_symbols or symbols, symbols)
    runs = -(-symbols // run_length)
    if impairments and not impairments.ideal:
        return _impaired(link, impairments, symbols, run_length, rng)
    # Look-ahead reads the same slots as its neighbours do, so each slot is drawn once, and then shared.
    ahead = link.delay * link.looks_ahead
    apart = replace(link, delay=link.delay - ahead)
    rows = run_length + ahead
    sent, means = _send(apart, runs, rows, rng)

    slots = np.arange(symbols) + ahead * (np.arange(symbols) // run_length)
    windows = slots[:, None] + np.arange(1 + ahead)
    means = means[: windows.max() + 1]
    counts = rng.poisson(means)
    return Traffic(
        bits_of(sent[slots], len(link.levels)),
        means[windows].reshape(symbols, link.window),
        counts[windows].reshape(symbols, link.window),
        np.arange(0, symbols, run_length),
    )


def _impaired(
    link: Link, impairments: Impairments, symbols: int, run_length: int, rng: np.random.Generator
) -> Traffic:
    """Each run is a start of its own, with a tick for each read."""
    starts = np.arange(0, symbols, run_length)
    runs = [generate_ticks(link, impairments, link.reads, run_length + link.delay, rng) for _ in starts]
    numbers = np.arange(run_length)[:, None]
    windows = (numbers * link.reads + np.arange(link.window), numbers % link.types)
    bits = np.concatenate([run.bits[: run_length * link.bits_per_symbol] for run in runs])
    return Traffic(
        bits[: symbols * link.bits_per_symbol],
        np.concatenate([run.means[windows] for run in runs])[:symbols],
        np.concatenate([run.counts[windows] for run in runs])[:symbols],
        starts,
    )


def _send(link: Link, runs: int, rows: int, rng: np.random.Generator) -> tuple[Bits, Floats]:
    """The symbols and their means, for `runs` of `rows` each. Nothing is released after a packet's end."""
    per_type = -(-rows // link.types)
    if link.packet_symbols:
        taps = link.taps(per_type)
        warm_up = 0
        floor = np.full(link.window, link.noise)
    else:
        warm_up = link.memory_symbols
        taps = link.taps(warm_up)
        floor = link.noise + link.mean_level * link.tail(warm_up)

    sent = rng.integers(0, len(link.levels), size=(runs, warm_up + per_type, link.types), dtype=np.uint8)
    released = np.asarray(link.levels)[sent]
    if link.packet_symbols:
        released[:, link.packet_symbols :] = 0
    means = floor + _convolve(released, taps)[:, warm_up:]

    def in_order(values: np.ndarray) -> np.ndarray:
        columns = values.shape[3:]
        return values.reshape(runs, -1, *columns)[:, :rows].reshape(-1, *columns)

    return in_order(sent[:, warm_up:]), in_order(means)


def _convolve(levels: Floats, taps: Floats) -> Floats:
    """From `levels[run][symbol][type]`, the mean arrivals `[run][symbol][type][read]`."""
    symbols = levels.shape[1]
    size = 1 << (symbols + len(taps)).bit_length()
    spectrum = np.fft.rfft(levels, size, axis=1)
    reads = [
        np.fft.irfft(spectrum * np.fft.rfft(column, size)[:, None], size, axis=1)[:, :symbols].copy()
        for column in taps.T
    ]
    return np.maximum(np.stack(reads, axis=-1), 0.0)  # FFT rounding can fall just below 0
