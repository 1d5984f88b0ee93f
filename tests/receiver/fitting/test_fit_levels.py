"""Fitting more levels, more zones and look-ahead."""

import itertools

import numpy as np
import pytest

from nanorx.golden import GoldenDecoder, Link, Measured, generate_traffic, golden_table
from nanorx.golden.symbols import bits_of, symbols_of, wrong_bits
from nanorx.receiver import Design, InputError, load_design
from nanorx.receiver.captures import read_capture
from nanorx.receiver.fitting import fit
from nanorx.receiver.fitting.baseline import plain_thresholds
from nanorx.receiver.fitting.training import Training
from nanorx.support.outputs import write_outputs

pytestmark = pytest.mark.filterwarnings("ignore::nanorx.golden.InputWarning")

EARLY = np.array([[0.3, 0.2], [0.08, 0.04], [0.01, 0.0]])
LATE = np.array([[0.0, 0.01], [0.25, 0.3], [0.1, 0.04], [0.02, 0.0]])
UNEVEN = (0, 60, 170, 330)


def bare(levels, slot_s=1.0, modulation="csk", capture=None, **receiver):
    width = len(levels).bit_length() - 1
    receiver = {"reads": 2, "memory_bits": 2 * width, "counter_bits": 12, "weight_bits": 6} | receiver
    link = {"slot_s": slot_s, "levels": list(levels), "modulation": modulation}
    return Design({"format": 1, "link": link, "receiver": receiver, "capture": capture or {}})


@pytest.fixture
def fitted(tmp_path):
    def call(design, counts, bits, train, **options):
        np.save(tmp_path / "counts.npy", counts)
        np.save(tmp_path / "bits.npy", bits)
        return fit(design, tmp_path / "counts.npy", train, bits=tmp_path / "bits.npy", **options)

    return call


def traffic(taps, levels, symbols, **keys):
    link = Link(Measured(taps), 1.0, levels, 4.0, 2, **keys)
    return link, generate_traffic(link, symbols, np.random.default_rng(1))


def sensor(amounts, slot_s, start_s):
    """Sampled once a second, with noise of a fixed size."""
    times = np.arange(start_s + slot_s * (len(amounts) + 1))
    ages = np.maximum(times[:, None] - start_s - slot_s * np.arange(len(amounts)), 0)
    signal = (np.exp(-ages / 8) - np.exp(-ages / 3)) @ amounts
    return 1e-9 * (1 + signal + np.random.default_rng(2).normal(0, 0.008, len(times)))


@pytest.mark.parametrize(
    ("levels", "modulation"),
    [
        (UNEVEN, "csk"),
        (UNEVEN[::-1], "csk"),
        (UNEVEN, "mcsk"),
        ((100, 200, 330, 500), "csk"),
        ((0, 60, 160, 300, 480, 700, 960, 1260), "csk"),
    ],
)
def test_the_levels_come_back_and_the_table_is_near_golden(fitted, tmp_path, levels, modulation):
    link, sent = traffic(EARLY, levels, 8000, modulation=modulation)
    design = bare(np.linspace(0, max(levels), len(levels)).tolist(), modulation=modulation)
    result = fitted(design, sent.counts, sent.bits, 2000)
    assert result.response.levels == pytest.approx(levels, abs=0.025 * max(levels))
    golden = GoldenDecoder(golden_table(link, design.architecture.memory_bits)).decode(sent.counts)
    golden_errors, tested = result.capture.errors(golden, 2000)
    assert result.tested == tested == 6000 * link.bits_per_symbol
    assert result.errors <= 1.25 * golden_errors + 3 * np.sqrt(golden_errors + 1)
    assert result.is_poisson and not result.doubts
    write_outputs(tmp_path, result.files(), command="fit")
    stored = load_design(tmp_path / "design.toml")
    assert stored.table == result.table and stored.link.levels == result.response.levels


def test_more_zones_are_kept_empty(fitted):
    _, sent = traffic(EARLY, UNEVEN, 400)
    plain, wide = (fitted(bare(range(4), zones=zones), sent.counts, sent.bits, 200) for zones in (4, 7))
    assert wide.table == plain.table.with_zones(7)


@pytest.mark.parametrize(
    ("taps", "levels", "delay"), [(EARLY, (0, 60), 0), (LATE, (0, 60), 1), (LATE, UNEVEN, 1)]
)
@pytest.mark.seconds
def test_the_delay_follows_the_pulse(fitted, tmp_path, taps, levels, delay):
    _, sent = traffic(taps, levels, 3000)
    design = bare(range(len(levels)), delay=2)
    result = fitted(design, sent.counts, sent.bits, 1000)
    assert result.table.architecture.delay == delay and list(result.delay_errors) == [0, 1, 2]
    assert result.errors < 0.03 * result.tested and result.is_poisson
    assert result.tested == (2000 - delay) * design.architecture.bits_per_symbol
    write_outputs(tmp_path, result.files(), command="fit")
    stored = load_design(tmp_path / "design.toml")
    assert stored.table == result.table and stored.link.delay == delay
    assert np.array_equal(read_capture(tmp_path / "counts.npy", stored).counts, result.capture.counts)

    sent.counts[1000:] = sent.counts[:999:-1].copy()
    assert fitted(design, sent.counts, sent.bits, 1000).files() == result.files()


