"""Nothing is ignored without a word, and the advice in a message leads to the right reading."""

import re
import warnings

import numpy as np
import pytest

from nanorx.golden import InputWarning
from nanorx.receiver import InputError
from nanorx.receiver.captures import read_capture
from nanorx.receiver.captures.bits import read_bits
from nanorx.receiver.captures.keys import APPLIES_TO
from nanorx.receiver.design.capture import CaptureSection
from nanorx.receiver.design.file import parse_assignments
from nanorx.receiver.design.taps_file import read_taps
from nanorx.support.sheets import lines

pytestmark = pytest.mark.filterwarnings("error::nanorx.golden.InputWarning")

COUNTS = np.array([[9, 5, 3, 1], [0, 0, 0, 0], [8, 4, 2, 1]])
FLAT = COUNTS.ravel()
STARTS = np.arange(12) / 4
ENDS = STARTS + 0.25
LONG = np.tile(FLAT, 4)


def columns(*series, header="", delimiter=","):
    rows = (delimiter.join(map(str, row)) for row in zip(*series, strict=True))
    return "\n".join([header, *rows] if header else rows) + "\n"


def accord(values, times=None):
    timed = "" if times is None else "\t\tTime:\n\t\t\t" + " ".join(f"{each:.4e}" for each in times) + "\n"
    counts = " ".join(map(str, values))
    return f"Realization 0:\n\tPassiveActor 1:\n{timed}\t\tMolID 0:\n\t\t\tCount:\n\t\t\t\t{counts}\n"


TABLE = columns(*COUNTS.T, header="read_0,read_1,read_2,read_3")
TOTALS = columns(ENDS, FLAT.cumsum(), header="time,total")
MILLIS = columns(50_000 + 125 * np.arange(96), np.column_stack([LONG, 0 * LONG]).ravel(), delimiter="\t")


@pytest.fixture
def read(example, tmp_path):
    def call(content, *assignments):
        (tmp_path / "capture.txt").write_text(content)
        changes = parse_assignments([f"capture.{each}" for each in assignments])
        return read_capture(tmp_path / "capture.txt", example.with_values(changes)).counts.tolist()

    return call


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        (TOTALS, []),
        (columns(np.r_[0, ENDS], np.r_[0, FLAT.cumsum()] + 700, header="t,total"), ["initial_total=first"]),
        (columns(FLAT.cumsum(), header="total"), ["sample_period_s=0.25"]),
        (accord(FLAT.cumsum(), ENDS), ["kind=total"]),
        (columns(STARTS, FLAT, header="time,count"), []),
        (columns(STARTS, FLAT, header="time,count"), ["kind=counts"]),
        (columns(range(3), *COUNTS.T, header="time,read_0,read_1,read_2,read_3"), []),
    ],
    ids=range(7),
)
@pytest.mark.parametrize("chunk", [1 << 20, 70])
def test_start_and_end_cut_every_recording_with_times(read, monkeypatch, content, keys, chunk):
    monkeypatch.setattr(lines, "_CHUNK_BYTES", chunk)
    assert read(content, *keys) == COUNTS.tolist()
    assert read(content, *keys, "start_s=0") == COUNTS.tolist()
    assert read(content, *keys, "start_s=1") == COUNTS[1:].tolist()
    assert read(content, *keys, "end_s=2") == COUNTS[:2].tolist()
    assert read(content, *keys, "start_s=1", "end_s=2") == [[0, 0, 0, 0]]


def test_every_key_says_what_it_applies_to():
    assert set(APPLIES_TO) == set(CaptureSection.model_fields)


@pytest.mark.parametrize(
    ("content", "key"),
    [
        *((TABLE, key) for key in ("sample_period_s=1", "start_s=1", "end_s=2", "max_gap_s=1", "gain=2")),
        *((TABLE, key) for key in ("offset=1", "initial_total=3", "time_unit_s=0.001", "sheet=2")),
        *((TABLE, key) for key in ("observer=1", "molecule=0", "transmitter=0")),
        (TOTALS, "gain=2"),
        (TOTALS, "sample_period_s=1"),
        *((accord(FLAT, STARTS), key) for key in ("column=2", "skip_lines=1", "kind=arrivals", "decimal=,")),
    ],
    ids=lambda value: value if "=" in value else "file",
)
def test_a_key_that_cannot_apply_gets_a_warning(read, content, key):
    with pytest.warns(InputWarning, match=f"capture.{key.partition('=')[0]} is ignored, since"):
        assert read(content, key) == COUNTS.tolist()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (columns(FLAT, FLAT % 2, header="count,valve"), r"ignored column 2 \(valve\)"),
        (TABLE + "Total,17,9,5\n", "line 5: ignored the closing text"),
        (TABLE + "end,1,2,3\n", "line 5: ignored the closing text"),
        (TABLE.replace("0,0,0,0", ",,,\n0,0,0,0"), "line 3: skipped this row of empty cells"),
        (columns(["", *FLAT], header="count"), "line 2: skipped this blank"),
        (columns(*COUNTS.T, [1, "", 1], header="y0,y1,y2,y3,bit"), "line 3 does not say what was sent"),
    ],
    ids=range(6),
)
def test_rows_and_columns_that_are_left_out_get_a_warning(read, content, message):
    with pytest.warns(InputWarning, match=message):
        assert read(content) == COUNTS.tolist()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("bit\nNaN\n0\n1\n", "line 2: 'NaN' is not a binary digit"),
        ("#DIV/0!\n0\n1\n", "line 1: '#DIV/0!' is not a binary digit"),
        ("bit\nabout 1\n0\n1\n", "line 2: took 'about 1' as a title"),
        ("bits = [1, 0, 0, 1,\n0, 1, 1, 0]\n", "line 1: took .* as a title"),
        ("1\n0\n\n1\n1\n0\n", "line 3: skipped this blank"),
        ("bit\n\n1\n1\n0\n", "line 2: skipped this blank"),
    ],
)
def test_no_sent_bit_is_lost_without_a_word(tmp_path, content, message):
    (tmp_path / "bits").write_text(content)
    with pytest.raises((InputError, InputWarning), match=message):
        read_bits(tmp_path / "bits")


