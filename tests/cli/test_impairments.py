"""Impairments through every command that gives an error rate."""

import csv
import html
import re
from dataclasses import replace

import numpy as np
import pytest

from nanorx.cli.plots import new_figure
from nanorx.cli.report import report_html
from nanorx.cli.verdict import check_json, check_lines, recorded_lines
from nanorx.golden import generate_ticks
from nanorx.golden.analysis import ErrorRate, TooLargeError
from nanorx.receiver import load_design, load_table
from nanorx.receiver.captures import read_capture
from nanorx.receiver.tuning import tune
from nanorx.sim import check
from nanorx.sim.montecarlo import Stop
from nanorx.sim.rates import find_rate
from nanorx.sim.rates.margins import find_margins
from nanorx.sim.stimulus.traffic import traffic_of
from nanorx.support.errors import InputWarning

SHORT = Stop(symbols=20_000)
KEYS = {"phase_early": "phase", "phase_late": "phase", "gain_down": "gain", "gain_up": "gain"}


def impaired(design, **keys):
    return design.with_values({f"impairments.{key}": value for key, value in keys.items()})


@pytest.fixture(scope="module")
def checked(example, need):
    """`check` with the Verilog and the C of one earlier run, as only the rates matter here."""
    need("iverilog", "cc")
    first = check.check(example, stop=SHORT, cosim_symbols=20)

    def run(design, stop=SHORT):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(check, "cosimulate", lambda *_, **__: first.cosim)
            patch.setattr(check, "run_firmware", lambda *_, **__: first.firmware)
            return first if design is example else check.check(design, stop=stop)

    return run


@pytest.mark.parametrize(("keys", "factor"), [({"phase": 0.25}, 100), ({"gain": 0.8}, 16)])
def test_the_cost_of_a_late_start_and_of_a_weak_signal(example, keys, factor):
    design = impaired(example, **keys)
    rate = find_rate(design)
    assert design.table == example.table and rate.method == "analytic" and rate.settled
    assert rate.ber / find_rate(example).ber == pytest.approx(factor, rel=0.1)


@pytest.mark.parametrize("decoder", ["fixed", "golden", "conventional", "genie"])
def test_each_decoders_analysis_agrees_with_its_simulation(example, decoder):
    design = impaired(example, phase=0.2, gain=0.7, noise_rate=3).with_values({"receiver.reads": 2})
    simulated = find_rate(design, decoder, "montecarlo", Stop(symbols=60_000))
    assert find_rate(design, decoder).ber == pytest.approx(simulated.ber, abs=2 * simulated.uncertainty)


@pytest.mark.parametrize(
    ("key", "value", "cause"),
    [
        ("impairments.clock_error", 0.01, "a clock error"),
        ("impairments.jitter", 0.1, "jitter"),
        ("impairments.phase", "random", "a random phase"),
        ("tracking.gain", True, "tracking loops"),
    ],
)
def test_what_the_analysis_cannot_follow_is_named(example, key, value, cause):
    design = example.with_values({key: value})
    rate = find_rate(design, stop=SHORT)
    assert (rate.method, rate.fallback) == ("montecarlo", f"the analysis cannot follow {cause}")
    for method in ("analytic", "saddle"):
        with pytest.raises(TooLargeError, match=cause):
            find_rate(design, method=method)


@pytest.mark.seconds
def test_check_says_what_it_assumed_and_what_doubles_the_rate(example, checked):
    result = checked(example)
    report = check_json(result)
    margins = report["margins"]
    assert report["assumed_ideal"] and margins["phase_early"] < 0 < margins["phase_late"]
    assert margins["gain_down"] < 1 < margins["gain_up"]
    for name in [*KEYS, "noise_rate"]:
        there = find_rate(impaired(example, **{KEYS.get(name, name): margins[name]}))
        assert there.ber == pytest.approx(2 * report["rate"]["ber"], rel=0.03)
    assert margins["clock_error"]["symbols_if_slow"] == pytest.approx(1000 * margins["phase_late"], abs=1)
    text = "\n".join(check_lines(result))
    assert "Assumed an ideal clock and gain" in text and "6.7 % fewer molecules" in text


def test_simulated_margins_are_near_the_analysed_ones(example):
    design = example.with_values({"link.levels": [0, 30], "receiver.reads": 2})
    rate = find_rate(design)
    analysed = find_margins(design, rate)
    simulated = find_margins(design, replace(rate, method="montecarlo"))
    assert (analysed.method, simulated.method) == ("analytic", "montecarlo")
    for name, value in analysed.found.items():
        ideal = name.startswith("gain")
        assert simulated.found[name] - ideal == pytest.approx(value - ideal, rel=0.25)


