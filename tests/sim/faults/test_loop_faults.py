"""The loops' fault model, against the plain model with the same faults put in."""

from dataclasses import replace

import numpy as np
import pytest

from nanorx.receiver import TrackingReceiver
from nanorx.sim.faults import fault_coverage
from nanorx.sim.faults.loop_sites import loop_faults
from nanorx.sim.faults.loop_wires import Wire
from nanorx.sim.faults.replay import Replay
from nanorx.sim.stimulus.budget import Budget
from nanorx.sim.stimulus.loops import directed_tick_runs
from nanorx.sim.stimulus.mixes import Inputs, mixes

KINDS = {
    "both": ({"reads": 2, "memory_bits": 2}, {}),
    "timing": ({"reads": 1, "memory_bits": 1, "counter_bits": 5}, {"gain": False, "views": 4}),
    "gain": ({"reads": 3, "memory_bits": 1, "signed_weights": True}, {"timing": False}),
    "mcsk": ({"reads": 2, "memory_bits": 2, "modulation": "mcsk", "free_memory": True}, {"views": 2}),
    "mcsk with delay": ({"reads": 1, "memory_bits": 1, "modulation": "mcsk", "delay": 1}, {}),
    "look-ahead": ({"reads": 2, "memory_bits": 1, "delay": 2, "accumulator_bits": 11}, {"views": 8}),
    "levels": ({"reads": 2, "memory_bits": 2, "levels": 4, "counter_bits": 20}, {"history_bits": 4}),
}
REGISTERS = {
    Wire.PHASE: ("timing", "phase"),
    Wire.STEP: ("timing", "step"),
    Wire.FREQUENCY: ("timing", "frequency"),
    Wire.GAIN: ("gain", "register"),
    Wire.BLOCK_SUM: ("lock", "lock_sum"),
    Wire.MISSES: ("lock", "misses"),
    Wire.HEARD: ("lock", "heard"),
    Wire.CONFIDENCE: ("lock", "confidence"),
}
CONSTANTS = {
    Wire.ERROR_WEIGHT: ("timing", "error_rows"),
    Wire.LOCK_WEIGHT: ("timing", "lock_rows"),
    Wire.LOCK_THRESHOLD: ("timing", "lock_threshold"),
    Wire.TIMING_SHIFT: ("timing", "shifts"),
    Wire.EXPECTED_TOTAL: ("gain", "expected"),
    Wire.TOLERANCE: ("gain", "tolerances"),
    Wire.LEARNS: ("gain", "learns"),
    Wire.FLOOR: ("lock", "floor"),
}


def ports(model, runs):
    """Each decision's tick, its symbol, and `locked`."""
    found, ticks = [], 0
    for run in runs:
        model.reset()
        for tick, arrivals in enumerate(run.arrivals.tolist()):
            if tick in run.aligns:
                model.align()
            if decision := model.step(*arrivals):
                found.append([ticks + tick + 1, decision.symbol, model.locked])
        ticks += len(run.arrivals)
    return found


def with_fault(table, fault):
    model = TrackingReceiver(table)
    name, field = (REGISTERS | CONSTANTS)[fault.wire]
    block = getattr(model, name)
    if fault.wire in CONSTANTS:
        values = np.array(getattr(block.constants, field))
        values.flat[fault.lane] = values.flat[fault.lane] & fault.kept | fault.forced
        block.constants = replace(block.constants, **{field: values})
        model.lock._lock_threshold = model.timing.constants.lock_threshold
        return model

    def stuck(self, name, value):
        object.__setattr__(self, name, value & fault.kept | fault.forced if name == field else value)

    block.__class__ = type("Faulty", (type(block),), {"__setattr__": stuck})
    return model


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.seconds_cases("mcsk*", "levels")
@pytest.mark.slow_cases("look-ahead")
def test_the_replay_equals_the_plain_model_and_shows_no_harmless_fault(kind, random_table, with_random_loops):
    keys, loop_keys = KINDS[kind]
    table = with_random_loops(random_table(**keys), **loop_keys)
    ticks = table.loops.ticks(table.architecture)
    runs = directed_tick_runs(table, np.random.default_rng(1), Budget(600 * ticks))
    runs += mixes(table, np.random.default_rng(1), Inputs(), slots=100)
    replay = Replay(table, runs)
    assert any(run.aligns for run in runs)
    assert replay.ports.tolist() == ports(TrackingReceiver(table), runs)
    assert set(replay.ports[:, 2]) == {0, 1}
    assert not replay.shows([fault for fault in loop_faults(table) if fault.is_harmless]).any()


def test_a_fault_is_shown_just_when_it_changes_the_plain_models_ports(random_table, with_random_loops):
    table = with_random_loops(random_table(reads=1, memory_bits=1))
    rng = np.random.default_rng(2)
    runs = directed_tick_runs(table, rng, Budget(600, 1 << 40))
    faults = [
        fault for fault in loop_faults(table) if fault.wire in REGISTERS | CONSTANTS and not fault.is_harmless
    ]
    faults = [faults[each] for each in rng.permutation(len(faults))[:120]]
    right = ports(TrackingReceiver(table), runs)
    changes = [ports(with_fault(table, fault), runs) != right for fault in faults]
    assert Replay(table, runs).shows(faults).tolist() == changes
    assert 20 < sum(changes) < 100


@pytest.mark.seconds
def test_the_directed_runs_show_nearly_every_fault_and_a_verdict_names_the_rest(tracking):
    table = tracking.table
    full = fault_coverage(table, directed_tick_runs(table, np.random.default_rng(5), Budget()))
    assert full.loops.shown >= 0.99 * full.loops.total
    assert full.missed == 0
    small = fault_coverage(table, directed_tick_runs(table, np.random.default_rng(5), Budget(20_000, 20_000)))
    assert 0.9 * full.loops.total < small.summary()["loop_stuck_bits"] < full.loops.shown
    assert "stuck-at faults of the loops (" in small.gaps[-1]
    assert f"{small.loops.shown}/{full.loops.total} stuck-at faults of the loops" in small.describe()
    nothing = fault_coverage(table, [])
    assert (nothing.shown, nothing.loops.shown, nothing.loops.total) == (0, 0, full.loops.total)
