"""The runs that a front end gets, and the account of what they reach."""

import numpy as np
import pytest

from nanorx.receiver import PacketReceiver
from nanorx.sim.run import Run
from nanorx.sim.stimulus.front_end import directed_packet_runs
from nanorx.sim.stimulus.front_end_coverage import front_end_coverage
from nanorx.sim.stimulus.mixes import Inputs, mixes
from nanorx.sim.stimulus.traffic import traffic_of

KINDS = {
    "samples": ({"reads": 3, "memory_bits": 1}, None, {"sample_bits": 11, "preamble": 3}),
    "no wake": ({"reads": 2, "memory_bits": 1}, {"timing": False}, {"sample_bits": 8, "wake": False}),
    "inverted": ({"reads": 2, "memory_bits": 2}, {}, {"sample_bits": 24, "inverted": True}),
    "mcsk": ({"reads": 1, "memory_bits": 2, "modulation": "mcsk", "delay": 1}, None, {"preamble": 2}),
    "look-ahead": ({"reads": 2, "memory_bits": 2, "delay": 2}, None, {"preamble": 2}),
}


@pytest.mark.seconds
def test_directed_runs_reach_every_case_of_the_example(packets):
    runs = directed_packet_runs(packets.table, np.random.default_rng(1))
    assert front_end_coverage(packets.table, runs).missed == []


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.seconds
def test_directed_runs_reach_the_cases_of_any_front_end(
    kind, random_table, with_random_loops, with_random_front_end
):
    keys, loop_keys, front_keys = KINDS[kind]
    table = random_table(**keys)
    table = with_random_front_end(
        table if loop_keys is None else with_random_loops(table, **loop_keys), **front_keys
    )
    runs = directed_packet_runs(table, np.random.default_rng(1), ticks=10_000)
    assert sum(len(run.arrivals) for run in runs) <= 10_000
    runs += mixes(table, np.random.default_rng(1), Inputs(), slots=100)
    assert set(front_end_coverage(table, runs).missed) <= {"a tick that fills a counter"}


def test_an_idle_run_reaches_next_to_nothing(packets):
    coverage = front_end_coverage(packets.table, [Run("", np.zeros((200, 1), dtype=int))])
    assert coverage.reached == ["the lowest input"]
    assert "a packet's last symbol" in coverage.gaps[0]


def test_traffic_comes_in_whole_packets(packets):
    (run,) = traffic_of(packets, None, 250, np.random.default_rng(1))
    outputs = PacketReceiver(packets.table).run(run.arrivals.tolist())
    assert (len(outputs), sum(output.last for output in outputs)) == (300, 3)


@pytest.mark.parametrize("error", [-1, 1])
@pytest.mark.seconds
def test_an_error_in_the_idle_sums_lowest_bit_changes_a_decision(packets, error):
    def bits(run, error):
        model, decided = PacketReceiver(packets.table), []
        for tick, (aligns, inputs) in enumerate(run.ticks()):
            if tick % 8 == 0 and not (model.awake or model.wake.fresh):
                model.wake.idle_sums[0] += error
            if aligns:
                model.align()
            decided += [output.decision.bit for output in model.run([inputs])]
        return decided

    runs = directed_packet_runs(packets.table, np.random.default_rng(1))
    assert any(bits(run, error) != bits(run, 0) for run in runs if "idle level" in run.label)


@pytest.mark.seconds
def test_the_rise_takes_nearly_each_power_of_two(packets):
    """Its ties are found by trial."""
    rises = set()
    for run in directed_packet_runs(packets.table, np.random.default_rng(1)):
        model = PacketReceiver(packets.table)
        for inputs in run.arrivals[:-1].tolist() if "one bit" in run.label else ():
            model.beat(inputs)
            rises.add(model.wake.rise)
    assert len({1 << bit for bit in range(1, packets.table.wake.margin.bit_length())} - rises) <= 1
    assert all(any(0 < rise - (1 << bit) <= 64 for rise in rises) for bit in range(10, 14))
