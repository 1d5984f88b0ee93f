"""`fit --auto`, and the start of packets and streams."""

import json
import math

import numpy as np
import pytest
from scipy.signal import lfilter

from nanorx.golden import InputError, InputWarning
from nanorx.receiver import Design, load_design
from nanorx.receiver.captures import read_capture
from nanorx.receiver.fitting import fit
from nanorx.receiver.fitting.auto.search import Axis, Reason, Search
from nanorx.receiver.fitting.packets.trigger import _on_a_plateau
from nanorx.receiver.scoring.recording import score_capture

pytestmark = pytest.mark.filterwarnings("ignore::nanorx.golden.InputWarning")

RATE = 16  # samples a slot
SIZES = {"reads": 4, "memory_bits": 1, "counter_bits": 12, "weight_bits": 8, "delay": 0, "tail_registers": 0}


def sensed(releases, rng, noise=0.5):
    return np.round(100 + lfilter([40.0], [1, -0.85], releases) + rng.normal(0, noise, len(releases)))


def pulses(bits):
    return np.kron(bits, np.arange(RATE) < 4)


def design_with(link=None, **sections):
    values = {"format": 1, "link": {"slot_s": 1.0} | (link or {}), "capture": {"sample_period_s": 1 / RATE}}
    return Design(values | sections)


def stream(folder, symbols, idle):
    rng = np.random.default_rng(1)
    bits = rng.integers(2, size=symbols)
    np.savetxt(folder / "trace.txt", sensed(pulses(np.r_[np.zeros(idle), bits, 0, 0]), rng), "%d")
    (folder / "bits.txt").write_text("".join(map(str, bits)))
    return folder / "trace.txt", folder / "bits.txt"


def logs(folder, early):
    """Each log's first pulse is so many samples `early`. The rest of its lead-in is on time."""
    rng = np.random.default_rng(1)
    bits = rng.integers(2, size=(len(early), 40))
    files = [folder / f"{number}.txt" for number in range(len(early))]
    for file, packet, samples in zip(files, bits, early, strict=True):
        releases = pulses(np.r_[np.zeros(12), 0, 0, 1, 1, 0, 1, 0, 0, 1, 0, packet, np.zeros(6)])
        releases[12 * RATE - samples :][:4] = 1
        np.savetxt(file, sensed(releases, rng), "%d")
    (folder / "bits.txt").write_text("\n".join("".join(map(str, packet)) for packet in bits))
    return files, folder / "bits.txt"


def test_the_search_grows_what_pays_and_gives_back_the_rest():
    axes = [Axis("bits", (4, 6, 8, 12), 8), Axis("reads", (1, 2, 4, 8), 2), Axis("loop", (0, 1), 0)]

    def judge(sizes):
        if sizes["bits"] == 4:
            return math.inf
        return {1: 90, 2: 30, 4: 4, 8: 3.5}[sizes["reads"]] - 0.25 * sizes["loop"]

    assert Search(axes, judge).run() == [
        Reason("bits", 6, 4, 4, None),
        Reason("reads", 4, 4, 2, 30),
        Reason("loop", 0, 4, 1, 3.75),
    ]


def test_the_threshold_keeps_clear_of_a_precursor_and_of_a_weak_first_pulse():
    """The second pulse lets a slack be up to 12, but only from 4 to 8 is the wake at one time."""
    start = np.repeat([0.0, 3.5, 9.0, 12.0], 32)
    slack, sway = _on_a_plateau(np.outer([0.9, 1.0, 1.1], start), idle=0.5, weakest=10.8, ticks=32)
    assert 4.5 < slack < 7 and sway < 0.25


def test_the_timing_loop_is_trained_behind_idle_slots(tmp_path):
    trace, bits = stream(tmp_path, 160, idle=9)
    result = fit(design_with(receiver=SIZES, tracking={"timing": True}), trace, 100, bits=bits)
    assert result.design.settings.capture.start_s == pytest.approx(9, abs=0.6)
    assert (result.errors, result.followed.slips, result.doubts) == (0, 0, ())


