import itertools

import numpy as np
import pytest

from nanorx.golden.analysis import error_rate
from nanorx.receiver import Table
from nanorx.receiver.tuning import cheapest, robustness, search, tune
from nanorx.receiver.tuning.analysed import ChainScorer
from nanorx.receiver.tuning.machines import merges
from nanorx.sim.cosim import cosimulate
from nanorx.sim.montecarlo import Stop, simulate
from nanorx.sim.targets import run_firmware


@pytest.fixture(scope="module")
def one_read(example):
    changes = {"channel.noise_rate": 0.4, "link.slot_s": 0.5, "link.levels": [0, 400]}
    return example.with_values(
        changes | {"receiver.reads": 1, "receiver.memory_bits": 2, "receiver.counter_bits": 10}
    )


@pytest.mark.parametrize(("free_memory", "ratio"), [(False, 0.30), (True, 0.063)])
def test_the_known_gains_are_reached(one_read, free_memory, ratio):
    result = tune(one_read, free_memory=free_memory)
    assert result.rate.ber / error_rate(one_read.link, one_read.golden).ber <= ratio
    assert result.rate.history > result.search_history and result.recovery_symbols < 30
    assert result.table.is_shift_register != free_memory


def test_two_bit_weights(example):
    result = tune(example.with_values({"receiver.weight_bits": 2}))
    assert result.rate.ber < result.derived_rate.ber
    assert result.rate.ber <= 1.06 * error_rate(example.link, example.golden).ber


@pytest.mark.seconds
def test_a_free_memory_for_mcsk_and_two_reads_is_real_repeatable_and_can_be_built(example, need, monkeypatch):
    monkeypatch.setattr(search, "RESTARTS", 6)
    monkeypatch.setattr(search, "_ENTRIES", 1 << 17)
    need("iverilog", "cc")
    changes = {"link.modulation": "mcsk", "link.slot_s": 0.15, "link.levels": [0, 400], "receiver.reads": 2}
    design = example.with_values(changes | {"receiver.memory_bits": 2, "receiver.weight_bits": 3})
    result = tune(design, free_memory=True, seed=3)
    assert result.table == tune(design, free_memory=True, seed=3).table and not result.table.is_shift_register
    tuned = design.with_table(result.table)
    simulated = simulate(tuned, stop=Stop(errors=5000), seed=99).rates["fixed"]
    assert simulated.ber == pytest.approx(result.rate.ber, rel=0.07)
    assert simulated.interval[1] < 0.8 * result.derived_rate.ber
    assert cosimulate(tuned, symbols=100).passed and run_firmware(tuned, symbols=100).passed


def test_a_gain_that_is_only_in_the_score_is_dropped(example, monkeypatch):
    table = example.table
    worse = Table(table.architecture, table.weights, table.thresholds + 60)
    monkeypatch.setattr(search, "improvements", lambda scorer, *_: [(1.0, scorer(worse))])
    assert tune(example).table == table


def test_an_interrupt_keeps_the_best_so_far(one_read):
    def interrupt(*_):
        raise KeyboardInterrupt

    result = tune(one_read, free_memory=True, progress=interrupt, partial=True)
    assert result.interrupted and result.rate.ber < result.derived_rate.ber


@pytest.mark.seconds
def test_a_tolerance_trades_the_nominal_rate_for_the_worst(one_read):
    plain, robust = tune(one_read), tune(one_read, tolerance=0.1)
    assert robust.worst_ber < 0.7 * robust.derived_worst_ber and robust.rate.ber > plain.rate.ber
    rows = robustness(one_read.link, {"plain": plain.table})
    distances = [row["plain"] for row in rows if row["quantity"] == "distance"]
    assert len(rows) == 18 and distances[-1] > distances[-2] > plain.rate.ber


def test_machines_that_do_not_recover_are_seen(one_read):
    assert merges(one_read.table.next_state)
    assert not merges(np.array([[0, 1], [1, 0]]))  # parity keeps an error for ever
    assert not merges(np.array([[0, 1], [0, 1], [2, 2]]))
    table, scorer = one_read.table, ChainScorer([one_read.link], one_read.table, 1 << 12)
    trap = Table(table.architecture, table.weights, table.thresholds, [[0, 1], [2, 1], [0, 1], [3, 3]])
    assert scorer(table).recovery() < 10 and scorer(trap).recovery() is None


@pytest.mark.seconds
def test_the_cheapest_design_meets_its_target_on_a_true_front(example):
    front = cheapest(example, 2e-3)
    chosen = front.chosen
    assert (
        error_rate(chosen.design.link, chosen.table.rule).ber <= 2e-3
        and chosen.bits < example.table.size_bits / 4
    )
    assert np.all(np.diff([each.cost for each in front.points]) > 0) and np.all(
        np.diff([each.ber for each in front.points]) < 0
    )
    for cheaper, dearer in itertools.pairwise(front.points):
        assert dearer is chosen or dearer.rate.high < cheaper.ber
    assert all(each.ber > 2e-3 for each in front.points if each.cost < chosen.cost)
