"""The fault model against a decoder into which each fault is really put."""

import itertools

import numpy as np
import pytest

from nanorx.receiver import Architecture, Receiver, Table
from nanorx.sim.faults import fault_coverage
from nanorx.sim.faults.search import search
from nanorx.sim.faults.sites import Faults, Signal, shown_bits
from nanorx.sim.faults.zones import Cuts, reachable_states
from nanorx.sim.stimulus.decoder import boundary_rows, directed_runs

SMALL = [
    {"reads": 3, "memory_bits": 1, "counter_bits": 3, "weight_bits": 3},
    {"reads": 2, "memory_bits": 2, "counter_bits": 4, "weight_bits": 3, "signed_weights": True},
    {"reads": 3, "memory_bits": 1, "counter_bits": 3, "accumulator_bits": 5, "signed_weights": True},
    {"reads": 3, "memory_bits": 2, "counter_bits": 2, "accumulator_bits": 4, "free_memory": True},
    {"reads": 3, "memory_bits": 2, "counter_bits": 3, "weight_bits": 3, "levels": 4},
    {
        "reads": 2,
        "memory_bits": 0,
        "counter_bits": 4,
        "accumulator_bits": 6,
        "levels": 8,
        "signed_weights": True,
    },
]


def decisions(table, state, counts, fault=None):
    """The zones, by plain arithmetic on rows of counts, with one bit forced."""
    word, total = table.architecture.accumulator, 0

    def wire(signal, read, values):
        if fault is None or (fault.signal, fault.read) != (signal, read):
            return values
        return values + (fault.stuck - (values >> fault.bit & 1)) * fault.value

    for read, weight in enumerate(table.weights[state]):
        product = wire(Signal.PRODUCT, read, weight * wire(Signal.COUNT, read, counts[:, read]))
        exact = wire(Signal.ADDER_OUTPUT, read, total + product)
        total = wire(Signal.SUM, read, exact.clip(word.lowest, word.highest))
    return (total[:, None] > table.threshold_rows[state]).sum(axis=1)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("keys", SMALL)
def test_the_search_agrees_with_trying_every_input(random_table, keys, seed):
    table = random_table(seed, **keys)
    sizes, faults = table.architecture, Faults.of(table)
    counts = np.array(list(itertools.product(range(sizes.count.highest + 1), repeat=sizes.window)))
    reached, visible = [0], np.zeros(faults.size, dtype=bool)
    for state in reached:
        good = decisions(table, state, counts)
        reached += set(table.next_state[state, good].tolist()) - set(reached)
        changed = np.array(
            [decisions(table, state, counts, faults.at(i)) != good for i in range(faults.size)]
        )
        assert np.array_equal(faults.among(shown_bits(table, np.full(len(counts), state), counts)), changed.T)
        visible |= changed.any(axis=1)

    findings = search(table, faults, sizes.count.highest, np.random.default_rng(seed))
    assert np.array_equal(findings.found, visible) and np.array_equal(findings.harmless, ~visible)
    assert np.array_equal(faults.among(shown_bits(table, *findings.symbols)).any(axis=0), visible)


@pytest.mark.slow_cases("most reads", "widest words")
@pytest.mark.seconds_cases("most memory")
def test_the_directed_runs_show_every_fault_that_can_be_shown(matrix_design):
    table = matrix_design.table
    coverage = fault_coverage(table, directed_runs(table, np.random.default_rng(1)))
    assert coverage.shown and coverage.missed == 0
    sizes = table.architecture
    if sizes.accumulator.bits <= 32 and sizes.window <= 64:
        assert coverage.undecided == 0
    assert bool(coverage.gaps) == bool(coverage.undecided)


def test_coverage_names_what_small_counts_leave_out(example):
    coverage = fault_coverage(example.table, directed_runs(example.table, np.random.default_rng(1), most=127))
    assert coverage.missed >= 4 and "4 of counts" in coverage.gaps[0]
    assert fault_coverage(example.table, []).shown == 0


def test_every_move_is_followed_by_both_ties_of_the_next_state(example):
    followed = set()
    for run in directed_runs(example.table, np.random.default_rng(1)):
        model = Receiver(example.table)
        steps = [decision for read in run.arrivals.tolist() if (decision := model.step(*read))]
        followed |= {(a.state, a.bit, b.sum - b.threshold) for a, b in itertools.pairwise(steps)}
    assert followed >= set(itertools.product(range(8), (0, 1), (0, 1)))


@pytest.mark.parametrize("threshold", range(98, 113))
def test_where_no_sum_ties_the_nearest_on_each_side_is_taken(threshold):
    table = Table(Architecture(reads=1, memory_bits=0), [[14]], [threshold])
    rows = boundary_rows(table, 0, 255, np.random.default_rng(1))
    assert np.ravel(rows).tolist() == [threshold // 14, threshold // 14 + 1]


@pytest.mark.slow_cases("eight levels")
@pytest.mark.seconds
def test_each_threshold_and_stuck_bit_of_a_general_table_is_covered(general_design):
    table = general_design.table
    runs = directed_runs(table, np.random.default_rng(1))
    assert fault_coverage(table, runs).missed == 0

    def bits(candidate):
        models = ((Receiver(candidate), run) for run in runs)
        steps = (model.step(*read) for model, run in models for read in run.arrivals.tolist())
        return [step.bit for step in steps if step]

    right = bits(table)
    cuts = Cuts.of(table, reachable_states(table, table.architecture.count.highest))
    telling = cuts.at(cuts.change_symbol(table))
    for state, boundary in zip(telling.states, telling.boundaries, strict=True):
        row = table.threshold_rows[state]
        step = np.abs(table.weights[state]).max()  # a smaller one may pass no sum that counts can make
        for moved in (
            row - step * (np.arange(len(row)) <= boundary),
            row + step * (np.arange(len(row)) >= boundary),
        ):
            rows = table.threshold_rows.copy()
            rows[state] = moved.clip(
                table.architecture.accumulator.lowest, table.architecture.accumulator.highest
            )
            assert bits(table.with_parts(thresholds=rows)) != right


@pytest.mark.parametrize("accumulator_bits", [None, 47])
@pytest.mark.parametrize("signed", [False, True])
def test_shown_bits_with_the_widest_words_and_any_symbols(random_table, signed, accumulator_bits):
    keys = {"counter_bits": 24, "weight_bits": 24, "accumulator_bits": accumulator_bits, "zones": 5}
    table = random_table(1, reads=3, memory_bits=0, signed_weights=signed, free_symbols=True, **keys)
    rng, faults = np.random.default_rng(1), Faults.of(table)
    close = boundary_rows(table, 0, table.architecture.count.highest, rng)
    counts = np.vstack([*close, rng.integers(1 << 24, size=(100, 3)) >> rng.integers(3, size=(100, 3))])
    good, *faulty = (
        table.symbols[0, decisions(table, 0, counts, fault)]
        for fault in (None, *map(faults.at, range(faults.size)))
    )
    shown = faults.among(shown_bits(table, np.zeros(len(counts), dtype=int), counts))
    assert shown.any() and np.array_equal(shown.T, np.array(faulty) != good)
