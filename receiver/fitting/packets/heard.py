"""Whole recordings through a fitted receiver with `wake`, as the rows that its decoder was given."""

from typing import NamedTuple

import numpy as np

from nanorx.golden import InputError
from nanorx.golden.arrays import Bits
from nanorx.golden.symbols import bits_of

from ...captures.packets import Listener, Received
from ...captures.rows import Capture, Ticks, known_bits
from ...design import Design
from ...fast import Decoded
from ..training import Training


class HeardRows(NamedTuple):
    """`capture` has a run for each packet that stands for a sent one.

    `test_start` is its first row after the training symbols.
    """

    capture: Capture
    decoded: Decoded
    received: Received
    test_start: int


def hear(design: Design, runs: tuple[Ticks, ...], sent: Bits, train: int) -> HeardRows:
    """`sent[packet]` has the symbols of each packet."""
    table, sizes = design.table, design.architecture
    assert table.front_end and table.front_end.wake
    listener = Listener(design)
    heard = [listener.take(run) for run in runs]
    received = listener.finish()
    pairs = [(packet.sent, len(packet.symbols)) for packet in received.packets if packet.sent is not None]
    if not pairs:
        raise InputError(
            "the fitted receiver finds none of the packets; record a stronger start, and some idle slots "
            "before it, or remove tracking.preamble"
        )
    is_paired = np.concatenate(
        [np.full(len(each.symbols), each.sent is not None) for each in received.packets]
    )
    counts, decided, counter, accumulator = (
        np.concatenate([getattr(each, name) for each in heard])[is_paired]
        for name in ("counts", "symbols", "counter_overflows", "accumulator_overflows")
    )
    numbers = np.concatenate([number * sent.shape[1] + np.arange(length) for number, length in pairs])
    starts = np.cumsum([0, *(length for _, length in pairs[:-1])])
    bits = bits_of(decided, sizes.levels)

    wake = table.front_end.wake
    own = Capture(counts, bits.astype(np.int8), starts, sizes.levels)
    memory = Training.of(own, 0, sizes.types, sizes.memory_bits).after(wake.lead + wake.preamble, sizes.types)
    states = memory.states(sizes.memory_bits)
    sums = np.sum(table.weights[states] * counts, axis=1).clip(
        sizes.accumulator.lowest, sizes.accumulator.highest
    )
    capture = Capture(counts, known_bits(sent.ravel()[numbers], sizes.levels), starts, sizes.levels)
    decoded = Decoded(bits, sums, states, counter, accumulator)
    return HeardRows(capture, decoded, received, int(numbers.searchsorted(train)))
