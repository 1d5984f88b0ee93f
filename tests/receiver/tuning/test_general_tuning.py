"""Tuning with more levels, more zones and look-ahead."""

import itertools
import sys

import numpy as np
import pytest

from nanorx.golden import InputError
from nanorx.golden.analysis import error_rate
from nanorx.receiver import load_design
from nanorx.receiver.tuning import cheapest, search, tune
from nanorx.receiver.tuning.analysed import ChainScorer
from nanorx.receiver.tuning.counted import TrafficScorer, counted_rate
from nanorx.receiver.tuning.improve import improvements
from nanorx.receiver.tuning.levels import best_levels
from nanorx.receiver.tuning.zones import _best_cuts
from nanorx.sim.montecarlo import Stop, simulate

pytestmark = pytest.mark.seconds

ONE_READ = {"receiver.reads": 1, "receiver.memory_bits": 2, "receiver.counter_bits": 10}
STRONG_INTERFERENCE = ONE_READ | {"link.slot_s": 0.25, "link.levels": [0, 500], "channel.noise_rate": 0.4}
FOUR_LEVELS = ONE_READ | {"link.slot_s": 4, "link.levels": [0, 100, 200, 300], "channel.noise_rate": 1}
LOOK_AHEAD = ONE_READ | {
    "link.slot_s": 0.05,
    "link.levels": [0, 10000],
    "receiver.delay": 1,
    "receiver.counter_bits": 14,
}


def searched(design, restarts=0, entries=1 << 16):
    scorer = ChainScorer([design.link], design.table, entries)
    *_, (_, best) = improvements(scorer, scorer(design.table), restarts, seed=1)
    return best.table


def simulated(design, table):
    return simulate(design.with_table(table), stop=Stop(errors=1500), seed=77).rates["fixed"]


def test_one_sum_for_eight_levels_is_tuned_past_golden(level_references):
    design, row = next(each for each in level_references if len(each[0].link.levels) == 8)
    assert simulated(design, searched(design)).interval[1] < row["golden_ber"] < row["one_sum_4_bit_ber"]


def test_chosen_levels_beat_the_known_good_ones(level_references):
    (even, _), (known, _) = level_references[:2]
    chosen = even.with_values({"link.levels": list(best_levels(even, tolerance=0))})
    ours, theirs = (error_rate(each.link, searched(each).rule, tolerance=0.05) for each in (chosen, known))
    assert ours.high < theirs.low


def test_levels_may_fall_and_a_tolerance_widens_the_upper_gaps(example):
    design = example.with_values(FOUR_LEVELS)
    falling = design.with_values({"link.levels": [300, 200, 100, 0]})
    assert best_levels(falling, 0)[::-1] == pytest.approx(best_levels(design, 0), abs=1)
    assert best_levels(design, 0.1)[2] < best_levels(design, 0)[2]
    with pytest.raises(InputError, match="two levels have no inner ones"):
        tune(example, choose_levels=True)


def test_four_zones_beat_two(example):
    designs = [example.with_values(STRONG_INTERFERENCE | {"receiver.zones": zones}) for zones in (2, 4)]
    two, four = (simulated(each, searched(each, restarts=8)) for each in designs)
    assert four.ber < 0.65 * two.ber


def test_spare_zones_cost_nothing_and_leave_a_shift_register(example):
    designs = [example.with_values(STRONG_INTERFERENCE | {"receiver.zones": zones}) for zones in (2, 16)]
    two, many = (searched(each, entries=1) for each in designs)
    assert many == two.with_zones(16) and many.is_shift_register


def test_the_best_cuts_are_those_of_a_full_search():
    rng = np.random.default_rng(3)
    choices = [np.cumsum(rng.random((9, options)), axis=0) for options in (2, 4)]

    def cost(ends):
        return sum(np.diff(each[[0, *ends]], axis=0).min(axis=1).sum() for each in choices)

    least, ends = _best_cuts(choices, zones=4, price=0.0)
    every = (cost([*cuts, 8]) for cuts in itertools.combinations(range(1, 8), 3))
    assert least == pytest.approx(min(every)) == pytest.approx(cost(ends))