@pytest.mark.seconds
@pytest.mark.parametrize(("symbols", "needs_the_loop"), [(150, False), (3000, True)])
def test_only_a_long_recording_gets_the_timing_loop(tmp_path, symbols, needs_the_loop):
    trace, bits = stream(tmp_path, symbols, idle=5)
    result = fit(design_with({"slot_s": 1.0005}, receiver=SIZES), trace, 100, bits=bits, auto=True)
    assert result.design.settings.tracking.timing == needs_the_loop
    assert (result.errors, result.slips, result.tested) == (0, 0, symbols - 100)
    assert {reason.key for reason in result.reasons} == {"tracking.timing", "tracking.gain"}


@pytest.mark.seconds
def test_a_wandering_first_edge_is_warned_of_and_gets_correlate(nanorx, tmp_path):
    files, bits = logs(tmp_path, early=[-8, 0, 8, -4, 4])
    design = tmp_path / "design.toml"
    design.write_text(
        f"format = 1\nlink = {{slot_s = 1.0, packet_symbols = 40}}\ncapture.sample_period_s = {1 / RATE}\n"
        "tracking = {wake = true, timing = false}\n"
        "receiver = {reads = 4, counter_bits = 12, weight_bits = 8, tail_registers = 0, delay = 0}\n"
    )
    plain = nanorx("fit", design, *files, "--bits", bits, "--out", tmp_path / "plain", "--json")
    assert json.loads(plain.stdout)["start_spread"] == pytest.approx(1, abs=0.1)
    assert "does not bear" in plain.stderr and "--auto" in plain.stderr

    auto = nanorx("fit", design, *files, "--bits", bits, "--out", tmp_path / "auto", "--auto")
    assert "tracking.correlate = true" in auto.stdout and "warning" not in auto.stderr
    fitted = load_design(tmp_path / "auto/design.toml")
    assert (fitted.architecture.reads, fitted.tracks) == (4, False)
    score = score_capture(fitted, read_capture(files, fitted, bits))
    assert [(each.errors, each.doubtful) for each in score.packets] == [(0, False)] * 5


@pytest.mark.seconds
def test_the_symbols_after_training_do_not_sway_the_choice(tmp_path):
    files, bits = logs(tmp_path, early=[0] * 4)
    tracking = {"wake": True, "timing": False, "gain": False, "correlate": False}
    sizes = {key: value for key, value in SIZES.items() if key != "memory_bits"}
    design = design_with({"packet_symbols": 40}, receiver=sizes, tracking=tracking)
    first = fit(design, files, 120, bits=bits, auto=True)
    bits.write_text(bits.read_text()[:-40] + "01" * 20)
    second = fit(design, files, 120, bits=bits, auto=True)
    assert (first.reasons, first.table) == (
        second.reasons,
        second.table,
    ) and first.errors == 0 < second.errors


def test_counts_that_are_taken_as_ticks_are_warned_of(tmp_path):
    files, bits = logs(tmp_path, early=[0] * 3)
    for file in files:
        np.savetxt(file, np.loadtxt(file).repeat(2) - 90, "%d")
    tracking = {"wake": True, "timing": False, "gain": False, "correlate": False}
    design = design_with({"packet_symbols": 40}, receiver=SIZES, tracking=tracking, capture={})
    with pytest.warns(InputWarning, match="took each count as a tick, 32 in a slot"):
        fitted = fit(design, files, 80, bits=bits, auto=True)
    assert fitted.errors == 0
    assert fitted.design.settings.capture.sample_period_s == 1 / 32  # since a timing loop would take 64


def test_bits_that_fit_no_candidate_are_refused(tmp_path):
    trace, bits = stream(tmp_path, 40, idle=0)
    bits.write_text("0" * 40)
    with pytest.raises(InputError, match="nearly all the same"):
        fit(design_with(), trace, bits=bits, auto=True)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["soda", "coded", "salt"])
def test_real_logs(shared, name):
    folder = shared / "data" / name
    train, test = (sorted(folder.glob(f"{part}/*.txt")) for part in ("train", "test"))
    result = fit(load_design(folder / "design.toml"), train, bits=folder / "train_bits.txt", auto=True)
    design = result.design.with_table(result.table)
    score = score_capture(design, read_capture(test, design, folder / "test_bits.txt"))
    assert len(score.packets) == len(test) and not score.missed and score.errors <= 3
    # One salt packet has a low margin, and yet no error.
    assert sum(packet.doubtful for packet in score.packets) == (name == "salt")
