"""Random bits and the counts that they cause, written for clarity. `nanorx.sim` has the fast engine."""

from dataclasses import dataclass

import numpy as np

from nanorx.support.errors import InputError

from .arrays import Bits, Floats, Integers
from .link import Link


@dataclass(frozen=True, eq=False)
class Traffic:
    """Sent `bits`, and the Poisson `means` and `counts` with a row for each of them.

    The receiver is to be reset before each symbol in `run_starts`.
    """

    bits: Bits
    means: Floats
    counts: Integers
    run_starts: Integers


def generate_traffic(link: Link, symbols: int, rng: np.random.Generator) -> Traffic:
    """Draw `symbols` equally likely bits and their counts, with the whole interference tail."""
    if symbols < 1:
        raise InputError(f"symbols is {symbols}; give 1 or more")
    run_length = min(link.packet_symbols or symbols, symbols)
    runs, per_type = -(-symbols // run_length), -(-run_length // link.types)
    if link.packet_symbols:
        taps, warm_up, floor = link.taps(per_type), 0, np.full(link.window, link.noise)
    else:
        history = link.memory_symbols
        taps, warm_up, floor = link.taps(history), history, link.noise + link.mean_level * link.tail(history)

    bits = rng.integers(0, 2, size=(runs, warm_up + per_type, link.types), dtype=np.uint8)
    means = floor + _convolve(np.asarray(link.levels)[bits], taps)[:, warm_up:]

    def in_order(values: np.ndarray) -> np.ndarray:
        columns = values.shape[3:]
        return values.reshape(runs, -1, *columns)[:, :run_length].reshape(-1, *columns)[:symbols]

    means = in_order(means)
    return Traffic(in_order(bits[:, warm_up:]), means, rng.poisson(means), np.arange(0, symbols, run_length))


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
