"""Recordings as the ticks of a tracking receiver, and `decode` with loops."""

import numpy as np
import pytest

from nanorx.golden import Impairments, InputWarning, generate_ticks
from nanorx.receiver import InputError, TrackingReceiver
from nanorx.receiver.captures import read_capture
from nanorx.receiver.model import reads_in_time
from nanorx.receiver.scoring.recording import score_capture
from nanorx.receiver.scoring.stream import sent_for
from nanorx.support.sheets import lines

pytestmark = pytest.mark.filterwarnings("error::nanorx.golden.InputWarning")

MCSK = {"link.modulation": "mcsk"}


def csv(header, *columns):
    return header + "\n" + "".join(",".join(map(str, row)) + "\n" for row in zip(*columns, strict=True))


def traffic_of(design, slots, **impairments):
    ticks = design.table.loops.ticks(design.architecture)
    return generate_ticks(design.link, Impairments(**impairments), ticks, slots, np.random.default_rng(1))


def arrivals(counts):
    ticks, types = np.nonzero(counts)
    repeats = counts[ticks, types]
    return csv("time,type", np.repeat((ticks + 0.5) / 64, repeats), np.repeat(types, repeats))


@pytest.fixture
def read(tracking, tmp_path):
    def call(content, changes=None, bits=None):
        (tmp_path / "capture.csv").write_text(content)
        if bits is not None:
            (tmp_path / "bits.txt").write_text("".join(map(str, bits)))
        listed = None if bits is None else tmp_path / "bits.txt"
        return read_capture(tmp_path / "capture.csv", tracking.with_values(changes or {}), listed)

    return call


@pytest.mark.parametrize("changes", [{}, MCSK, MCSK | {"receiver.delay": 1}, {"receiver.delay": 2}])
def test_arrival_times_give_the_ticks_that_they_fell_in(read, tracking, changes):
    traffic = traffic_of(tracking.with_values(changes), 20, clock_error=0.02)
    (run,) = read(arrivals(traffic.counts), changes | {"capture.end_s": 20.0}, traffic.bits).ticks
    assert np.array_equal(run.counts, traffic.counts)
    assert np.array_equal(run.sent, traffic.symbols)


def test_the_fixed_clocks_rows_stay_beside_the_ticks(read, tracking):
    capture = read(arrivals(traffic_of(tracking, 20).counts))
    assert np.array_equal(capture.ticks[0].counts.reshape(20, 4, 16).sum(axis=2), capture.counts)


@pytest.mark.parametrize("changes", [{"capture.gain": 1.0}, {}])
def test_small_ticks_keep_the_sum_of_a_slow_trace(read, changes, monkeypatch):
    monkeypatch.setattr(lines, "_CHUNK_BYTES", 64)
    samples = np.random.default_rng(1).integers(0, 4, 4 * 30)
    (run,) = read(csv("time,signal", np.arange(120) / 4, samples), changes).ticks
    assert run.counts.max() == 1
    assert np.array_equal(run.counts.reshape(-1, 16).sum(axis=1), samples)


def test_a_timing_loop_may_start_up_to_a_slot_before_its_trace(read):
    trace = csv("time,signal", np.arange(40) / 4, [32] * 40)
    with pytest.warns(InputWarning, match="held its first sample"):
        (run,) = read(trace, {"capture.start_s": -0.5, "capture.gain": 1.0}).ticks
    assert run.counts.ravel().tolist() == [2] * (10 * 64 + 32)
    with pytest.raises(InputError, match="start there or later"):
        read(trace, {"capture.start_s": -1.5})


def test_a_bare_column_is_ticks_for_timing_and_reads_for_gain(read, tracking):
    counts = traffic_of(tracking, 5).counts
    with pytest.warns(InputWarning, match=r"each count as a tick.*sample_period_s=0.015625,.* 0.25"):
        assert np.array_equal(read(csv("count", counts[:, 0])).ticks[0].counts, counts)
    said = read(csv("count", counts[:, 0]), {"capture.sample_period_s": 0.015625})
    assert np.array_equal(said.ticks[0].counts, counts)
    gain_alone = read(csv("count", counts[:, 0]), {"tracking.timing": False})
    assert np.array_equal(gain_alone.ticks[0].counts, counts) and gain_alone.counts.shape == (80, 4)


def test_rows_of_reads_are_spread_over_their_ticks_or_refused(read):
    counts = np.random.default_rng(1).integers(0, 30, (6, 4))
    with pytest.warns(InputWarning, match="spread evenly"):
        runs = read(
            csv("run,bit,read_0,read_1,read_2,read_3", [0, 0, 1, 1, 1, 1], [0, 1] * 3, *counts.T)
        ).ticks
    assert [run.sent.tolist() for run in runs] == [[0, 1], [0, 1, 0, 1]]
    assert np.array_equal(np.vstack([run.counts for run in runs]).reshape(6, 4, 16).sum(axis=2), counts)
    with pytest.raises(InputError, match=r"too few to show the timing.*tracking.timing=false"):
        read(csv("read_0,read_1", *counts.T[:2]), {"receiver.reads": 2})


