"""Several recordings, raw samples and packets, from the files to a fitted receiver."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import lfilter

from nanorx.cli.summaries.score import score_lines
from nanorx.golden import InputError, InputWarning, generate_packets
from nanorx.receiver import PacketReceiver, load_design
from nanorx.receiver.captures import read_capture
from nanorx.receiver.fitting import fit
from nanorx.receiver.scoring.packets import _partners
from nanorx.receiver.scoring.recording import scorer_for
from nanorx.receiver.scoring.score import Packet, Score
from nanorx.sim.check import _capture_faults, _recorded

pytestmark = pytest.mark.filterwarnings("ignore::nanorx.golden.InputWarning")

PREAMBLE = [1, 0, 1, 1, 0, 0, 1, 0]
RATE = 50  # samples a slot, which is no multiple of the ticks
STRONG = {"link.levels": [0, 1500]}


def volts(counts, rng, file):
    """A slow, inverted sensor on another idle level in each file."""
    return 2.5 + 0.3 * file - 0.02 * lfilter([0.04], [1, -0.96], counts) + rng.normal(0, 1e-3, len(counts))


def codes(counts, rng, file):
    return np.round(900 * file - 300 + lfilter([1.2], [1, -0.96], counts) + rng.normal(size=len(counts)))


def record(folder, design, gaps_by_file, sensor=None, known=PREAMBLE, seed=1):
    """The files, each with its own clock, the file of their bits, and each packet's bits."""
    folder.mkdir(exist_ok=True)
    rng = np.random.default_rng(seed)
    files, lines = [], []
    for number, gaps in enumerate(gaps_by_file):
        sent = generate_packets(design.link, design.impairments, RATE, known, gaps, rng)
        counts, ticks = sent.counts[:, 0], np.arange(len(sent.counts))
        if sensor:
            rows = np.column_stack([1000 * number + ticks / RATE, sensor(counts, rng, number)])
        else:
            rows = 1000 * number + np.sort(np.repeat(ticks, counts) + rng.random(counts.sum())) / RATE
        files.append(folder / f"{number}.csv")
        np.savetxt(files[-1], rows, "%.9g", ",", header="time_s" + ",v" * bool(sensor), comments="")
        lines += ["".join(map(str, symbols)) for symbols in sent.symbols]
    (folder / "bits.txt").write_text("\n".join(lines))
    return files, folder / "bits.txt", lines


def stored(result, folder):
    for name, text in result.files().items():
        (folder / name).write_text(text)
    return load_design(folder / "design.toml")


@pytest.fixture(scope="module")
def three_files(packets, tmp_path_factory):
    return record(tmp_path_factory.mktemp("packets"), packets, [[20, 4, 9], [9, 30], [15, 8, 8]])


def test_decode_gives_each_packet_its_file_and_time(nanorx, packets, three_files):
    files, bits, lines = three_files
    report = json.loads(nanorx("decode", packets.path, *files, "--bits", bits, "--json").stdout)
    assert (report["bits"], report["errors"], report["runs"]) == ("".join(lines), 0, 3)
    assert [(each["file"], each["bits"], each["errors"]) for each in report["packets"]] == [
        (str(files[file]), line, 0) for file, line in zip([0, 0, 1, 2, 2], lines, strict=True)
    ]
    assert {each["crc_ok"] for each in report["packets"]} == {None}
    times = [each["time"] for each in report["packets"]]
    assert times == pytest.approx([28, 140, 1017, 2023, 2139], abs=0.2)
    assert nanorx("decode", packets.path, *files).stdout.split() == lines


def test_a_missed_or_false_packet_shifts_nothing_and_fails_the_check(packets, three_files, tmp_path):
    files, bits, lines = three_files
    capture = read_capture([files[0], files[2]], packets, bits)
    received = scorer_for(packets).run(capture.ticks)
    assert (received.missed, received.tally.errors, received.tally.compared) == ([2], 0, 400)
    assert "missed 1 of 5" in next(_capture_faults(packets, _recorded(packets, capture)))

    (tmp_path / "fewer.txt").write_text("\n".join(lines[1:]))
    capture = read_capture(files, packets, tmp_path / "fewer.txt")
    assert [each.errors for each in scorer_for(packets).run(capture.ticks).packets] == [None, 0, 0, 0, 0]
    assert "nobody sent" in next(_capture_faults(packets, _recorded(packets, capture)))
    assert not list(_capture_faults(packets, _recorded(packets, read_capture(files, packets, bits))))