def test_a_column_beside_the_taps_gets_a_warning(tmp_path):
    (tmp_path / "taps").write_text("slot,read_0,spread\n0,0.5,0.1\n1,0.25,0.1\n")
    with pytest.warns(InputWarning, match=r"ignored column 3 \(spread\)"):
        assert read_taps(tmp_path / "taps", 1).tolist() == [[0.5], [0.25]]


def test_milliseconds_without_leading_zeros(read):
    stamps = 9 + 130 * np.arange(40)
    counts = np.arange(40) % 7
    times = {
        form: [f"12:00:{stamp // 1000:02}.{stamp % 1000:{form}}" for stamp in stamps] for form in ("d", "03")
    }
    with pytest.warns(InputWarning, match="partial slot"):
        expected = read(columns(times["03"], counts, header="time,count"))
    with (
        pytest.warns(InputWarning, match="partial slot"),
        pytest.warns(InputWarning, match=r"12:00:00\.9 is 12:00:00\.009"),
    ):
        assert read(columns(times["d"], counts, header="time,count")) == expected


def test_fractions_without_trailing_zeros_stay_fractions(read):
    times = [f"12:00:0{each}" for each in STARTS]
    assert read(columns(times, FLAT, header="time,count")) == COUNTS.tolist()


ADVICE = {  # the file, the keys at first, what to put for a "…", and the right reads
    "milliseconds without a name": (MILLIS, [], None, LONG),
    "milliseconds beside a chosen column": (MILLIS, ["column=2"], None, LONG),
    "microseconds": (MILLIS.replace("\t", "000\t"), [], None, LONG),
    "seconds without a name": (columns(STARTS, FLAT), [], None, FLAT),
    "totals without a name": (columns(LONG.cumsum()), [], None, LONG),
    "a total too many": (columns(np.r_[0, FLAT.cumsum()], header="total"), [], None, FLAT),
    "a large first total": (columns(FLAT.cumsum() + 5000, header="total"), [], 5000, FLAT),
    "a total at time 0": (
        columns(np.r_[0, ENDS], np.r_[0, FLAT.cumsum()] + 7, header="time,total"),
        [],
        None,
        FLAT,
    ),
    "counts that are named total": (columns(FLAT, header="total"), [], None, FLAT),
    "finer samples taken as counts": (
        columns(np.arange(24) / 8, np.column_stack([FLAT, 0 * FLAT]).ravel(), header="t,count"),
        ["kind=counts", "end_s=3"],
        None,
        FLAT,
    ),
    "decimal commas": (columns(FLAT, 0 * FLAT), [], None, FLAT),
    "numbered columns": (columns(*np.vstack([range(4), COUNTS]).T), [], None, FLAT),
    "a title with numbers": ("day 1,1,2,3\n" + columns(*COUNTS.T), [], None, FLAT),
    "two signals": (columns(FLAT[::-1], FLAT, header="left,right"), [], "right", FLAT),
    "two times": (columns(STARTS, 9 * STARTS, FLAT, header="t,clock,count"), ["column=3"], "t", FLAT),
    "readings": (columns(STARTS, FLAT / 100, header="t,volts"), [], 100, FLAT),
    "readings without times": (columns(FLAT / 100), ["gain=100"], 0.25, FLAT),
    "evenly spaced times alone": (columns(STARTS, header="time"), [], None, np.ones(12)),
    "AcCoRD without times": (accord(FLAT), [], 0.25, FLAT),
}


@pytest.mark.parametrize("name", ADVICE)
def test_following_the_advice_gives_the_right_counts_and_no_more_messages(read, name):
    content, keys, value, expected = ADVICE[name]
    with warnings.catch_warnings(action="error"), pytest.raises((InputError, InputWarning)) as caught:
        read(content, *keys)
    advice = re.findall(r"--set capture\.(\w+=(?:,|[\w.…-]*[\w…]))", str(caught.value))
    assert advice, caught.value
    followed = [re.sub("=(…|N|NAME)$", f"={value}", each) for each in advice]
    assert read(content, *keys, *followed) == expected.reshape(-1, 4).tolist()
