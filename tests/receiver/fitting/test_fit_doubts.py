"""`fit` says when its result is not to be believed, and claims no more than the recording shows."""

import re

import numpy as np
import pytest

from nanorx.golden import InputWarning
from nanorx.receiver import Design, InputError
from nanorx.receiver.design.file import parse_assignments
from nanorx.receiver.fitting import fit
from nanorx.receiver.fitting.doubts import rising_errors
from nanorx.receiver.scoring.tally import Tally, near_chance

pytestmark = [
    pytest.mark.filterwarnings("ignore::nanorx.golden.InputWarning"),
    pytest.mark.filterwarnings("error:.*(errors rise|guessing|near chance)"),
]

BITS = np.random.default_rng(1).integers(0, 2, 400)
SIZES = {"reads": 4, "memory_bits": 3, "counter_bits": 12, "weight_bits": 8}
DESIGN = Design({"format": 1, "link": {"slot_s": 1.0}, "receiver": SIZES})
ONE_RUN = np.array([0])


def sensor(slot_s=1.0, noise=0.02, seed=0):
    times = np.arange(0, 420, 1 / 8)
    ages = np.maximum(times[:, None] - 5.2 - slot_s * np.flatnonzero(BITS), 0)
    signal = (np.exp(-ages / 2) - np.exp(-ages / 0.5)).sum(axis=1)
    return {"time": times, "volts": signal + np.random.default_rng(seed).normal(0, noise, len(times))}


@pytest.fixture
def fitted(tmp_path):
    def call(columns, changes=None, train=100, timing=False):
        np.savez(tmp_path / "recording.npz", bits=BITS, **columns)
        return fit(DESIGN.with_values(changes or {}), tmp_path / "recording.npz", train, timing=timing)

    return call


@pytest.mark.seconds
def test_a_log_in_milliseconds_from_the_first_refusal_to_no_errors(tmp_path, nanorx):
    bits, random = BITS[:100], np.random.default_rng(1)
    samples = np.r_[np.zeros(207), np.repeat(bits, 20), np.zeros(193)]
    readings = (20 + 12 * samples + random.normal(0, 1, len(samples))).round()
    log, sent, design = (tmp_path / name for name in ("log.txt", "bits.txt", "design.toml"))
    np.savetxt(log, np.column_stack([50_000 + 50 * np.arange(len(samples)), readings]), "%d", "\t")
    np.savetxt(sent, bits, "%d")
    design.write_text("format = 1\n[link]\nslot_s = 1.0\n[receiver]\nreads = 4\nmemory_bits = 3\n")
    command = ["fit", design, log, "--bits", sent, "--train", 50, "--out", tmp_path / "out"]

    refusal = nanorx(*command, status=2).stderr
    assert "so it is time" in refusal
    command += " ".join(re.findall(r"--set \S+\d", refusal)).split()
    with pytest.warns(InputWarning, match="no better than guessing; check the timing"):
        changes = parse_assignments(command[-3::2])
        assert fit(DESIGN.with_values(changes), log, 50, bits=sent).doubts
    assert "no better than guessing" in nanorx(*command).stderr
    assert (
        "no better than guessing"
        in nanorx("decode", tmp_path / "out/design.toml", log, "--bits", sent).stderr
    )
    report = nanorx(*command, "--find-timing", "--json").json
    assert (report["errors"], report["doubts"], report["is_poisson"]) == (0, [], False)


def test_guessing_is_seen_with_no_symbols_left_to_test(fitted):
    with pytest.warns(InputWarning, match="in 400 bits is (near chance|no better)"):
        fitted({"count": np.random.default_rng(2).poisson(9, 1600)}, train=400)


def test_near_chance_is_told_from_guessing_and_from_a_poor_link():
    assert "no better" in near_chance(Tally(500, 500, 245, 245))
    assert "near chance" in near_chance(Tally(500, 500, 200, 200))
    assert near_chance(Tally(500, 500, 100, 100)) is None


def test_a_slipping_clock_gets_a_warning_and_the_advice_cures_it(fitted):
    with pytest.warns(InputWarning, match="errors rise along the recording.*--find-timing"):
        fitted(sensor(1.003), {"capture.start_s": 5.2})
    assert fitted(sensor(1.003), train=200, timing=True).errors <= 2


def test_errors_may_rise_within_each_run():
    wrong = np.random.default_rng(1).random(2000) < np.tile(np.linspace(0, 0.3, 100), 20)
    assert "each run" in rising_errors(wrong, np.arange(0, 2000, 100))


@pytest.mark.parametrize("rate", [0.01, 0.05, 0.2])
def test_steady_bursts_of_errors_seldom_seem_to_rise(rate):
    starts = np.random.default_rng(1).random((500, 400)) < rate
    alarms = [rising_errors(wrong | np.roll(wrong, 1), ONE_RUN) for wrong in starts]
    assert np.mean([alarm is not None for alarm in alarms]) < 0.02


@pytest.mark.parametrize("seed", range(4))
def test_an_exact_period_is_kept(fitted, seed):
    result = fitted(sensor(noise=0.03, seed=seed), timing=True)
    assert result.design.settings.link.slot_s == 1.0 and result.errors <= 3


def test_the_gain_cannot_make_readings_poisson(fitted):
    changes = [{"capture.start_s": 5.2, "receiver.counter_bits": bits} for bits in range(11, 16)]
    results = [fitted(sensor(), each) for each in changes]
    assert any(0.5 < result.response.dispersion < 2 for result in results)
    assert not any(result.is_poisson or "[channel]" in result.files()["design.toml"] for result in results)


def test_whole_readings_are_poisson_only_if_their_spread_grows_with_them(fitted):
    random, means = np.random.default_rng(1), np.repeat(30 + 120 * BITS, 4)
    readings = fitted({"count": random.normal(means, 6).round()})
    assert 0.5 < readings.response.dispersion < 2 and not readings.is_poisson
    assert fitted({"count": random.poisson(means)}).is_poisson


@pytest.mark.parametrize("name", ["count", "total"])
@pytest.mark.parametrize("is_timed", [False, True])
def test_the_advice_on_retiming_counts_works(fitted, name, is_timed):
    counts = np.random.default_rng(1).poisson(2 + 30 * np.r_[np.zeros(6), np.repeat(BITS, 4)])
    columns = {name: counts.cumsum() if name == "total" else counts}
    if is_timed:
        columns["time"] = (1 + np.arange(len(counts))) / 4
    with pytest.raises(InputError, match="already cut") as caught:
        fitted(columns, timing=True)
    advice = str(caught.value).partition("--set ")[2].replace("…", "0.25")
    assert fitted(columns, parse_assignments([advice]), timing=True).errors == 0