def test_long_lists_of_packets_are_paired_in_order():
    rng = np.random.default_rng(1)
    sent = rng.integers(2, size=(400, 100), dtype=np.uint8)
    origins = [each for each in range(400) if not 50 <= each < 150 and each % 7]
    heard = [sent[each] ^ (rng.random(100) < 0.05) for each in origins]
    for place in (200, 120, 0):
        heard.insert(place, rng.integers(2, size=100, dtype=np.uint8))
        origins.insert(place, None)
    partners = _partners(heard, sent, levels=2)
    assert all(partners[number] == origin for number, origin in enumerate(origins) if origin is not None)
    assert list(partners.values()) == sorted(set(partners.values()), reverse=True)


def test_a_packet_that_the_file_cuts_is_said(packets, three_files):
    files, bits, lines = three_files
    design = packets.with_values({"capture.end_s": 170.5})
    received = scorer_for(design).run(read_capture(files[0], design, bits).ticks)
    assert [(each.complete, each.errors) for each in received.packets] == [(True, 0), (False, 0)]
    assert received.packets[1].as_dict()["bits"] == lines[1][:30]
    assert "after 30 symbols" in received.cuts()[0]


@pytest.mark.parametrize(
    ("before", "message"), [("10110010", "start with tracking.pre"), ("1", "whole packets")]
)
def test_bits_with_a_preamble_get_a_cure(packets, three_files, tmp_path, before, message):
    files, _, lines = three_files
    (tmp_path / "bits.txt").write_text("\n".join(before + line for line in lines))
    with pytest.raises(InputError, match=f"bits.txt: .*{message}"):
        read_capture(files, packets, tmp_path / "bits.txt")


def test_files_without_wake_are_runs_with_their_own_lines_of_bits(example, root, tmp_path):
    alone = read_capture(root / "examples/counts.csv", example)
    rows = "read_0,read_1,read_2,read_3\n" + "".join(f"{a},{b},{c},{d}\n" for a, b, c, d in alone.counts)
    files = [tmp_path / "a.csv", tmp_path / "b.csv"]
    files[0].write_text(rows + "0,0,0,0\n" * 3)
    files[1].write_text(rows)
    (tmp_path / "bits.txt").write_text(("".join(map(str, alone.bits)) + "\n") * 2)
    both = read_capture(files, example, tmp_path / "bits.txt")
    assert both.run_starts.tolist() == [0, 27]
    assert both.bits.tolist() == [*alone.bits, -1, -1, -1, *alone.bits]
    files[1].write_text(rows + "1,2,-3,4\n")
    with pytest.raises(InputError, match=r"b\.csv, line 26"):
        read_capture(files, example)
    files[1].write_text("time_s\n0.1\n0.7\n")
    with pytest.raises(InputError, match=r"b\.csv holds arrivals"):
        read_capture(files, example)


def test_the_capture_option_takes_every_file_after_it(nanorx, example_path, root, tmp_path):
    counts = root / "examples/counts.csv"
    for words in (
        [example_path, "--capture", counts, "lost.csv"],
        ["--capture", counts, "lost.csv", example_path],
    ):
        assert "lost.csv" in nanorx("firmware", *words, "--out", tmp_path, status=2).stderr


@pytest.mark.parametrize(
    ("link", "sensor", "own", "gaps"),
    [
        ({}, None, {}, 9),
        ({"channel.noise_rate": 0.0}, None, {}, 9),
        ({"link.levels": [0, 400], "link.packet_symbols": 20}, None, {"tracking.preamble": None}, 9),
        (STRONG, volts, {"tracking.preamble": None, "tracking.gain": True}, 3),
        (STRONG | {"impairments.clock_error": 0.02}, codes, {}, 3),
        ({"link.levels": [0, 300], "impairments.clock_error": 0.002}, None, {"tracking.timing": True}, 9),
    ],
)
def test_a_fitted_receiver_finds_the_packets_of_other_files(packets, tmp_path, link, sensor, own, gaps):
    true = packets.with_values(link)
    files, bits, lines = record(tmp_path / "train", true, [[15, gaps, 12.3, 9], [21.6, gaps, 9]], sensor)
    length = len(lines[0])
    result = fit(true.with_values({"channel": None, "impairments": None} | own), files, 4 * length, bits=bits)
    assert (result.errors, result.tested, result.doubts) == (0, length, ())
    design = stored(result, tmp_path)
    assert design.table == result.table and design.settings.capture.start_s is None
    assert design.settings.link.slot_s == pytest.approx(1 / (1 + true.impairments.clock_error), abs=0.003)
    if sensor:
        assert design.table.front_end.sensor.inverted == (sensor is volts)
        assert (design.settings.capture.sample_step == 1) == (sensor is codes)

    files, bits, _ = record(
        tmp_path / "test", true, [[7.1, 5], [30, 5], [8.5, gaps, gaps, 5]], sensor, seed=2
    )
    runs = read_capture(files, design, bits).ticks
    received = scorer_for(design).run(runs)
    assert [each.errors for each in received.packets] == [0] * 5
    plain = [each.decision.symbol for each in PacketReceiver(design.table).run(runs[0].counts.tolist())]
    assert plain == received.packets[0].symbols.tolist()


