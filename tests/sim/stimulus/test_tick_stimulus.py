"""The runs of ticks: what they reach in the plain model, and that they keep to their budget."""

from collections import defaultdict

import numpy as np
import pytest

from nanorx.golden import InputError
from nanorx.receiver import FastTrackingReceiver, TrackingReceiver
from nanorx.receiver.blocks import timing
from nanorx.receiver.table import loops
from nanorx.receiver.table.loops import CORRECTION, GAIN, LOWEST_GAIN, NOMINAL_STEP
from nanorx.sim.stimulus.budget import Budget
from nanorx.sim.stimulus.loops import directed_tick_runs
from nanorx.sim.stimulus.traffic import traffic_of


def reached(table, runs):
    """The values that the plain model's registers take, after each decision."""
    found = defaultdict(set)
    for run in runs:
        model = TrackingReceiver(table)
        before = 0, False
        for tick, arrivals in enumerate(run.arrivals.tolist()):
            if tick in run.aligns:
                model.align()
            if any(arrivals):
                model.add(*arrivals)
            if model.tick():
                timing = model.timing
                drift = timing.frequency >> timing.constants.frequency_bits
                found["correction"].add(timing.step - NOMINAL_STEP - drift)
                found["frequency"].add(timing.frequency)
                found["gain"].add(model.gain.register)
                found["gear and octave"].add((model.lock.gear, model.gain.octave))
                found["history"].add(model.histories[-1])
                if model.lock.symbols == 0:
                    after = model.lock.confidence, model.locked
                    found["verdict"].add((*before, *after))
                    if model.lock.heard_before:
                        found["verdict on a signal"].add((*before, *after))
                    before = after
        found["overflow"].add(model.counter_overflowed)
    return found


@pytest.mark.seconds
def test_the_runs_reach_every_limit_gear_and_kind_of_verdict(tracking):
    table = tracking.table
    found = reached(table, directed_tick_runs(table, np.random.default_rng(7), Budget()))
    frequency = table.loops.timing.frequency
    assert {CORRECTION.lowest, CORRECTION.lowest + 1, CORRECTION.highest - 1, CORRECTION.highest} <= found[
        "correction"
    ]
    assert {frequency.lowest, frequency.highest} <= found["frequency"]
    assert {LOWEST_GAIN, GAIN.highest} <= found["gain"]
    gears, octaves = map(set, zip(*found["gear and octave"], strict=True))
    assert (len(gears), len(octaves), len(found["history"]), len(found["overflow"])) == (6, 4, 8, 2)
    assert (31, True, 30, False) in found["verdict on a signal"]  # fading ends the lock too
    assert found["verdict"] >= {
        (7, False, 8, True),  # lock
        (4, True, 2, True),  # bad, and still locked
        (3, True, 1, False),  # loss of lock
        (31, True, 31, True),
        (31, True, 30, False),  # silence
        (4, False, 4, False),  # silence at rest
        (4, False, 3, False),  # fading
        (0, False, 0, False),
    }


@pytest.mark.parametrize("budget", [Budget(3000, 10**6), Budget(10**6, 2000), Budget(0, 0)])
def test_the_runs_keep_to_their_budget_and_seed(budget, tracking):
    runs, again = (directed_tick_runs(tracking.table, np.random.default_rng(3), budget) for _ in range(2))
    left = budget.after(runs)
    assert 0 <= min(left.ticks, left.molecules) < 300
    assert [run.arrivals.tolist() for run in runs] == [run.arrivals.tolist() for run in again]


def test_traffic_is_the_impaired_channel_or_else_keeps_the_loops_locked(tracking, design_for):
    rng = np.random.default_rng(1)
    for design, speed in ((tracking, 1.02), (design_for(tracking.table), None)):
        (run,) = traffic_of(design, None, 400, rng)
        tracked = FastTrackingReceiver(design.table).trace(run.arrivals)
        assert run.traffic
        assert tracked.locked[-50:].all()
        assert speed is None or tracked.speeds[-100:].mean() == pytest.approx(speed, abs=0.005)
    packets = traffic_of(tracking.with_values({"link.packet_symbols": 30}), None, 70, rng)
    assert [len(run.arrivals) // 64 for run in packets[:2]] == [30, 30] and len(packets) == 3
    with pytest.raises(InputError, match="give at most 156,250 symbols"):
        traffic_of(tracking, None, 200_000, rng)


def test_no_read_has_more_arrivals_than_allowed(random_table, with_random_loops):
    table = with_random_loops(random_table(reads=2, memory_bits=1, modulation="mcsk"), timing=False)
    runs = directed_tick_runs(table, np.random.default_rng(1), Budget(2000, 10**6), most=40)
    assert max(run.arrivals.max() for run in runs) == 40


@pytest.mark.seconds
@pytest.mark.parametrize("seed", range(4))
def test_rounding_alone_takes_a_correction_past_its_limit(tracking, seed, monkeypatch):
    rounded = []

    def shifted(error, shift):
        rounded.append((error >> max(shift, 0), loops.shifted(error, shift)))
        return rounded[-1][1]

    monkeypatch.setattr(timing, "shifted", shifted)
    for run in directed_tick_runs(tracking.table, np.random.default_rng(seed), Budget()):
        if run.label == "rounding past the limit":
            TrackingReceiver(tracking.table).run(run.arrivals.tolist())
    assert (CORRECTION.highest, CORRECTION.highest + 1) in rounded
