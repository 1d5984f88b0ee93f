"""The runs of ticks: what they reach in the plain model, and that they keep to their budget."""

import numpy as np
import pytest

from nanorx.golden import InputError
from nanorx.receiver import FastTrackingReceiver
from nanorx.sim.tick_stimulus import Budget, directed_tick_runs, tick_traffic


@pytest.mark.parametrize("budget", [Budget(3000, 10**6), Budget(10**6, 2000), Budget(0, 0)])
def test_the_runs_keep_to_their_budget_and_seed(budget, tracking):
    runs, again = (directed_tick_runs(tracking.table, np.random.default_rng(3), budget) for _ in range(2))
    left = budget.after(runs)
    assert 0 <= min(left.ticks, left.molecules) < 300
    assert [run.arrivals.tolist() for run in runs] == [run.arrivals.tolist() for run in again]


def test_traffic_is_the_impaired_channel_or_else_keeps_the_loops_locked(tracking, design_for):
    rng = np.random.default_rng(1)
    for design, speed in ((tracking, 1.02), (design_for(tracking.table), None)):
        (run,) = tick_traffic(design, 400, rng)
        tracked = FastTrackingReceiver(design.table).trace(run.arrivals)
        assert run.traffic
        assert tracked.locked[-50:].all()
        assert speed is None or tracked.speeds[-100:].mean() == pytest.approx(speed, abs=0.005)
    packets = tick_traffic(tracking.with_values({"link.packet_symbols": 30}), 70, rng)
    assert [len(run.arrivals) // 64 for run in packets] == [30, 30, 10]
    with pytest.raises(InputError, match="give at most 156,250 symbols"):
        tick_traffic(tracking, 200_000, rng)
