"""The short cuts for large tables give what the plain ways give."""

import itertools
from dataclasses import fields

import numpy as np
import pytest

from nanorx.receiver import Receiver
from nanorx.sim import long_runs
from nanorx.sim.cosim.frames import COLUMNS, vector_lines
from nanorx.sim.faults import datapath, ties
from nanorx.sim.faults.coverage import shown_in
from nanorx.sim.faults.datapath import Datapath, Span, steer
from nanorx.sim.run import Run
from nanorx.sim.stimulus import directed
from nanorx.sim.stimulus.budget import Budget
from nanorx.sim.stimulus.decoder import directed_runs
from nanorx.sim.trace import Trace, trace

KEYS = [
    {"reads": 3, "memory_bits": 2, "counter_bits": 4},
    {"reads": 5, "memory_bits": 2, "counter_bits": 24, "weight_bits": 24, "signed_weights": True},
    {"reads": 4, "memory_bits": 2, "counter_bits": 4, "accumulator_bits": 7, "signed_weights": True},
    {
        "reads": 2,
        "memory_bits": 2,
        "counter_bits": 4,
        "accumulator_bits": 8,
        "modulation": "mcsk",
        "delay": 1,
    },
    {"reads": 3, "memory_bits": 1, "counter_bits": 3, "modulation": "mcsk", "counter_overflow": "wrap"},
    {"reads": 2, "memory_bits": 2, "counter_bits": 4, "delay": 2, "signed_weights": True},
    {"reads": 2, "memory_bits": 2, "levels": 4, "zones": 7, "free_memory": True, "free_symbols": True},
]


@pytest.mark.parametrize("keys", KEYS)
def test_the_compiled_search_steps_are_numpys(random_table, monkeypatch, keys):
    table, rng = random_table(1, **keys), np.random.default_rng(1)
    sizes = table.architecture
    states = rng.integers(sizes.states, size=500)
    weights, thresholds = table.weights[states], table.threshold_rows[states, 0]
    low, counts, high = np.sort(rng.integers(sizes.count.highest + 1, size=(3, *weights.shape)), axis=0)
    reads = rng.integers(sizes.window, size=len(states))
    missing = thresholds - (weights * counts).sum(axis=1) >> rng.integers(8, size=len(states))

    def results():
        path = Datapath.at_reads(weights, thresholds, Span(low, high), sizes.accumulator, reads)
        return np.array(path), steer(counts, weights, Span(low, high), missing, np.random.default_rng(2))

    plain = results()
    monkeypatch.setattr(datapath, "COMPILED_FROM_READS", 1)
    np.testing.assert_equal(results(), plain)


@pytest.mark.parametrize("keys", KEYS)
@pytest.mark.parametrize("overflow_at", [None, 1, -1])
def test_a_long_run_ends_as_it_does_read_by_read(random_table, monkeypatch, keys, overflow_at):
    table, rng = random_table(1, **keys), np.random.default_rng(1)
    sizes = table.architecture
    arrivals = rng.integers(sizes.count.highest + 1, size=(40 * sizes.reads + 1, sizes.types))
    arrivals[-4 * sizes.window :] //= 8  # so that only the part that is skipped can saturate
    if overflow_at:
        arrivals[overflow_at, -1] = sizes.count.highest + 2
    run = Run("long", arrivals)

    def results():
        expected = trace(run, table)
        flags = expected.model.counter_overflowed, expected.model.accumulator_overflowed
        names = {each.name for each in fields(Trace)} - {"model", "moves"}  # a long run keeps no moves
        return flags, {name: getattr(expected, name) for name in names}

    plain = results(), shown_in(table, [run])
    monkeypatch.setattr(long_runs, "LONG_RUN_READS", 0)
    assert len(long_runs.skip_ahead(Receiver(table), run)[0]) > 30
    np.testing.assert_equal((results(), shown_in(table, [run])), plain)


def test_frames_are_written_in_plain_hexadecimal():
    rng = np.random.default_rng(1)
    rows = rng.integers(1 << 63, size=(9000, COLUMNS)) >> rng.integers(64, size=(9000, COLUMNS))
    rows[:, 2] = 0
    expected = "".join(" ".join(f"{value:x}" for value in row) + "\n" for row in rows.tolist())
    assert "".join(vector_lines(rows)) == expected


def test_a_sketch_spares_whole_searches_and_keeps_to_the_budget(random_table, monkeypatch):
    table = random_table(1, reads=3, memory_bits=1, counter_bits=16)
    whole_searches = []

    def counted(table, rng, most, hasty=False):
        whole_searches.extend([] if hasty else [most])
        return directed_runs(table, rng, most, hasty)

    monkeypatch.setattr(directed, "directed_runs", counted)
    monkeypatch.setattr(directed, "_SKETCHED_FROM_READS", 1)
    budget = Budget(molecules=1_000_000)
    runs = directed.directed_for(table, np.random.default_rng(1), budget)
    assert None not in whole_searches
    assert budget.molecules / 4 < sum(run.arrivals.sum() for run in runs) <= budget.molecules


@pytest.mark.parametrize("counts", [(0, 1), (14, 15)])
def test_a_threshold_out_of_reach_gets_the_nearest_sum(random_table, monkeypatch, counts):
    table = random_table(1, reads=2, memory_bits=4, counter_bits=4, signed_weights=True)
    states = np.arange(table.architecture.states)
    box = Span(*(np.full_like(table.weights, each) for each in counts))

    every = np.array(list(itertools.product(range(counts[0], counts[1] + 1), repeat=2))) @ table.weights.T
    nearest = table.thresholds.clip(every.min(axis=0), every.max(axis=0))
    far = np.abs(nearest - table.thresholds) > 1
    assert far.any()
    monkeypatch.setattr(ties, "_COUNTS_IN_A_ROUND", 1)
    for found in ties.ties(table, states, box, np.random.default_rng(1)):
        sums = (table.weights * found.counts).sum(axis=1)
        assert np.array_equal(sums[far], nearest[far])
