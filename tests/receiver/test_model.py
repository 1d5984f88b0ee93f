import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nanorx.receiver import Architecture, Counter, FastReceiver, InputError, Receiver, Table
from nanorx.receiver.model import reads_in_time

MODES = st.sampled_from([{}, {"modulation": "mcsk"}, {"modulation": "mcsk", "delay": 1}])
SIZES = st.fixed_dictionaries(
    {
        "reads": st.integers(1, 5),
        "memory_bits": st.integers(0, 4),
        "counter_bits": st.sampled_from([1, 3, 8, 24]),
        "weight_bits": st.sampled_from([1, 4, 24]),
        "signed_weights": st.booleans(),
        "accumulator_bits": st.sampled_from([None, 3, 9, 32, 62]),
        "counter_overflow": st.sampled_from(["saturate", "wrap"]),
    }
)


def test_one_symbol_by_hand(example):
    (decision,) = Receiver(example.table).trace([[12, 7, 3, 2]])
    assert decision.sums == (180, 264, 291, 305)
    assert (decision.threshold, decision.bit, decision.next_state) == (272, 1, 1)


def test_a_tie_is_0():
    table = Table(Architecture(reads=2, memory_bits=0), [[2, 1]], [10])
    assert Receiver(table).decode([[5, 0], [5, 1]]).tolist() == [0, 1]


def test_a_narrow_sum_saturates_after_each_addition():
    sizes = Architecture(reads=2, memory_bits=0, signed_weights=True, accumulator_bits=5)
    (decision,) = Receiver(Table(sizes, [[7, -1]], [0])).trace([[10, 20]])
    assert (decision.sums, decision.bit, decision.accumulator_overflow) == ((15, -5), 0, True)


@pytest.mark.parametrize(("overflow", "count"), [("saturate", 3), ("wrap", 1)])
def test_a_full_counter(overflow, count):
    counter = Counter(Architecture(reads=1, memory_bits=0, counter_bits=2, counter_overflow=overflow))
    assert (counter.measure(3), counter.overflowed) == (3, False)
    assert (counter.measure(5), counter.measure(0), counter.overflowed) == (count, 0, True)


def test_no_arrival_is_lost_in_any_pattern_of_reads():
    for pattern in itertools.product((0, 1), repeat=10):
        arrivals, reads, counter = pattern[:5], pattern[5:], Counter(Architecture(reads=1, memory_bits=0))
        edges = [0, *np.flatnonzero(reads)]
        assert counter.run(arrivals, reads) == [sum(arrivals[a:b]) for a, b in itertools.pairwise(edges)]


@given(st.integers(0, 999), SIZES, MODES, st.booleans())
def test_steps_rows_and_the_kernel_agree(random_table, seed, sizes, mode, free_memory):
    table = random_table(seed, free_memory, **sizes, **mode)
    counts = np.random.default_rng(seed).integers(
        0, 1.2 * 2 ** sizes["counter_bits"] + 1, (40, table.architecture.window)
    )
    decisions, fast = Receiver(table).trace(counts, [17]), FastReceiver(table)
    parts = [fast.trace(counts[:9]), fast.trace(counts[9:], [8])]
    for column, name in enumerate(("bit", "sum", "state")):
        assert np.concatenate([part[column] for part in parts]).tolist() == [
            getattr(each, name) for each in decisions
        ]
    stepped = Receiver(table)
    steps = [
        stepped.step(*read) for read in reads_in_time(counts[:17], table.architecture, unused=1).tolist()
    ]
    assert list(filter(None, steps)) == decisions[:17]


def test_the_widest_sum_is_exact():
    sizes = Architecture(
        reads=128, memory_bits=0, counter_bits=24, weight_bits=24, modulation="mcsk", delay=1
    )
    total = 256 * (2**24 - 1) ** 2
    for threshold, bit in ((total - 1, 1), (total, 0)):
        table = Table(sizes, [[2**24 - 1] * 256], [threshold])
        assert [kind(table).decode([[2**24 - 1] * 256])[0] for kind in (Receiver, FastReceiver)] == [bit, bit]


@pytest.mark.parametrize("counts", [[[1.5, 0]], [[-1, 0]], [[1, 2, 3]], [[np.nan, 0]]])
@pytest.mark.parametrize("kind", [Receiver, FastReceiver])
def test_bad_counts_are_refused(kind, counts):
    with pytest.raises(InputError):
        kind(Table(Architecture(reads=2, memory_bits=0), [[1, 1]], [1])).decode(counts)
