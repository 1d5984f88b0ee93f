"""`decode` on live sources: a pseudo-terminal that stands for a board, and a pipe."""

import io
import json
import os
import pickle
import select
import signal
import subprocess
import sys
import threading
import time
import warnings

import numpy as np
import pytest
from scipy.signal import lfilter

from nanorx.cli.live import LiveDecoder
from nanorx.golden import InputWarning, generate_packets
from nanorx.receiver.captures import stream_ticks
from nanorx.receiver.scoring.recording import scorer_for
from nanorx.support.sheets.port import PORT_MARK, Port
from nanorx.support.wording import digits

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="it has no pseudo-terminals")

KEYS = {"link.packet_symbols": 32, "link.crc": "crc16", "link.levels": [0, 600], "receiver.counter_bits": 10}
KEYS |= {"capture.sample_bits": 12, "capture.gain": 1.0}
SETTINGS = [f"--set={key}={json.dumps(value)}" for key, value in KEYS.items()]
TICKS = 32
FORMS = {"labels": ("", "ms:{:.3f},adc:{:.0f}"), "header": ("time (ms),adc\r\n", "{:.0f},{:.0f}")}


@pytest.fixture(scope="module")
def design(packets):
    return packets.with_values(KEYS)


def board_run(design, seed, form="labels", packets=2):
    """A board's lines from its reset on, each packet's bits, and the line of each packet's last sample."""
    wake, (header, row) = design.table.front_end.wake, FORMS[form]
    known, rng = wake.lead + wake.preamble, np.random.default_rng(seed)
    sent = generate_packets(design.link, design.impairments, TICKS, known, [12] * (packets + 1), rng)
    readings = 300 + lfilter([6.4], [1, -0.2], sent.counts[:, 0]).clip(max=1700)
    lines = [f"{row.format(tick * 1000 / TICKS, each)}\r\n".encode() for tick, each in enumerate(readings)]
    lines[0] = b"\xf8\x00\xfe# board\r\n" + header.encode() + lines[0]
    ends = sent.starts + TICKS * (len(known) + wake.packet_symbols)
    return lines, [digits(each) for each in sent.symbols], ends.astype(int).tolist()


def damaged(lines, seed, apart=37):
    """Each kind of damage in turn, at a place that chance picks."""
    rng, lines = np.random.default_rng(seed), list(lines)
    for turn, number in enumerate(range(5, len(lines) - 5, apart)):
        line = lines[number]
        place = rng.choice([at for at, byte in enumerate(line) if chr(byte).isdigit()])
        stray = bytes(rng.choice([0, 0x1B, 0x80, 0xFF, ord("x")], 3).tolist())
        lines[number] = [line[:place] + line[place + 1 :], line[:place] + stray + line[place:], line[:-2]][
            turn % 3
        ]
    return lines


class Connection:
    """Stands for pyserial's. It gives `chunks`, and then its cable is pulled."""

    in_waiting = 0

    def __init__(self, chunks):
        self._chunks = iter(chunks)

    def read(self, _):
        if (chunk := next(self._chunks, None)) is None:
            raise OSError("pulled")
        return chunk


def ticks_of(source, design):
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        parts = list(stream_ticks(source, design))
    return np.vstack([part.counts for part in parts]), sum(part.starts_run for part in parts)


@pytest.mark.parametrize("form", FORMS)
def test_damage_changes_no_other_sample_and_a_record_reads_the_same(form, design, tmp_path):
    first, second = (board_run(design, seed, form, packets=1)[0] for seed in (1, 2))
    clean, _ = ticks_of(Port("port", Connection(first + second), None), design)
    stale = [line[3:] for line in second[-3:-2]] + second[-2:]
    record = io.BytesIO()
    port = Port("port", Connection([*stale, *damaged(first, 3), *damaged(second, 4), b"12"]), record)
    live, runs = ticks_of(port, design)
    assert (runs, live.shape, port.fault) == (2, clean.shape, "pulled")
    assert 80 < port.damage.lines < 115 and live.min() >= 300
    assert np.count_nonzero(np.abs(live - clean) > 8) <= 2 * port.damage.lines
    (tmp_path / "record.txt").write_bytes(record.getvalue())
    assert np.array_equal(ticks_of(tmp_path / "record.txt", design)[0], live)


def test_a_damaged_count_keeps_its_place_and_a_header_starts_a_run(example, nanorx, tmp_path):
    rows = ["count", *["0", "0", "0", "0", "40", "30", "20", "20"] * 5]
    broken = [*rows[:23], "2\xff0", *rows[24:30], "battery 3 V", *rows[30:], "9", "booting", *rows, "x1"]
    broken[-4], broken[-7] = "2,5", ""
    (tmp_path / "record.txt").write_bytes(PORT_MARK + "".join(f"{row}\n" for row in broken).encode())
    result = nanorx("decode", example.path, tmp_path / "record.txt", "--json")
    assert (result.json["bits"], result.json["runs"]) == ("01" * 10, 2)
    assert "line 25 is damaged" in result.stderr and "skipped 6 damaged lines" in result.stderr