@pytest.mark.parametrize(
    "rate",
    [ErrorRate(0.3), ErrorRate(0.0, 1e-100), ErrorRate(1e-3, 1e-3), ErrorRate(1e-9, method="montecarlo")],
)
def test_margins_that_cannot_be_found_say_why(example, rate):
    margins = find_margins(example, rate)
    assert margins.missing and not margins.found


def test_check_judges_the_impaired_rate(example, checked):
    design = impaired(example, gain=0.8)
    result = checked(design)
    report = check_json(result)
    assert (report["assumed_ideal"], report["margins"], report["impairments"]) == (False, None, {"gain": 0.8})
    assert report["rate"] == report["analytic"]["fixed"] == find_rate(design).as_dict()
    assert report["baseline"]["ratio"] == pytest.approx(16, rel=0.1) and report["loss"]["agrees"]
    assert check_lines(result)[-1].startswith("PASS; the impairments raise the error rate to 1.4e-02")
    (failure,) = checked(design.with_values({"check.max_ber": 2e-3})).failures
    assert failure.endswith("set tracking.gain to true")


@pytest.mark.parametrize("clock_error", [0.001, -1e-9])
def test_a_free_running_clock_fails_however_good_it_is(example, checked, clock_error):
    result = checked(impaired(example, clock_error=clock_error))
    assert "slips" in result.failures[0] and result.failures[0].endswith("set tracking.timing to true")


def test_a_short_packet_bears_a_small_clock_error(example, checked):
    assert checked(impaired(example, clock_error=0.001).with_values({"link.packet_symbols": 20})).passed


@pytest.mark.seconds
def test_the_report_has_the_impaired_rates(example, checked, monkeypatch):
    monkeypatch.setattr("nanorx.cli.report._MOST_SYNTHESISED_BITS", 0)
    design = impaired(example, phase=0.25).with_values({"receiver.reads": 1})
    result = checked(design)
    monkeypatch.setattr("nanorx.cli.report.timing_diagram", lambda *_: new_figure(1, 1))
    page = html.unescape(report_html(result, {}, "nanorx check", lambda *_: None))
    assert "Impairments: phase 0.25" in page and str(find_rate(design)) in page


def test_the_traffic_of_the_benches_is_impaired(example):
    def mean(design):
        (run,) = traffic_of(design, None, 1000, np.random.default_rng(1))
        return run.arrivals.mean()

    assert mean(impaired(example, gain=2, noise_rate=8)) == pytest.approx(2 * mean(example) + 1, rel=0.05)


def test_bounds_say_what_they_mean(nanorx, example_path):
    one_read = ("bounds", example_path, "--json", "--set", "receiver.reads=1")
    ideal = nanorx(*one_read).json
    late = nanorx(*one_read, "--set", "impairments.phase=0.2").json
    assert (
        2 * ideal["genie"]["ber"]
        < late["genie"]["ber"]
        < late["genie_threshold"]["ber"]
        < late["fixed"]["ber"]
    )
    assert any("A genie is told the impairments" in note for note in late["notes"])
    drawn = nanorx(*one_read, "--set", "impairments.phase=random").json
    assert "genie_threshold" not in drawn and any("no meaning" in note for note in drawn["notes"])


@pytest.mark.seconds
def test_a_sweep_over_the_clock_has_slips(nanorx, example_path, tmp_path):
    grid = ("sweep", example_path, "--vary", "impairments.clock_error=0,0.01", "--decoder", "fixed")
    for resumed in (0, 2):
        result = nanorx(*grid, "--workers", 1, "--out", tmp_path, "--json")
        steady, drifting = csv.DictReader((tmp_path / "sweep.csv").read_text().splitlines())
        assert result.json["resumed"] == resumed and "slips" in result.stderr
        assert (steady["method"], steady["slips"], drifting["method"]) == ("analytic", "", "montecarlo")
        assert int(drifting["slips"]) == pytest.approx(0.01 * int(drifting["symbols"]), rel=0.1)


@pytest.mark.seconds
def test_tune_searches_the_ideal_link_and_reports_the_real_one(nanorx, example, example_path, tmp_path):
    small = ("--set", "receiver.reads=1", "--set", "receiver.memory_bits=1", "--set", "impairments.gain=0.7")
    report = nanorx("tune", example_path, *small, "--out", tmp_path / "a", "--json").json
    written = load_design(tmp_path / "a" / "design.toml")
    assert (
        written.impairments.gain == 0.7
        and report["ber"] == find_rate(written).ber > 3 * report["ideal"]["ber"]
    )
    design = impaired(example, gain=0.7).with_values({"receiver.reads": 1, "receiver.memory_bits": 1})
    with pytest.warns(InputWarning, match="leave out"):
        assert tune(design).table == written.table

    target = ("--target-ber", 0.03, "--cost", "bits", "--out", tmp_path / "b")
    assert "MISSED" in nanorx("tune", example_path, *small, *target, status=1).stdout


