"""Error rates are right, or say that they may not be, by every route."""

import csv
import json
import shutil
import sys

import numpy as np
import pytest

from nanorx.golden.analysis import ErrorRate, saddle_kernel
from nanorx.receiver import load_design
from nanorx.receiver.tuning import search
from nanorx.sim import rates
from nanorx.sim.montecarlo import Stop, simulate

ECHO_FAR, ECHO_SPREAD = 0.0543, 0.0222  # by long simulations in a separate implementation
MEASURED = 'model = "measured"\ntaps = "taps.csv"\nnoise_rate = 1.0'
FLOW = 'model = "drift_1d"\ndistance_m = 10e-6\ndiffusion_m2_s = 100e-12\nvelocity_m_s = 80e-6'


def write(folder, channel, level, receiver, taps=None, slot_s=1.0):
    if taps is not None:
        np.savetxt(folder / "taps.csv", taps, delimiter=",")
    link = f"slot_s = {slot_s}\nlevels = [0, {level}]"
    path = folder / "design.toml"
    path.write_text(f"format = 1\n[channel]\n{channel}\n[link]\n{link}\n[receiver]\n{receiver}\n")
    return path


def rows_of(path):
    return list(csv.DictReader(path.read_text().splitlines()))


@pytest.fixture
def echo_far(tmp_path):
    taps = [[0.2, 0.2], [0.05, 0.05], *[[0, 0]] * 18, [0.15, 0], [0, 0], [0, 0.15]]
    return write(tmp_path, MEASURED, 200, "reads = 2\nmemory_bits = 1", taps)


def test_the_saddle_point_with_tiny_means(nanorx, tmp_path):
    path = write(tmp_path, FLOW, 10, "reads = 2\nmemory_bits = 1")
    found = nanorx("ber", path, "--decoder", "golden", "--method", "saddle", "--json").json
    assert found["ber"] == pytest.approx(2.29e-5, rel=0.02) and found["settled"]


@pytest.mark.parametrize("mean", [1e-30, 1e-12, 1e-6, 1e-3])
def test_the_root_search_converges_for_tiny_means(mean):
    tail = saddle_kernel.upper_tail(np.ones(1), 2.5, np.array([mean]))
    assert mean**3 / 6 < tail < mean**2


def test_a_root_search_that_fails_is_refused(nanorx, example_path, monkeypatch):
    monkeypatch.setattr(saddle_kernel, "decide", lambda _, __, means: np.full((2, len(means)), np.nan))
    assert "did not converge" in nanorx("ber", example_path, "--method", "saddle", status=2).stderr


def test_bounds_go_on_by_simulation_beyond_a_far_echo(nanorx, echo_far):
    result = nanorx("bounds", echo_far, "--json")
    fixed, genie = result.json["fixed"], result.json["genie"]
    assert fixed["ber"] == pytest.approx(ECHO_FAR, rel=0.02) and fixed["method"] == "montecarlo"
    assert "did not settle, so the rate is by Monte Carlo" in result.stderr
    assert genie["ber"] == pytest.approx(1.69e-5, rel=0.005) and genie["method"] == "analytic"


def test_an_analysis_that_was_asked_for_says_that_it_has_not_settled(nanorx, echo_far):
    result = nanorx("ber", echo_far, "--method", "analytic")
    assert "(not settled)" in result.stdout and "--method montecarlo" in result.stderr


def test_an_echo_that_no_refinement_reaches(nanorx, tmp_path):
    taps = [0.3, 0.25, *[0] * 20, *[0.06] * 4]
    path = write(tmp_path, MEASURED, 400, "memory_bits = 1\ncounter_bits = 10", taps)
    assert nanorx("ber", path, "--json").json["ber"] == pytest.approx(ECHO_SPREAD, rel=0.02)
    analysed = nanorx("ber", path, "--method", "analytic", "--json").json
    assert analysed["low"] < ECHO_SPREAD < analysed["high"] and not analysed["settled"]


@pytest.mark.slow
def test_large_counts_get_a_rate_or_the_true_cause(nanorx, tmp_path):
    channel = 'model = "diffusion_1d"\nrho2 = 0.3'
    path = write(tmp_path, channel, 200_000, "memory_bits = 4\ncounter_bits = 18", slot_s=0.03)
    refusal = nanorx("ber", path, "--method", "analytic", status=2).stderr
    assert "counts are too large" in refusal and "states" not in refusal
    found = nanorx("ber", path, "--json").json
    assert found["errors"] >= 4000 and "counts are too large" in found["fallback"]


@pytest.mark.parametrize("method", [[], ["--method", "analytic"]])
@pytest.mark.seconds
def test_a_sweep_keeps_the_doubt(nanorx, echo_far, tmp_path, method):
    options = ["--vary", "link.levels.1=200", "--decoder", "fixed", "--out", tmp_path / "out", *method]
    result = nanorx("sweep", echo_far, *options)
    (row,) = rows_of(tmp_path / "out" / "sweep.csv")
    if method:
        assert row["settled"] == "False" and "not settled" in result.stdout and "not settled" in result.stderr
    else:
        assert float(row["ber"]) == pytest.approx(ECHO_FAR, rel=0.02) and "Monte Carlo" in result.stderr
    assert nanorx("sweep", echo_far, *options, "--json").json["resumed"] == 1


