"""`fit` with `[tracking]`."""

import itertools
import json

import numpy as np
import pytest
from scipy.signal import lfilter

from nanorx.golden import Impairments, generate_ticks
from nanorx.receiver import Design, InputError, load_design
from nanorx.receiver.captures import read_capture
from nanorx.receiver.fast.tracking import FastTrackingReceiver
from nanorx.receiver.fitting import fit
from nanorx.receiver.scoring.recording import score_capture

pytestmark = pytest.mark.filterwarnings("ignore::nanorx.golden.InputWarning")

SENSOR = {"reads": 5, "memory_bits": 4, "weight_bits": 8, "counter_bits": 12}
WRONG_TIMINGS = list(itertools.product((-0.01, 0.01), (-0.2, 0.2)))


def sensor(slot_s, start_s, **tracking):
    values = {"format": 1, "link": {"slot_s": slot_s}, "receiver": SENSOR, "tracking": tracking}
    return Design(values | {"capture": {"sample_period_s": 1.0, "start_s": start_s}})


def save_bits(folder, bits):
    (folder / "bits.txt").write_text("".join(map(str, bits)))
    return folder / "bits.txt"


def slow_trace(bits):
    """15 samples a slot from a sensor that lags, and whose gain doubles."""
    readings = np.r_[np.zeros(4), np.repeat(bits, 15), np.zeros(45)]
    for lag in (2, 10):
        readings = lfilter([1 - np.exp(-1 / lag)], [1, -np.exp(-1 / lag)], readings)
    return readings * np.linspace(1, 2, len(readings)) + np.random.default_rng(1).normal(
        0.05, 0.005, len(readings)
    )


def save_arrivals(folder, design, slots, **impairments):
    traffic = generate_ticks(design.link, Impairments(**impairments), 128, slots, np.random.default_rng(1))
    ticks, types = np.nonzero(traffic.counts)
    repeats = traffic.counts[ticks, types]
    np.savez(
        folder / "arrivals.npz", time=np.repeat(ticks + 0.5, repeats) / 128, type=np.repeat(types, repeats)
    )
    return folder / "arrivals.npz", save_bits(folder, traffic.bits)


def errors_with_wrong_timings(design, result, path, bits):
    """In bits 100 to 199, each in its own place."""
    slot_s, start_s = design.settings.link.slot_s, design.settings.capture.start_s
    for clock, start in WRONG_TIMINGS:
        wrong = {"link.slot_s": slot_s * (1 + clock), "capture.start_s": start_s + start * slot_s}
        (run,) = read_capture(path, result.design.with_table(result.table).with_values(wrong), bits).ticks
        decided = FastTrackingReceiver(result.table).trace(run.counts).bits
        yield int(np.sum(decided[100:200] != run.sent[100:200]))


@pytest.mark.parametrize("gain", [False, True])
@pytest.mark.parametrize(("nominal", "slot_s", "start_s"), [(15, 15.12, 5.0), (25, 25.025, 0.0)])
@pytest.mark.slow_cases("*-False", "15-*")
@pytest.mark.seconds
def test_the_acetone_traces_decode_with_a_wrong_clock_and_start(shared, nominal, slot_s, start_s, gain):
    path = shared / "data" / "acetone" / f"BER{nominal}secExperimentalData.xlsx"
    bits = path.with_name("bits.txt")
    design = sensor(slot_s, start_s, timing=True, gain=gain)
    result = fit(design, path, 100, bits=bits)
    assert max(errors_with_wrong_timings(design, result, path, bits)) <= 3
    assert result.followed.locked and not result.followed.locks_lost


@pytest.mark.seconds
def test_a_slow_sensors_loops_come_from_the_training_symbols_alone(tmp_path):
    bits = np.random.default_rng(1).integers(2, size=200)
    path, design = tmp_path / "trace.npy", sensor(15.0, 0.0, timing=True, gain=True)
    np.save(path, slow_trace(bits))
    result = fit(design, path, 100, bits=save_bits(tmp_path, bits))
    assert (result.errors, result.slips, result.tested) == (0, 0, 100)
    assert max(errors_with_wrong_timings(design, result, path, tmp_path / "bits.txt")) <= 3

    np.save(path, slow_trace(np.r_[bits[:100], 1 - bits[100:]]))
    other = fit(design, path, 100, bits=save_bits(tmp_path, np.r_[bits[:100], bits[:99:-1]]))
    assert other.table.loops == result.table.loops
    assert np.array_equal(other.table.thresholds, result.table.thresholds)
    assert other.errors > 30 and any("guessing" in doubt for doubt in other.doubts)