def test_check_judges_the_closed_loop_against_a_receiver_that_is_told(example, tracking, checked):
    result = checked(tracking, Stop(symbols=200_000))
    report = check_json(result)
    told = find_rate(example.with_values({"link.levels": [0, 48]}))
    assert result.passed and report["tracking_loss"] == "within" and report["baseline"]["ber"] == told.ber
    assert 0.9 < report["baseline"]["ratio"] < 1.5 and report["rate"]["lock"]["p95"] <= 250
    assert report["montecarlo"]["rates"]["fixed"]["ber"] == report["rate"]["ber"]
    assert (
        report["analytic"] is None
        and report["bare_table"]["analytic"]["fixed"]["ber"] == find_rate(example).ber
    )
    assert any(line.startswith("  lock: of ") for line in check_lines(result))


@pytest.mark.parametrize(
    ("changes", "failure"),
    [
        ({"impairments.clock_error": 0.15}, "slips .* do not lock"),
        ({"tracking.timing": False}, "slips .* set tracking.timing"),
        ({"impairments.gain": 0.01}, "no better than guessing"),
        ({"link.packet_symbols": 50}, "raise link.packet_symbols"),
        ({"check.max_ber": 1e-3}, "check.max_ber is 0.001"),  # which the bare table meets on the ideal link
        ({"check.max_tracking_loss": 0.5}, "check.max_tracking_loss is 0.5"),
    ],
)
def test_each_way_in_which_a_closed_loop_fails(tracking, checked, changes, failure):
    assert re.search(failure, "; ".join(checked(tracking.with_values(changes)).failures))


@pytest.mark.seconds
def test_a_sweep_over_a_loop_has_the_time_to_lock(nanorx, example_path, tmp_path):
    grid = ("--vary", "tracking.gain=false,true", "--set", "impairments.gain=0.6", "--decoder", "fixed")
    nanorx("sweep", example_path, *grid, "--workers", 1, "--out", tmp_path)
    bare, tracked = csv.DictReader((tmp_path / "sweep.csv").read_text().splitlines())
    assert bare["lock_p95"] == "" and 0 < int(tracked["lock_p95"]) <= 250
    assert float(tracked["ber"]) < float(bare["ber"]) / 5


@pytest.mark.seconds
def test_tuning_keeps_the_loops(nanorx, tracking, tmp_path):
    small = {"receiver.reads": 1, "receiver.memory_bits": 1}
    options = [word for key, value in small.items() for word in ("--set", f"{key}={value}")]
    result = nanorx("tune", tracking.path, *options, "--out", tmp_path)
    written = load_design(tmp_path / "design.toml")
    assert "bare table on the ideal link" in result.stdout and "no slip" in result.stdout
    assert written.tracks and written.impairments == tracking.impairments
    assert load_table(tmp_path / "table.json").loops == tracking.with_values(small).table.loops
    with pytest.warns(InputWarning, match="leave out"):
        assert tune(tracking.with_values(small)).table == written.table


@pytest.mark.parametrize(
    ("slots", "spoil", "failure"),
    [(500, None, None), (40, None, "do not lock"), (500, "slip", "slips"), (500, "flip", "check.max_ber")],
)
def test_a_capture_is_judged_through_the_loops(tracking, tmp_path, slots, spoil, failure):
    design = tracking.with_values({"check.max_ber": 0.02})
    ticks = design.table.loops.ticks(design.architecture)
    traffic = generate_ticks(design.link, design.impairments, ticks, slots, np.random.default_rng(1))
    bits = np.delete(traffic.bits, 350) if spoil == "slip" else traffic.bits.copy()
    if spoil == "flip":
        bits[300::10] ^= 1
    times = np.repeat((np.arange(slots * ticks) + 0.5) / ticks, traffic.counts[:, 0])
    np.savetxt(tmp_path / "times.csv", times, header="time", comments="")
    (tmp_path / "bits.txt").write_text("".join(map(str, bits)))
    recorded = check._recorded(design, read_capture(tmp_path / "times.csv", design, tmp_path / "bits.txt"))
    failures = list(check._capture_faults(design, recorded))
    assert failure in " ".join(failures) if failure else failures == []
    assert any("a clock error of" in line for line in recorded_lines(recorded))