@pytest.mark.parametrize("changes", [{}, {"link.modulation": "mcsk", "link.levels": [120, 80, 40, 0]}])
def test_counted_and_analysed_costs_agree(example, changes):
    design = example.with_values(FOUR_LEVELS | {"link.slot_s": 1} | changes)
    table = design.table
    scorers = ChainScorer([design.link], table, 1 << 16), TrafficScorer([design.link], table, 1 << 18, seed=1)
    found = []
    for scored in (each(table) for each in scorers):
        (cases,) = scored.cases(1)
        regrets = cases.regrets(table.symbols[1], table.next_state[1])[1]
        moved = cases.sides(tuple(table.weights[1].tolist()), int(table.threshold_rows[1, 1]) + 15)
        found.append([scored.score, np.vdot(regrets, moved)])
        assert scored.recovery() < 20
    assert found[1] == pytest.approx(found[0], rel=0.1)


def test_look_ahead_weights_are_found_from_poor_ones(example):
    design = example.with_values(LOOK_AHEAD | {"receiver.weight_bits": 8})
    poor = design.table.with_parts(weights=np.tile([-100, 100], (4, 1)), thresholds=np.zeros(4, dtype=int))
    scorer = TrafficScorer([design.link], poor, 1 << 16, seed=1)
    *_, (_, best) = improvements(scorer, scorer(poor), restarts=0, seed=1)
    derived, before, after = (
        counted_rate(design.link, each).ber for each in (design.table, poor, best.table)
    )
    assert after < 1.1 * derived < before / 2


def test_look_ahead_gains_from_zones_on_symbols_that_the_search_did_not_see(example):
    design = example.with_values(LOOK_AHEAD | {"receiver.zones": 4})
    scorer = TrafficScorer([design.link], design.table, 1 << 15, seed=1)
    *_, (_, best) = improvements(scorer, scorer(design.table), restarts=4, seed=1)
    tuned = counted_rate(design.link, best.table)
    assert tuned.high < counted_rate(design.link, design.table).low
    assert tuned.ber == pytest.approx(simulated(design, best.table).ber, rel=0.12)


@pytest.fixture
def short_searches(monkeypatch):
    module = sys.modules[cheapest.__module__]
    monkeypatch.setattr(module, "_READS", (1,))
    monkeypatch.setattr(module, "_MEMORY_BITS", 1)
    monkeypatch.setattr(module, "_CANCELLING_WEIGHT_BITS", 4)
    monkeypatch.setattr(search, "_ENTRIES", 1 << 12)
    monkeypatch.setattr(search, "RESTARTS", 4)
    monkeypatch.setattr(sys.modules["nanorx.receiver.tuning.counted"], "MOST_SYMBOLS", 1 << 15)
    monkeypatch.setattr(sys.modules["nanorx.receiver.tuning.robustness"], "DEVIATIONS", [0.1])


@pytest.mark.parametrize(
    ("changes", "options"),
    [
        (FOUR_LEVELS | {"receiver.zones": 6}, ["--choose-levels", "--free-memory"]),
        (FOUR_LEVELS | {"receiver.zones": 5}, ["--choose-levels", "--free-memory", "--target-ber=5e-3"]),
        (LOOK_AHEAD, ["--tolerance=1%"]),
        (ONE_READ | {"link.levels": [0, 50], "receiver.delay": 1}, ["--target-ber=0.01"]),
    ],
)
@pytest.mark.slow_cases("changes2-*")
def test_the_written_design_has_the_reported_rate(
    nanorx, example_path, tmp_path, short_searches, changes, options
):
    settings = [f"--set={key}={value}" for key, value in changes.items()]
    result = nanorx(
        "tune", example_path, *settings, *options, "--cost=bits", "--out", tmp_path, "--json"
    ).json
    written = load_design(tmp_path / "design.toml")
    assert simulated(written, written.table).ber == pytest.approx(result["ber"], rel=0.2)
    assert result["ber"] < result.get("target_ber", result.get("derived_ber"))
    chooses = "--choose-levels" in options
    assert list(written.link.levels) == result.get("levels", changes["link.levels"])
    assert (list(written.link.levels) != changes["link.levels"]) == chooses
