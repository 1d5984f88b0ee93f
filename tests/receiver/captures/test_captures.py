import datetime
import io
import pickle
import warnings
import zipfile

import numpy as np
import openpyxl
import pytest
from scipy.io import savemat

from nanorx.golden import InputWarning
from nanorx.receiver import InputError
from nanorx.receiver.captures import read_capture
from nanorx.receiver.captures.bits import read_bits
from nanorx.receiver.design.taps_file import read_taps
from nanorx.support.sheets import lines, workbook

pytestmark = pytest.mark.filterwarnings("error::nanorx.golden.InputWarning")

COUNTS = np.random.default_rng(1).integers(0, 30, (12, 4))
BITS = np.random.default_rng(2).integers(0, 2, 12)
FLAT = COUNTS.ravel()


def text(rows, delimiter=",", form="{}"):
    return "".join(delimiter.join(form.format(cell) for cell in np.atleast_1d(row)) + "\n" for row in rows)


def clock(seconds):
    return (datetime.datetime(2026, 1, 1, 23, 59, 55) + datetime.timedelta(seconds=seconds)).strftime(
        "%H:%M:%S.%f"
    )[:-3]


TABLE = "bit,read_0,read_1,read_2,read_3\n" + text(np.column_stack([BITS, COUNTS]))
SAMPLES = [(i / 8, (FLAT[i // 2] + 0.1 * (-1) ** i) / 100) for i in range(96)]
TRACE = "time,signal\n" + text(SAMPLES, form="{:.4f}")
GAIN = {"capture.gain": 100}


@pytest.fixture
def read(example, tmp_path):
    def call(content, changes=None, bits=None):
        path = tmp_path / "capture.dat"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_capture(path, example.with_values(changes or {}), bits)

    return call


def saved(save):
    file = io.BytesIO()
    save(file)
    return file.getvalue()


def book(*sheets):
    made = openpyxl.Workbook()
    made.remove(made.active)
    for number, rows in enumerate(sheets):
        sheet = made.create_sheet(f"day {number}")
        for row in rows:
            sheet.append(row)
    return saved(made.save)


SAME_COUNTS = {
    "table": TABLE,
    "bom": TABLE.encode("utf-8-sig"),
    "utf-16": TABLE.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "utf-16 unmarked": TABLE.encode("utf-16-le"),
    "utf-16 unmarked, big-endian": TABLE.encode("utf-16-be"),
    "code page": ("Mesure à 20 °C\n\n" + TABLE).encode("cp1252"),
    "old mac": TABLE.replace("\n", "\r"),
    "semicolons": "Read 0;Read 1;Read 2;Read 3\n" + text(COUNTS, ";", "{},0"),
    "title": "Run 5, 12 slots,,,\nGain,5\n" + TABLE + "\nEND\n",
    "comments": "# a note\n" + TABLE.replace("\n", "\n\n% more\n", 3),
    "shuffled": " READ 3 , read_2,Read1,read 0,Slot\n" + text(np.column_stack([COUNTS[:, ::-1], range(12)])),
    "quoted": text(COUNTS, form='"{}"'),
    "trailing commas": TABLE.replace("\n", ",\n"),
    "floats": "# read_0 read_1 read_2 read_3\n" + text(COUNTS, " ", "{:.18e}"),
    "column": "Count\n" + text(FLAT, form="{}.0"),
    "column with decimal commas": "count\n" + text(FLAT, form="{},0"),
    "row": text([FLAT]),
    "named row": "count," + text([FLAT]),
    "header over a row": "counts\n" + text([FLAT], ", "),
    "timed": "t (ms),count\n" + text(np.column_stack([250 * np.arange(48) + np.arange(48) % 3, FLAT])),
    "finer samples": "time,count\n"
    + text([(i / 8, FLAT[i // 2] // 2 + i % 2 * (FLAT[i // 2] % 2)) for i in range(96)]),
    "total": "total\n" + text(FLAT.cumsum()),
    "arrivals": "arrival time (us)\n"
    + text(np.random.default_rng(3).permutation(250_000 * np.repeat(np.arange(48), FLAT) + 7)),
    "npy": saved(lambda file: np.save(file, COUNTS.astype(np.float32))),
    "npy row": saved(lambda file: np.save(file, FLAT[None])),
    "mat": saved(lambda file: savemat(file, {"y": FLAT, "bits": BITS, "rate": 4})),
    "xlsx": book([["notes"]], [["A title"], [], ["count"], *FLAT[:, None].tolist(), ["END"]]),
}


@pytest.mark.parametrize("name", SAME_COUNTS)
@pytest.mark.parametrize("chunk", [1 << 20, 17])
def test_every_form_gives_the_same_counts(read, monkeypatch, name, chunk):
    monkeypatch.setattr(lines, "_CHUNK_BYTES", chunk)
    capture = read(SAME_COUNTS[name])
    assert capture.counts.tolist() == COUNTS.tolist()
    assert capture.bits is None or capture.bits.tolist() == BITS.tolist()


SAME_TRACE = {
    "plain": (TRACE, {}),
    "european": (TRACE.replace(",", ";").replace(".", ","), {}),
    "spaces and decimal commas": (TRACE.replace(",", " ").replace(".", ","), {}),
    "units row with a dash": (TRACE.replace("signal\n", "signal\ns,-\n"), {}),
    "units row": (TRACE.replace("signal\n", "signal\ns,V\n"), {}),
    "no header": (TRACE.partition("\n")[2], {}),
    "no time": (text([value for _, value in SAMPLES]), {"capture.sample_period_s": 0.125}),
    "clock past midnight": (
        "Uhrzeit;Wert\n" + text([(clock(time), value) for time, value in SAMPLES], ";"),
        {},
    ),
    "two rows": (text(np.transpose(SAMPLES)), {}),
    "later start": ("t,v\n99.75,9\n99.875,9\n" + text(np.add(SAMPLES, (100, 0))), {"capture.start_s": 100}),
    "offset": ("t,v\n" + text(np.add(SAMPLES, (0, -3))), {"capture.offset": -3}),
    "chosen": (
        "time,a,signal\n" + text([(time, 1, value) for time, value in SAMPLES]),
        {"capture.column": "Signal"},
    ),
    "uneven": (
        "t,v\n" + text([(i / 4 + part, FLAT[i] / 100) for i in range(48) for part in (0, 0.07, 0.16)]),
        {},
    ),
}


@pytest.mark.parametrize("name", SAME_TRACE)
@pytest.mark.parametrize("chunk", [1 << 20, 23])
def test_every_trace_gives_the_same_counts(read, monkeypatch, name, chunk):
    monkeypatch.setattr(lines, "_CHUNK_BYTES", chunk)
    content, changes = SAME_TRACE[name]
    assert read(content, GAIN | changes).counts.tolist() == COUNTS.tolist()


def test_a_slot_need_not_be_whole_samples(read):
    with pytest.warns(InputWarning, match="partial slot"):
        capture = read(text([7] * 100), {"capture.sample_period_s": 0.107})
    assert len(capture.counts) == 10 and capture.counts.sum() == round(7 * 10 / 0.107)
    assert set(capture.counts.ravel()) == {16, 17}


@pytest.mark.parametrize("missing", ["", "NaN", "#DIV/0!", None])
def test_short_gaps_are_interpolated_and_long_ones_refused(read, missing):
    def ramp(gap):
        rows = [(i / 4, missing if 20 <= i < 20 + gap else i) for i in range(48)]
        return "t,v\n" + "".join(f"{time},{value}\n" for time, value in rows if value is not None)

    with pytest.warns(InputWarning, match="3 missing samples in 1 gap"):
        assert read(ramp(3), {"capture.gain": 1}).counts.ravel().tolist() == list(range(48))
    with pytest.raises(InputError, match=r"line \d+: a gap.*max_gap_s"):
        read(ramp(9), {"capture.gain": 1})


def test_runs_reset_and_drop_their_partial_slots(read):
    rows = "run,bit,count\n" + "".join(
        f"{run},{bit},{n}\n" for run, bit, n in zip("aaaaabbbb", "111100000", range(9, 0, -1), strict=True)
    )
    with pytest.warns(InputWarning, match="partial slot, with 1 of 4"):
        capture = read(rows)
    assert (capture.counts.tolist(), capture.bits.tolist(), capture.run_starts.tolist()) == (
        [[9, 8, 7, 6], [4, 3, 2, 1]],
        [1, 0],
        [0, 1],
    )


@pytest.mark.parametrize(("delay", "expected"), [(0, [[1], [4], [5]]), (1, [[1, 3], [4, 6]])])
def test_mcsk_from_a_column_for_each_type_or_from_arrivals(read, delay, expected):
    changes, reads = (
        {"link.modulation": "mcsk", "receiver.reads": 1, "receiver.delay": delay},
        [[1, 2], [3, 4], [5, 6]],
    )
    assert read("type_0,type_1\n" + text(reads), changes).counts.tolist() == expected
    arrivals = [
        (slot + 0.5, kind)
        for slot, row in enumerate(reads)
        for kind, n in zip("AB", row, strict=True)
        for _ in range(n)
    ]
    assert read("time,type\n" + text(arrivals), changes).counts.tolist() == expected


def test_a_total_with_a_first_reading(read):
    totals = "total\n" + text(5000 + np.r_[0, FLAT.cumsum()])
    assert read(totals, {"capture.initial_total": "first"}).counts.tolist() == COUNTS.tolist()
    with pytest.raises(InputError, match=r"line 2.*initial_total"):
        read(totals)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1,2,3,4\n1,-2,3,4\n", "line 2: the count -2 is negative"),
        ("count\n1\n2.5\n", r"line 3: the count 2.5 is not a whole number.*capture\."),
        ("1,2,3,4\n1,2,3\n", "line 2 has 3 values"),
        ("1,2,3,4\n1,,3,4\n", "line 2: column 2 has no value"),
        ("1,2,x,4\n1,2,3,4\n", "line 1 is neither"),
        ("count\nabout 5\n1\n2\n3\n", "line 2 is neither"),
        ("count\n#VALUE!\n1\n2\n3\n", "line 2"),
        ("1\n2\noops\n3\n4\n", "line 3: 'oops'"),
        ("left,right\n1,2\n3,1\n", r"line 2 has 2 columns \(left, right\).*capture.column"),
        ("1.000;950;980;990\n", r"thousands.*capture.decimal"),
        ("bit,count\n1,1\n0,1\n1,1\n1,1\n", "bit changes inside slot 0"),
        ("bit,read_0,read_1,read_2,read_3\n2,1,1,1,1\n", "line 2.*not binary"),
        (text(FLAT.cumsum()), "capture.kind=total"),
        ("total\n1\n5\n3\n9\n", "line 4: the running total falls"),
        ("t,v\n0,1\n1,1\n0.5,1\n", "line 4: the time does not advance"),
        ("time\n1700000000.5\n", "capture.start_s"),
        (TRACE, "capture.gain"),
        (text(FLAT, form="{},0"), "line 1: the second column is all 0.*capture.decimal"),
        ("", "no rows"),
        ("1\n2\n", "no whole symbol"),
        (book([[1, 2, 3, 4]], [[5, 6, 7, 8]]), "'day 0', 'day 1'.*capture.sheet"),
        (saved(lambda file: savemat(file, {"a": FLAT, "b": COUNTS})), "a, b.*capture.sheet"),
        (saved(lambda file: np.save(file, np.array([{}], dtype=object))), "never unpickled"),
        (pickle.dumps([1, 2, 3, 4]), "pickle"),
        (b"PK\x03\x04broken", "not a readable"),
        (b"MATLAB 5.0 broken", "damaged"),
    ],
    ids=lambda value: None if isinstance(value, str) and len(value) < 60 else "file",
)
def test_what_cannot_be_read_says_where_and_how(read, content, message):
    with warnings.catch_warnings(action="ignore"), pytest.raises(InputError, match=message):
        read(content)


def test_a_decimal_comma_can_be_declared(read):
    assert read(text(FLAT, form="{},0"), {"capture.decimal": ","}).counts.tolist() == COUNTS.tolist()


def test_a_sheet_can_be_chosen(read):
    assert read(book([[1, 2, 3, 4]], [[5, 6, 7, 8]]), {"capture.sheet": "Day 1"}).counts.tolist() == [
        [5, 6, 7, 8]
    ]


def test_oversized_input_is_refused(read):
    with pytest.raises(InputError, match="line 2: longer than the limit"):
        read(b"1\n" + b"1," * lines.MAX_LINE)
    file = io.BytesIO(book([[1]]))
    with zipfile.ZipFile(file, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/padding.xml", bytes(workbook.MAX_UNPACKED_BYTES))
    with pytest.raises(InputError, match="unpacks to over"):
        read(file.getvalue())


@pytest.mark.parametrize(
    "content",
    [
        "".join(map(str, BITS)),
        "Sent bits, day 2\n" + text([BITS], " ") + "END\n",
        str(BITS.tolist()),
        text(BITS, form="{:.3e}"),
        text(BITS, form="{},0"),
        text(BITS.reshape(3, 4), ""),
        "Index;Bit\n" + text(list(enumerate(BITS)), ";"),
        ("bit\r\n" + text(BITS)).encode("utf-16"),
        book([BITS.tolist()]),
        "index,bit,\n" + text(list(enumerate(BITS))).replace("\n", ",\n"),
    ],
    ids=range(10),
)
def test_every_form_gives_the_same_bits(tmp_path, content):
    (tmp_path / "bits").write_bytes(content.encode() if isinstance(content, str) else content)
    assert read_bits(tmp_path / "bits").tolist() == BITS.tolist()


@pytest.mark.parametrize("content", ["0 1 2 1", "0 1 10 1", "0102", "0\n1\nx\n1\n", "0 1 x 1"])
def test_bits_that_are_not_binary_are_refused(tmp_path, content):
    (tmp_path / "bits").write_text(content)
    with pytest.raises(InputError, match="line"):
        read_bits(tmp_path / "bits")


@pytest.mark.parametrize(
    "content", ["0.5\n0.25\n0.125\n", "0.5,0.25,0.125", "Taps\nslot;p\n0;0,5\n1;0,25\n2;0,125\nEND"]
)
def test_every_form_gives_the_same_taps(tmp_path, content):
    (tmp_path / "taps").write_text(content)
    assert read_taps(tmp_path / "taps", 1).tolist() == [[0.5], [0.25], [0.125]]


def test_accord_output_sums_to_the_published_counts(shared, example):
    design = example.with_values({"link.slot_s": 0.004})
    raw, published = (
        read_capture(shared / "data" / "accord" / name, design) for name in ("ook.txt", "counts.csv")
    )
    assert raw.run_starts.tolist() == list(range(0, 2000, 100))
    assert np.array_equal(raw.counts[1000:], published.counts) and np.array_equal(
        raw.bits[1000:], published.bits
    )


def test_accords_samples_parse(shared, example):
    folder, design = shared / "data" / "accord", example.with_values({"capture.sample_period_s": 0.01})
    with pytest.warns(InputWarning, match="10 symbols for 1 sent"):
        assert read_capture(folder / "one_release.txt", design).counts[0].tolist() == [50] * 4
    with (
        pytest.warns(InputWarning),
        pytest.raises(InputError, match=r"observers are \[1, 2, 3\].*capture.observer"),
    ):
        read_capture(folder / "two_bits_per_symbol.txt", design)
    with pytest.warns(InputWarning, match="not binary"):
        capture = read_capture(
            folder / "two_bits_per_symbol.txt", design.with_values({"capture.observer": 2})
        )
    assert capture.counts.shape == (10, 4) and capture.bits is None