@pytest.mark.parametrize(
    "changes",
    [
        {"link.modulation": "mcsk", "receiver.delay": 1},
        {"receiver.reads": 1, "link.levels": [0, 100], "tracking.gain": False},
        {"link.levels": [0, 300, 600, 900], "receiver.memory_bits": 4, "receiver.counter_bits": 10},
    ],
)
@pytest.mark.slow_cases("changes0", "changes2")
def test_fitted_loops_are_nearly_as_good_as_derived_ones(tracking, tmp_path, changes):
    design = tracking.with_values(changes)
    path, bits = save_arrivals(tmp_path, design, 1000, clock_error=0.015, phase=0.3)
    result = fit(design, path, 600, bits=bits)
    assert result.design.settings.link.slot_s == pytest.approx(1 / 1.015, abs=3e-4)

    gain = 0.8 if design.settings.tracking.gain else 1.0
    path, bits = save_arrivals(tmp_path, design, 4000, clock_error=-0.02, phase=0.6, gain=gain)
    errors = []
    for table in (result.table, design.table):
        followed = score_capture(design.with_table(table), read_capture(path, design.with_table(table), bits))
        assert followed.locked and followed.slips == followed.slips_before_lock
        errors.append(followed.tally.errors - followed.before_lock.errors)
    assert errors[0] <= 3 * errors[1] + 10


def test_fit_reports_the_closed_loop_and_its_design_needs_no_channel(nanorx, root, tracking, tmp_path):
    path, bits = save_arrivals(tmp_path, tracking, 700, clock_error=0.01, gain=0.6)
    choices = ("--set", "tracking.ticks=128", "--set", "tracking.block_symbols=32")
    command = ("fit", root / "examples/tracking.toml", path, "--bits", bits, "--train", 300, *choices)
    report = nanorx(*command, "--out", tmp_path / "out", "--json").json
    fitted = load_design(tmp_path / "out/design.toml", {"channel": None})
    assert (fitted.table.loops.timing.ticks, fitted.table.loops.lock.block_bits) == (128, 5)
    assert json.loads((tmp_path / "out/table.json").read_text())["loops"]["gain"]

    decoded = nanorx("decode", tmp_path / "out/design.toml", path, "--bits", bits, "--json").json
    wrong = [a != b for a, b in zip(decoded["bits"], bits.read_text(), strict=False)][300:]
    assert 0 < report["errors"] == sum(wrong) < 30 and report["tested"] == len(wrong)
    assert report["slips"] == 0 and report["tracking"]["locked_at"] == decoded["locked_at"] != [None]


def test_gain_alone_is_fitted_from_runs_of_reads(tracking, tmp_path):
    rng = np.random.default_rng(1)
    rows = []
    for run, gain in enumerate((1.0, 1.0, 2.0)):
        traffic = generate_ticks(tracking.link, Impairments(gain=gain), 4, 300, rng)
        rows.append(np.column_stack([np.full(300, run), traffic.bits, traffic.counts.reshape(-1, 4)]))
    header = "run,bit,read_0,read_1,read_2,read_3"
    np.savetxt(tmp_path / "reads.csv", np.vstack(rows), "%d", ",", header=header, comments="")
    result = fit(tracking.with_values({"tracking.timing": False}), tmp_path / "reads.csv", 600)
    bare = fit(tracking.with_values({"tracking": None}), tmp_path / "reads.csv", 600)
    assert (result.test_start, result.tested) == (600, 300) and result.errors < bare.errors / 3
    assert result.followed.gain == pytest.approx(2, rel=0.15)
    assert result.table.loops.gain.mean == pytest.approx(tracking.table.loops.gain.mean, rel=0.1)


@pytest.mark.seconds
def test_a_slip_after_training_is_told(tmp_path):
    bits = np.random.default_rng(1).integers(2, size=200)
    np.save(tmp_path / "trace.npy", slow_trace(np.delete(bits, 150)))
    result = fit(sensor(15.0, 0.0, timing=True), tmp_path / "trace.npy", 100, bits=save_bits(tmp_path, bits))
    assert result.slips == 1 and result.errors <= 2 and "1 slot slipped" in result.doubts[-1]


def test_a_recording_without_a_signal_is_refused(tracking, tmp_path):
    np.savetxt(tmp_path / "flat.txt", np.ones(64 * 50), "%d")
    with pytest.raises(InputError, match=r"flat.txt: .* do not show where their slots start"):
        fit(tracking, tmp_path / "flat.txt", 40, bits=save_bits(tmp_path, [0, 1, 1, 0, 1] * 10))