def test_fit_says_what_is_wrong_with_the_packets(packets, tmp_path):
    design = packets.with_values({"tracking.preamble": None})
    files, bits, lines = record(tmp_path, packets, [[15, 9, 9, 9, 9]], known=[], seed=4)  # most start with 0
    with pytest.raises(InputError, match="nothing before the packets' first symbols"):
        fit(design, files, 400, bits=bits)
    files, bits, lines = record(tmp_path, packets, [[15, 9, 9, 9, 9]])
    with pytest.raises(InputError, match="have 400 symbols"):
        fit(design, files, 401, bits=bits)
    bits.write_text("\n".join(lines * 2))
    with pytest.raises(InputError, match="no room for 8 packets"):
        fit(design, files, 800, bits=bits)
    bits.write_text("\n".join(line[::-1] for line in lines))
    with pytest.raises(InputError, match=r"follows? the"):
        fit(design, files, 400, bits=bits)
    bits.write_text("\n".join([*lines[:2], lines[2][::-1], lines[3]]))
    assert any("did not train on packet 3" in each for each in fit(design, files, 400, bits=bits).doubts)


def test_sample_bits_turn_the_gain_and_the_offset_into_a_sensor_block(packets, tmp_path):
    true = packets.with_values(STRONG | {"tracking": None, "link.packet_symbols": 300})
    files, bits, lines = record(tmp_path, true, [[0, 0]], codes, known=[])
    design = true.with_values({"channel": None, "receiver.weight_bits": 8})
    scaled = fit(design, files, 200, bits=bits)
    raw = fit(design.with_values({"capture.sample_bits": 14}), files, 200, bits=bits)
    assert scaled.table.front_end is None and (raw.errors, raw.tested) == (0, 100)
    assert np.abs(raw.capture.counts - scaled.capture.counts).max() <= 1
    design = stored(raw, tmp_path)
    samples = read_capture(files, design).ticks[0].counts
    assert samples.min() < -200 and design.table == raw.table
    assert (
        "".join(str(each.decision.symbol) for each in PacketReceiver(design.table).run(samples)) == lines[0]
    )
    with pytest.warns(InputWarning, match="raise capture.sample_bits"):
        read_capture(files, design.with_values({"capture.sample_bits": 8}))


def test_a_derived_wake_takes_raw_samples_too(packets, tmp_path):
    files, bits, _ = record(tmp_path, packets, [[15, 9, 9]], lambda counts, *_: 5000 - 40 * counts)
    design = packets.with_values({"capture.gain": -RATE / 4 / 40, "capture.sample_bits": 16})
    assert [
        each.errors for each in scorer_for(design).run(read_capture(files, design, bits).ticks).packets
    ] == [0, 0]


def test_only_the_last_row_of_a_log_may_be_cut_off(packets, tmp_path):
    design = packets.with_values({"capture.gain": 1.0, "capture.sample_bits": 16})
    rows = "time_s,v\n" + "".join(f"{tick / 32},{tick % 5 - 2}\n" for tick in range(64))
    (tmp_path / "log.csv").write_text(rows + "2.")
    with pytest.warns(InputWarning, match="line 66 .* cut off"):
        (run,) = read_capture(tmp_path / "log.csv", design).ticks
    assert run.counts.ravel().tolist() == [tick % 5 - 2 for tick in range(64)]
    (tmp_path / "log.csv").write_text(rows + "2.\n2.1,0")
    with pytest.raises(InputError, match="line 66 has 1 values"):
        read_capture(tmp_path / "log.csv", design)


class Salt:
    """The real logs, and the design that is fitted to the training ones."""

    def __init__(self, folder, out):
        self.folder = folder
        self.design = self.fitted(sorted(folder.glob("train/*.txt")), out)
        self.files = sorted(folder.glob("test/*.txt"))
        self.received = self.decode(self.files)

    def fitted(self, files, out, changes=None):
        design = load_design(self.folder / "design.toml", changes or {})
        return stored(fit(design, files, 500, bits=self.folder / "train_bits.txt"), out)

    def decode(self, files, design=None, bits="test_bits.txt"):
        design = design or self.design
        return scorer_for(design).run(read_capture(files, design, bits and self.folder / bits).ticks)

    @staticmethod
    def rows(file):
        return np.array([row for line in file.read_text().splitlines() if len(row := line.split()) == 2], int)

    def joined(self, parts, path, meet=1):
        """Each part is raised or lowered so that its first `meet` samples meet the last ones before it."""
        stream = [parts[0]]
        for part in parts[1:]:
            lift = round(stream[-1][-meet:, 1].mean() - part[:meet, 1].mean())
            stream.append(part + np.array([stream[-1][-1, 0] + 5 - part[0, 0], lift]))
        np.savetxt(path, np.vstack(stream), "%d", "\t")
        return path