@pytest.mark.seconds
def test_a_pipe_bears_damage_and_a_reset_and_a_plain_file_does_not(design, nanorx, tmp_path):
    (first, bits, _), (second, more_bits, _) = (board_run(design, seed, "header") for seed in (1, 2))
    content = b"".join([first[0].partition(b"\n")[2], *damaged(first, 1)[1:], *second])
    os.mkfifo(tmp_path / "pipe")
    threading.Thread(target=(tmp_path / "pipe").write_bytes, args=(content,), daemon=True).start()
    assert nanorx("decode", design.path, tmp_path / "pipe", *SETTINGS).stdout.split() == bits + more_bits
    (tmp_path / "log.csv").write_bytes(content)
    assert ", line " in nanorx("decode", design.path, tmp_path / "log.csv", *SETTINGS, status=2).stderr


@pytest.fixture
def board():
    """Start `decode --serial` on a new pseudo-terminal. Gives the process, and the board's end."""
    import pty

    processes = []
    ours, theirs = pty.openpty()
    with os.fdopen(ours, "wb") as cable:

        def start(*arguments):
            command = [
                sys.executable,
                "-m",
                "nanorx.cli",
                "decode",
                *arguments,
                "--serial",
                os.ttyname(theirs),
            ]
            processes.append(
                subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, bufsize=0)
            )
            assert b"Ctrl-C ends it" in processes[0].stderr.readline()
            return processes[0], cable

        yield start
    for process in processes:
        process.kill()
        process.communicate()
    os.close(theirs)


def send(cable, lines):
    cable.write(b"".join(lines))
    cable.flush()


def await_size(path, size):
    deadline = time.monotonic() + 60
    while path.stat().st_size < size and time.monotonic() < deadline:
        time.sleep(0.02)


@pytest.mark.seconds
def test_each_packet_comes_as_it_ends_and_the_record_gives_the_same(design, board, nanorx, tmp_path):
    record = tmp_path / "record.txt"
    process, cable = board(design.path, *SETTINGS, "--record", record)
    everything, all_bits = [], []
    for seed in (1, 2):
        lines, bits, ends = board_run(design, seed)
        lines, done = damaged(lines, seed), 0
        for packet, end in zip(bits, ends, strict=True):
            # A quarter of a second of the board's time is all that may follow the last sample.
            send(cable, lines[done : (done := end + TICKS // 4)])
            assert select.select([process.stdout], [], [], 60)[0]
            all_bits.append(packet)
            assert (
                process.stdout.readline()
                .decode()
                .startswith(f"packet {len(all_bits)}: {packet} CRC good, margin 0.")
            )
        send(cable, lines[done:])
        everything += lines
    expected = PORT_MARK + b"".join(everything)
    await_size(record, len(expected))
    process.send_signal(signal.SIGINT)
    more, notes = process.communicate(timeout=60)
    assert (process.returncode, more, record.read_bytes()) == (0, b"", expected)
    assert b"damaged lines in all" in notes and notes.endswith(b"4 packets in 2 runs\n")
    report = nanorx("decode", design.path, record, *SETTINGS, "--json").json
    assert [packet["bits"] for packet in report["packets"]] == all_bits and report["runs"] == 2


@pytest.mark.seconds
def test_a_design_without_a_table_records_until_the_cable_is_pulled(root, board, tmp_path):
    record = tmp_path / "record.txt"
    process, cable = board(root / "examples/sensor_logs/design.toml", "--record", record)
    send(cable, [b"1,2\n\xff3,4\n"])
    await_size(record, len(PORT_MARK) + 9)
    cable.close()
    said, notes = process.communicate(timeout=60)
    assert process.returncode == 0 and b"Wrote 2 lines" in said and b"has ended" in notes
    assert record.read_bytes() == PORT_MARK + b"1,2\n\xff3,4\n"


@pytest.mark.seconds
@pytest.mark.filterwarnings("ignore::nanorx.golden.InputWarning")
def test_nothing_is_kept_of_the_packets_that_were_shown(design, capsys):
    def kept_after(packets):
        decoder = LiveDecoder(scorer := scorer_for(design), as_text=True, as_json=False, keeps=False)
        decoder.run(Port("port", Connection(board_run(design, 1, "header", packets)[0]), None), None)
        assert capsys.readouterr().out.count("CRC good") == packets
        return len(pickle.dumps((decoder.bits, vars(scorer) | {"design": None})))

    assert kept_after(12) <= kept_after(2) + 8


def test_what_cannot_be_done_is_refused(packets, example, nanorx, tmp_path):
    (tmp_path / "mine.txt").write_text("mine")
    port = ("--serial", tmp_path / "no port")
    for arguments, cure in [
        ((packets.path,), "--serial PORT"),
        ((packets.path, "log.txt", *port), "either"),
        ((packets.path, "log.txt", "--record", "new.txt"), "add --serial"),
        ((example.path, "log.txt", "--text"), "set tracking.wake"),
        ((packets.path, *port, "--record", tmp_path / "new.txt"), "check its name"),
        ((packets.path, *port, "--record", tmp_path / "mine.txt"), "--force"),
    ]:
        assert cure in nanorx("decode", *arguments, status=2).stderr
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("mine.txt", "mine")]