def test_mcsk_rows_must_hold_both_types_all_the_time(read, tracking):
    changes = MCSK | {"tracking.timing": False, "receiver.reads": 2}
    counts = np.random.default_rng(1).integers(1, 30, (7, 4))
    with pytest.raises(InputError, match="type_0 and type_1"):
        read(csv("read_0,read_1", *counts.T[:2]), changes)
    changes |= {"receiver.delay": 1}
    (run,) = read(csv("read_0,read_1,read_2,read_3", *counts.T), changes).ticks
    assert np.array_equal(run.counts, reads_in_time(counts, tracking.with_values(changes).architecture))


def test_a_bit_column_gives_the_senders_symbols_though_its_clock_is_off(read):
    sent = np.r_[np.random.default_rng(1).integers(2, size=200), [1] * 40, 0, 1]
    times = np.arange(round(len(sent) * 1.03 * 10)) / 10
    trace = csv("time,signal,bit", times, [1] * len(times), sent[(times / 1.03).astype(int)])
    assert np.array_equal(read(trace).ticks[0].sent, sent)


@pytest.mark.parametrize("levels", [2, 8])
def test_slips_are_found_among_errors(levels):
    rng = np.random.default_rng(1)
    sent = rng.integers(levels, size=3000)
    places = np.r_[-40:1000, 1001:2000, 1998:3000]  # an idle start, one lost and two repeated
    decided = np.where(places < 0, 0, sent[places])
    spoilt = rng.random(len(decided)) < 0.02
    aligned, slips = sent_for(decided ^ spoilt, sent, levels)
    assert slips[slips != 0].tolist() == [-40, 1, -2]
    assert np.count_nonzero((aligned != decided) & (aligned >= 0)) <= 6


def test_guesses_are_not_explained_away_as_slips():
    rng = np.random.default_rng(1)
    sent, decided = rng.integers(2, size=(2, 100_000))
    aligned, slips = sent_for(decided, sent, 2)
    assert np.count_nonzero(slips) <= 4 and np.mean(aligned != decided) > 0.495


def test_overflows_are_counted_in_symbols(read, tracking):
    counts = np.ones((6 * 64, 1), dtype=int)
    counts[[70, 200]] = 300
    changes = {"tracking.timing": False}
    followed = score_capture(tracking.with_values(changes), read(arrivals(counts), changes))
    assert (followed.symbols, followed.counter_overflows) == (6, 2)


@pytest.mark.parametrize(("phase", "slips"), [(0.1, 0), (0.9, 1)])
def test_decode_tells_what_the_loops_found(nanorx, root, tracking, tmp_path, phase, slips):
    traffic = traffic_of(tracking, 600, clock_error=-0.02, phase=phase, gain=1.5)
    (tmp_path / "bits.txt").write_text("".join(map(str, traffic.bits)))
    command = ("decode", root / "examples/tracking.toml", "-", "--bits", tmp_path / "bits.txt")
    report = nanorx(*command, "--json", input=arrivals(traffic.counts)).json

    model = TrackingReceiver(tracking.table)
    decisions = [
        (each.symbol, model.locked) for tick in traffic.counts.tolist() if (each := model.step(*tick))
    ]
    bits, locked = np.array(decisions).T
    assert report["bits"] == "".join(map(str, bits))
    assert report["locked"] and report["locked_at"] == [locked.argmax() + 1]
    assert report["clock_error"] == pytest.approx(-0.02, abs=0.001)
    assert report["gain"] == pytest.approx(1.5, rel=0.1)
    assert report["slips"] == report["slips_before_lock"] == slips
    wrong = bits[: len(traffic.bits) - slips] != traffic.bits[slips : len(bits) + slips]
    assert report["errors"] - report["errors_before_lock"] == wrong[locked.argmax() + 1 :].sum()
    assert report["errors"] < 20 and (report["errors_in_place"] > 200) == bool(slips)

    live = nanorx(*command, input=arrivals(traffic.counts))
    assert live.stdout.strip() == report["bits"]
    assert "Locked after" in live.stderr and ("1 slot slipped" in live.stderr) == bool(slips)


def test_noise_neither_locks_nor_passes(nanorx, root, tmp_path):
    rng = np.random.default_rng(1)
    (tmp_path / "bits.txt").write_text("".join(map(str, rng.integers(2, size=400))))
    noise = arrivals(rng.poisson(0.5, (400 * 64, 1)))
    said = nanorx(
        "decode", root / "examples/tracking.toml", "-", "--bits", tmp_path / "bits.txt", input=noise
    )
    assert "never locked" in said.stderr and "guessing" in said.stderr
