"""The runs for the core must show these faults in a decision, since a netlist has nothing else to compare."""

from itertools import permutations, product

import numpy as np
import pytest

from nanorx.hdl_model import Core
from nanorx.sim.cosim.runs import Effort, core_runs
from nanorx.sim.cosim.timing import DutTiming
from nanorx.sim.run import Run
from nanorx.sim.trace import trace

pytestmark = pytest.mark.seconds


def plain_runs(design):
    """Each with the table that is in the core then."""
    core = Core.from_design(design)
    timing = DutTiming.of(core, [], can_load=False)
    table = core.table
    for run in core_runs(core, timing, np.random.default_rng(1), Effort(1_000_000, 2**17, mixed_slots=1)):
        table = run.table or table
        if run.is_plain:
            yield table, run.arrivals


def bits(table, arrivals):
    return [decision.bit for decision in trace(Run("", arrivals), table).decisions]


@pytest.mark.parametrize(
    ("keys", "state"),
    [
        ({}, 0),
        ({"link.levels": [60, 0]}, 0),
        ({"receiver.counter_bits": 5, "receiver.accumulator_bits": 9}, 1),
    ],
)
def test_each_fault_in_a_states_written_weights_changes_a_decision(example, keys, state):
    design = example.with_values({"core.table_memory": "ram", "receiver.memory_bits": 1, **keys})
    runs = [(table, arrivals) for table, arrivals in plain_runs(design) if table is not design.table][::-1]
    sizes = design.table.architecture

    def is_detected(read, wrong_word):
        for table, arrivals in runs:
            weights = table.weights.copy()
            weights[state, read] = sizes.weight.value(wrong_word(weights[state].tolist()))
            if bits(table.with_parts(weights=weights), arrivals) != bits(table, arrivals):
                return True
        return False

    for read, bit in product(range(sizes.window), range(sizes.weight_bits)):
        assert is_detected(read, lambda row: row[read] | 1 << bit)  # noqa: B023
        assert is_detected(read, lambda row: row[read] & ~(1 << bit))  # noqa: B023
    for read, alias in permutations(range(sizes.window), 2) if state == 0 else ():
        assert is_detected(read, lambda row: row[alias])  # noqa: B023


@pytest.mark.parametrize("keys", [{"receiver.counter_bits": 5}, {"core.table_memory": "block_ram"}])
def test_a_counter_that_saturates_one_short_changes_a_decision(example, keys):
    design = example.with_values(keys)
    full = design.table.architecture.count.highest
    assert any(
        bits(table, np.where(arrivals > full, full - 1, arrivals)) != bits(table, arrivals)
        for table, arrivals in plain_runs(design)
    )
