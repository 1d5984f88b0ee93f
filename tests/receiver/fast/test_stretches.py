"""The compiled decoders take stretches of a long input side by side, and must give the result of one pass."""

import numpy as np
import pytest

from nanorx.golden import GoldenDecoder, GoldenTable
from nanorx.golden.symbols import symbols_of
from nanorx.receiver import Architecture, FastReceiver, Receiver, Table

LENGTHS = [0, 1, 31, 32, 33, 65, 127, 128, 131, 300]


def assert_as_the_model(table, counts, run_starts):
    """In two calls, so that the states which the first one leaves count too."""
    model, fast = Receiver(table), FastReceiver(table)
    for _ in range(2):
        found, expected = fast.trace(counts, run_starts), model.trace(counts, run_starts)
        assert symbols_of(found.bits, table.architecture.levels).tolist() == [
            each.symbol for each in expected
        ]
        assert found.sums.tolist() == [each.sum for each in expected]
        assert found.states.tolist() == [each.state for each in expected]
    return found


@pytest.mark.parametrize("modulation", ["csk", "mcsk"])
@pytest.mark.parametrize(
    ("keys", "most"),
    [({}, 15), ({"signed_weights": True}, 15), ({}, 16), ({"accumulator_bits": 8}, 15), ({"zones": 3}, 15)],
)
def test_the_integer_decoder_at_every_kind_of_length(random_table, modulation, keys, most):
    table = random_table(1, True, reads=3, memory_bits=5, counter_bits=4, modulation=modulation, **keys)
    sizes = table.architecture
    rng = np.random.default_rng(1)
    for length in LENGTHS:
        counts = rng.integers(0, most + 1, (length, 3))
        found = assert_as_the_model(table, counts, [start for start in (64, 95, 130) if start < length])
        sums = (table.weights[found.states] * counts.clip(max=15)).cumsum(axis=1)
        assert np.array_equal(found.counter_overflows, (counts > 15).any(axis=1))
        assert np.array_equal(found.accumulator_overflows, (sums > sizes.accumulator.highest).any(axis=1))


@pytest.mark.parametrize("modulation", ["csk", "mcsk"])
def test_a_memory_that_never_forgets(modulation):
    """The state counts the ones, so no wrong guess of it ever comes right."""
    states = np.arange(8)
    sizes = Architecture(reads=1, memory_bits=3, modulation=modulation)
    table = Table(sizes, np.ones((8, 1), int), np.full(8, 4), np.c_[states, (states + 1) % 8])
    for length in LENGTHS:
        assert_as_the_model(table, np.random.default_rng(length).integers(0, 10, (length, 1)), [])


@pytest.mark.parametrize("types", [1, 2])
@pytest.mark.parametrize("levels", [2, 4])
def test_golden_at_every_kind_of_length(types, levels):
    rng = np.random.default_rng(1)
    weights = rng.uniform(0, 2, (64, levels - 1, 3))
    signal = np.outer(np.arange(1, levels), np.full(3, 10 / levels))
    decoder = GoldenDecoder(GoldenTable(weights, signal, types))
    queue = [0] * types
    for length in LENGTHS:
        counts = rng.integers(0, 11, (length, 3))
        run_starts = [start for start in (64, 95, 130) if start < length]
        expected = []
        for place, row in enumerate(counts):
            state, *waiting = [0] * types if place in run_starts else queue
            expected.append(np.count_nonzero(weights[state] @ row > signal.sum(axis=1)))
            queue = [*waiting, (state * levels + expected[-1]) % 64]
        assert symbols_of(decoder.decode(counts, run_starts), levels).tolist() == expected