@pytest.mark.seconds
def test_tune_reports_the_true_rates_beyond_a_far_echo(nanorx, echo_far, tmp_path, monkeypatch):
    monkeypatch.setattr(search, "_ENTRIES", 1 << 12)
    monkeypatch.setattr(sys.modules["nanorx.receiver.tuning.robustness"], "DEVIATIONS", [0.1])
    result = nanorx("tune", echo_far, "--out", tmp_path / "out", "--json")
    assert result.json["derived_ber"] == pytest.approx(ECHO_FAR, rel=0.02) and "Monte Carlo" in result.stderr
    tuned = simulate(load_design(tmp_path / "out" / "design.toml"), seed=9).rates["fixed"]
    assert result.json["ber"] == pytest.approx(tuned.ber, rel=0.05) and result.json["settled"]


def test_a_simulation_that_sees_no_error_leaves_the_unsettled_analysis(example, monkeypatch):
    monkeypatch.setattr(rates, "analyse", lambda *_: ErrorRate(1e-12, 5e-13))
    rate = rates.find_rate(example.with_values({"link.levels.1": 365}), stop=Stop(symbols=1000))
    assert (rate.ber, rate.settled) == (1e-12, False)


@pytest.mark.seconds
def test_a_sweep_of_format_1_resumes_but_for_points_that_may_be_wrong(nanorx, root, tmp_path):
    shutil.copytree(root / "tests" / "stored" / "sweep_1", tmp_path, dirs_exist_ok=True)
    saved = [json.loads(path.read_text())["result"] for path in tmp_path.glob("out/points/*.json")]
    options = [tmp_path / "design.toml", "--vary", "receiver.reads=2", "--decoder", "fixed"]
    options += ["--out", tmp_path / "out", "--json"]
    assert nanorx("sweep", *options).json["resumed"] == 1
    found = nanorx("sweep", *options, "--method", "analytic,montecarlo,saddle", "--symbols", "1e5").json
    assert found["resumed"] == 2 and len(found["points"]) == 3
    for point in found["points"][:2]:
        (old,) = (each for each in saved if each["method"] == point["method"])
        assert old.items() <= point.items() and point["settled"]


@pytest.mark.parametrize(
    ("change", "warning"),
    [
        ("link.slot_s=1e-9", "every weight is 0"),
        ("link.levels.1=1e12", "counter_bits"),
        ("link.slot_s=1", None),
    ],
)
def test_lut_warns_of_a_useless_table(nanorx, example_path, tmp_path, change, warning):
    told = nanorx("lut", example_path, "--set", change, "--out", tmp_path).stderr
    assert warning in told and "guessing" in told if warning else not told


FOUR_LEVELS = ["--set", "link.levels=[0,80,200,360]", "--set", "link.slot_s=4", "--set", "receiver.reads=1"]
FOUR_LEVELS += ["--set", "receiver.memory_bits=2", "--set", "receiver.counter_bits=10"]
LOOK_AHEAD = ["--set", "receiver.delay=1", "--set", "receiver.reads=1", "--set", "link.slot_s=0.5"]


def test_bounds_with_more_levels_are_for_bits_and_say_what_has_no_meaning(nanorx, example_path):
    found = nanorx("bounds", example_path, *FOUR_LEVELS, "--json").json
    assert found["genie"]["ber"] < found["golden"]["ber"] < found["conventional"]["ber"]
    assert "genie_threshold" not in found and found["theorem_2"] is None
    assert "no meaning with 4 levels" in found["notes"][0]


def test_the_fastest_link_carries_two_bits_in_a_slot(example_path):
    changes = {"link.levels": [0, 80, 200, 360], "receiver.reads": 1, "receiver.memory_bits": 0}
    design = load_design(example_path).with_values(changes | {"link.slot_s": 8.0})
    speed, there = rates.fastest(design, "golden", 0.02)
    assert there.ber == pytest.approx(0.02, rel=0.01)
    assert rates.find_rate(design.with_values({"link.slot_s": 2 / speed}), "golden") == there


def test_look_ahead_goes_on_by_simulation_and_says_why(nanorx, example_path):
    result = nanorx("ber", example_path, *LOOK_AHEAD, "--json")
    assert result.json["method"] == "montecarlo" and "share counts" in result.stderr
    refused = nanorx("ber", example_path, *LOOK_AHEAD, "--method", "analytic", status=2)
    assert "share counts" in refused.stderr and "--method montecarlo" in refused.stderr


@pytest.mark.seconds
def test_a_sweep_over_more_levels_counts_its_bits(nanorx, example_path, tmp_path):
    grid = ["--vary", "link.levels=[0,40],[0,20,50,90]", "--decoder", "golden", "--symbols", 5000]
    for resumed in (0, 2):
        found = nanorx(
            "sweep", example_path, *FOUR_LEVELS, *grid, "--workers", 1, "--out", tmp_path, "--json"
        )
        assert found.json["resumed"] == resumed
        rows = rows_of(tmp_path / "sweep.csv")
        assert [row["bits"] for row in rows] == ["5000", "10000"]
        assert float(rows[1]["ber"]) == pytest.approx(int(rows[1]["errors"]) / 10000)
