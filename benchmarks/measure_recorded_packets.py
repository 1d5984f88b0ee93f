"""`fit` and `decode` on the salt logs, and the time and memory of `decode` as a stream grows tenfold."""

import os
import tempfile
import warnings
from pathlib import Path

import numpy as np
from common import command
from figures import record

import nanorx
from nanorx.receiver.scoring.recording import scorer_for

SALT = Path(__file__).parents[2] / "shared/data/salt"
LOGS = sorted(SALT.glob("train/*.txt")) + sorted(SALT.glob("test/*.txt"))
BITS = (SALT / "train_bits.txt").read_text().split() + (SALT / "test_bits.txt").read_text().split()


def fitted(folder, chosen):
    order = [*chosen, *(number for number in range(len(LOGS)) if number not in chosen)]
    (folder / "bits.txt").write_text("\n".join(BITS[number] for number in order))
    design = nanorx.load_design(SALT / "design.toml")
    return nanorx.fit(design, [LOGS[each] for each in order], 100 * len(chosen), bits=folder / "bits.txt")


def trainings(folder):
    for first in range(0, len(LOGS), 5):
        result = fitted(folder, range(first, first + 5))
        found = result.received
        names = f"{LOGS[first].stem} to {LOGS[first + 4].stem}"
        yield names, len(found.missed), len(found.false_packets), f"{result.errors} in {result.tested:,}"


def gaps(design):
    """The channel adds, so each test log's signal is laid on the tail of the one before."""
    runs = nanorx.read_capture(LOGS[5:], design, SALT / "test_bits.txt").ticks
    ticks = design.table.front_end.ticks(design.architecture, None)
    packets = scorer_for(design).run(runs).packets
    for gap in (2, 3, 4, 5, 10):
        stream = np.zeros((ticks * (len(runs) * (114 + gap) + 40), 1), dtype=int)
        for number, (run, packet) in enumerate(zip(runs, packets, strict=True)):
            start = round((packet.time - run.start_s) / design.settings.link.slot_s * ticks) - 16 * ticks
            signal = run.counts[start : start + 126 * ticks] - int(np.median(run.counts[:start]))
            stream[ticks * (10 + (114 + gap) * number) :][: len(signal)] += signal
        found = scorer_for(design).run([type(runs[0])(stream, np.concatenate([run.sent for run in runs]))])
        spoilt = sum(bool(packet.errors) for packet in found.packets)
        yield gap, len(found.missed), len(found.false_packets), spoilt, found.tally.errors


def streams(folder):
    rows = np.array([row for line in LOGS[1].read_text().splitlines() if len(row := line.split()) == 2], int)
    later = np.array([np.ptp(rows[:, 0]) + 5, 0])
    results = {}
    for packets in (1, 1, 100, 1000):  # the first also compiles the kernel
        with (folder / "stream.txt").open("w") as file:
            for number in range(packets):
                file.write("".join(f"{time}\t{value}\n" for time, value in (rows + number * later).tolist()))
        before = os.times()
        _, megabytes = command("decode", folder / "design.toml", folder / "stream.txt")
        results[packets] = sum(os.times()[2:4]) - sum(before[2:4]), megabytes
    start_up = results.pop(1)[0]
    for packets, (took, megabytes) in results.items():
        ratio = (took - start_up) / (results[100][0] - start_up)
        yield f"{packets:,}", f"{packets * len(rows):,}", f"{took:.1f}", f"{ratio:.1f}", f"{megabytes:.0f}"


with tempfile.TemporaryDirectory() as name, warnings.catch_warnings(action="ignore"):
    out = Path(name)
    record(
        "Packets in real logs",
        """A receiver with 4 reads, 3 memory bits, 8-bit weights and a 12-bit counter is fitted to 5 of
        [the salt logs](fitting.md#measured-on-real-logs). This is no blind test: the rules for the
        lead-in, for weaker packets and for the drift were chosen with all 20 in view.""",
        ["trained on", "missed", "false", "errors in the other 15 logs"],
        trainings(out),
    )
    for file_name, text in fitted(out, range(5)).files().items():
        (out / file_name).write_text(text)
    header = ["gap in slots", "missed", "false", "packets with errors", "errors"]
    record(
        "Packets that follow closely",
        """The first of those receivers, on the other logs' signals added up with short gaps. The tail of
        one packet delays the next wake, which spoils the weakest first.""",
        header,
        gaps(nanorx.load_design(out / "design.toml")),
    )
    record(
        "Decoding a long stream of packets",
        """All of `nanorx decode`, on one salt log repeated.""",
        ["packets", "rows", "CPU seconds", "ratio, without start-up", "peak MB"],
        streams(out),
    )