def test_unsigned_weights_rule_out_look_ahead(fitted):
    _, sent = traffic(LATE, (0, 60), 200)
    with pytest.warns(match="look-ahead is not tried"):
        result = fitted(bare((0, 1), delay=1, signed_weights=False), sent.counts, sent.bits, 100)
    assert result.table.architecture.delay == 0


@pytest.mark.parametrize(("blanks", "tested"), [(0, 5 * 39), (1, 5 * 40)])
def test_runs_with_and_without_a_last_slot_to_look_ahead_to(tmp_path, blanks, tested):
    _, sent = traffic(LATE, (0, 200), 400, delay=1, packet_symbols=40)
    lines = ["run,bit,read_0,read_1"]
    for slot, (bit, row) in enumerate(zip(sent.bits, sent.counts, strict=True)):
        lines.append(f"{slot // 40},{bit},{row[0]},{row[1]}")
        if blanks and slot % 40 == 39:
            lines.append(f"{slot // 40},,{row[2]},{row[3]}")
    (tmp_path / "runs.csv").write_text("\n".join(lines))
    result = fit(bare((0, 1), delay=1), tmp_path / "runs.csv", 200)
    assert (result.tested, result.errors, result.test_start) == (tested, 0, tested)


@pytest.mark.parametrize("delay", [0, 1])
@pytest.mark.seconds
def test_the_timing_and_uneven_levels_of_a_sensor(fitted, delay):
    symbols = np.random.default_rng(1).integers(0, 4, 400)
    trace = sensor(np.array([0, 0.25, 0.6, 1])[symbols], 10.2, 33.0)
    design = bare(range(4), 10.0, capture={"sample_period_s": 1.0}, reads=4, weight_bits=8, delay=delay)
    result = fitted(design, trace, symbols, 200, timing=True)
    assert result.design.settings.link.slot_s == pytest.approx(10.2, abs=0.01)
    assert result.errors <= 4 < result.threshold_errors and not result.is_poisson
    assert level_shares(result) == pytest.approx([0, 0.25, 0.6, 1], abs=0.03)


def level_shares(result):
    levels = np.array(result.design.settings.link.levels)
    return (levels - levels[0]) / np.ptp(levels)


@pytest.mark.parametrize("levels", [UNEVEN, tuple(range(0, 1600, 200))])
def test_bits_in_plain_binary_and_bits_of_another_recording_are_doubted(fitted, levels):
    _, sent = traffic(EARLY, levels, 600)
    design = bare(range(len(levels)))
    symbols = symbols_of(sent.bits, len(levels))
    binary = symbols[:, None] >> np.arange(design.architecture.bits_per_symbol)[::-1] & 1
    result = fitted(design, sent.counts, binary.ravel(), 300)
    assert any("plain binary" in doubt for doubt in result.doubts) and not result.is_poisson
    assert "no better than guessing" in fitted(design, sent.counts, symbols[::-1], 300).doubts[0]


def test_what_cannot_be_fitted_is_refused(fitted):
    _, sent = traffic(EARLY, UNEVEN, 100)
    with pytest.raises(InputError, match=r"memory_bits is 3.*multiple of 2"):
        fitted(bare(range(4), memory_bits=3), sent.counts, sent.bits, 50)
    with pytest.raises(InputError, match="level 4 is nearly absent"):
        fitted(bare(range(8)), sent.counts, symbols_of(sent.bits, 4), 50)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_plain_thresholds_are_the_best_there_are(sign):
    rng = np.random.default_rng(1)
    symbols = rng.integers(0, 4, 200)
    signal = sign * (3 * symbols + rng.integers(0, 6, 200))
    training = Training(signal[:, None], symbols[:, None], np.array([0]), np.arange(200), 4)
    fewest = min(
        wrong_bits(4)[symbols, np.searchsorted(cuts, sign * signal)].sum()
        for cuts in itertools.combinations_with_replacement(range(15), 3)
    )
    assert np.sum(plain_thresholds(training, signal[:, None], 1) != bits_of(symbols, 4)) == fewest


def test_the_command_says_what_it_chose(nanorx, tmp_path):
    _, sent = traffic(LATE, UNEVEN, 600)
    np.save(tmp_path / "counts.npy", sent.counts)
    np.save(tmp_path / "bits.npy", sent.bits)
    (tmp_path / "design.toml").write_text(
        "format = 1\n[link]\nslot_s = 1.0\nlevels = [0, 1, 2, 3]\n"
        "[receiver]\nreads = 2\nmemory_bits = 2\ndelay = 1\nzones = 5\n"
    )
    inputs = [tmp_path / "counts.npy", "--bits", tmp_path / "bits.npy", "--json"]
    report = nanorx("fit", tmp_path / "design.toml", *inputs, "--train", 300, "--out", tmp_path / "out").json
    assert (report["delay"], len(report["levels"]), report["tested"]) == (1, 4, 598)
    assert report["delay_errors"]["1"] < report["delay_errors"]["0"] / 3
    decoded = nanorx("decode", tmp_path / "out" / "design.toml", *inputs).json
    wrong = np.array(list(map(int, decoded["bits"]))) != sent.bits[:-2]
    assert (wrong[600:].sum(), wrong.sum()) == (report["errors"], decoded["errors"])