@pytest.fixture(scope="module")
def salt(shared, tmp_path_factory):
    return Salt(shared / "data/salt", tmp_path_factory.mktemp("salt"))


def is_good(received):
    return len(received.packets) == 15 and not received.faults() and received.tally.errors <= 3


@pytest.mark.seconds
def test_the_salt_logs(salt):
    assert is_good(salt.received) and salt.received.tally.compared == 1500


@pytest.mark.parametrize("meet", [1, 200])
@pytest.mark.seconds
def test_the_salt_logs_as_one_stream(salt, tmp_path, meet):
    received = salt.decode(salt.joined([salt.rows(file) for file in salt.files], tmp_path / "all.txt", meet))
    assert is_good(received)


@pytest.mark.seconds
def test_an_hour_of_the_salt_logs_idle_parts_has_no_packet(salt, tmp_path):
    parts = []
    for file, packet in zip(salt.files, salt.received.packets, strict=True):
        rows = salt.rows(file)
        parts += [rows[rows[:, 0] < 1000 * (packet.time - 8.5)], rows[rows[:, 0] > 1000 * (packet.time + 56)]]
    parts += [np.column_stack([-part[::-1, 0], part[::-1, 1]]) for part in parts[::-1]]  # so no net drift
    repeats = 3_600_000 // sum(np.ptp(part[:, 0]) for part in parts) + 1
    received = salt.decode(salt.joined(parts * repeats, tmp_path / "idle.txt", meet=50), bits=None)
    assert received.seconds > 3600 and not received.packets and not received.cut_in


@pytest.mark.seconds
def test_salt_packets_on_each_others_tails(salt):
    """The channel adds, so each log's signal starts 3 slots after the packet before it has ended."""
    runs = read_capture(salt.files, salt.design, salt.folder / "test_bits.txt").ticks
    ticks = salt.design.table.front_end.ticks(salt.design.architecture, None)
    stream = np.full((ticks * (15 * 117 + 40), 1), 15)
    for number, (run, packet) in enumerate(zip(runs, salt.received.packets, strict=True)):
        start = round((packet.time - run.start_s) / salt.design.settings.link.slot_s * ticks)
        signal = run.counts[start - 16 * ticks : start + 110 * ticks]
        place = ticks * (10 + 117 * number)
        stream[place : place + len(signal)] += signal - int(np.median(run.counts[: start - 16 * ticks]))
    sent = np.concatenate([run.sent for run in runs])
    received = scorer_for(salt.design).run([replace(runs[0], counts=stream, sent=sent)])
    assert [each.sent for each in received.packets] == list(range(15))
    # The tail delays the wake too much for two weak packets with a slow start.
    assert sum(each.errors > 0 for each in received.packets) <= 2


@pytest.mark.seconds
def test_the_salt_logs_at_another_rate_in_other_units(salt, tmp_path):
    """Half the samples, three times as fast, from an inverted sensor with a far idle level in each log."""
    files = []
    for number, file in enumerate(sorted(salt.folder.glob("train/*.txt")) + salt.files):
        files.append(tmp_path / file.name)
        np.savetxt(files[-1], salt.rows(file)[::2] * [1 / 3, -0.0049] + [0, 0.7 * number - 5], "%.4f", "\t")
    design = salt.fitted(files[:5], tmp_path, {"link.slot_s": 0.524 / 3})
    assert is_good(salt.decode(files[5:], design))


@pytest.mark.slow
def test_the_salt_logs_with_both_loops(salt, tmp_path):
    """The timing loop starts each packet at the wake's phase, so the table must bear that phase's spread."""
    loops = {"tracking.timing": True, "tracking.gain": True}
    design = salt.fitted(sorted(salt.folder.glob("train/*.txt")), tmp_path, loops)
    assert is_good(salt.decode(salt.files, design))


def test_a_long_list_of_packets_shows_those_with_faults():
    bits = np.zeros(8, np.uint8)
    packets = [Packet("log", second, bits, bits, True, sent=second, errors=0) for second in range(100)]
    packets[70] = replace(packets[70], errors=3)
    packets[90] = replace(packets[90], sent=None, errors=None)
    lines = [
        " ".join(line.split()) for line in score_lines(Score(wakes=True, packets=packets, sent_packets=99))
    ]
    shown = [line.split(",")[0] for line in lines[-4:-1]]
    assert shown == ["log 37.000 s 0 errors", "log 70.000 s 3 errors", "log 90.000 s false"]
