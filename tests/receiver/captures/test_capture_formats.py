"""Workbooks, MATLAB, HDF5, NumPy archives and LabVIEW's files."""

import datetime
import io
import struct

import h5py
import numpy as np
import openpyxl
import pytest
from scipy.io import savemat
from scipy.sparse import csc_array

from nanorx.golden import InputWarning
from nanorx.receiver import FastReceiver, InputError
from nanorx.receiver.captures import read_capture
from nanorx.receiver.captures.bits import read_bits
from nanorx.receiver.design.taps_file import read_taps
from nanorx.support.sheets import arrays

pytestmark = pytest.mark.filterwarnings("error::nanorx.golden.InputWarning")

BITS = np.array([1, 0, 0, 1, 0, 1, 1, 0, 1, 0])
COUNTS = 15 * BITS[:, None] + np.array([1, 2, 0, 1])
FLAT = COUNTS.ravel()
TIMES = np.arange(len(FLAT)) / 4


@pytest.fixture
def read(example, tmp_path):
    def call(content, **keys):
        path = tmp_path / "capture.dat"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_capture(path, example.with_values({f"capture.{key}": keys[key] for key in keys}))

    return call


def saved(save):
    file = io.BytesIO()
    save(file)
    return file.getvalue()


def book(rows):
    made = openpyxl.Workbook()
    for row in rows:
        made.active.append(row)
    return saved(made.save)


def mat(**variables):
    return saved(lambda file: savemat(file, variables))


def npz(**named):
    return saved(lambda file: np.savez_compressed(file, **named))


def hdf5(named):
    file = io.BytesIO()
    with h5py.File(file, "w") as root:
        root.update(named)
    return file.getvalue()


def mat73(objects=(), **variables):
    file = io.BytesIO()
    with h5py.File(file, "w", userblock_size=512) as root:
        for name, value in variables.items():
            if isinstance(value, csc_array):
                item = root.create_group(name)
                item.update({"data": value.data, "ir": value.indices, "jc": value.indptr})
                item.attrs["MATLAB_sparse"] = value.shape[0]
            else:
                item = root.create_dataset(name, data=np.atleast_2d(value).T.astype(float))
            item.attrs["MATLAB_class"] = np.bytes_("double")
        for name in objects:
            root[name] = np.array([[0xDD000000, 2, 1, 1, 1, 1]], dtype=np.uint32)
            root[name].attrs["MATLAB_class"] = np.bytes_("datetime")
            root[f"#refs#/{name}"] = np.arange(40.0)
    return b"MATLAB 7.3 MAT-file".ljust(512) + file.getvalue()[512:]


def matlab_object(kind):
    """A variable of the opaque class 17, in which MATLAB stores datetimes, strings and tables."""

    def element(code, data):
        return struct.pack("<II", code, len(data)) + data + bytes(-len(data) % 8)

    def flags(class_code):
        return element(6, struct.pack("<II", class_code, 0))

    handle = flags(13) + element(5, struct.pack("<ii", 6, 1)) + element(1, b"")
    handle += element(6, struct.pack("<6I", 0xDD000000, 2, 1, 1, 1, 1))
    names = b"".join(element(1, name) for name in (b"when", b"MCOS", kind))
    return element(14, flags(17) + names + element(14, handle))


def lvm(*segments, step="0.25", headings="X_Value\tprobe\tComment"):
    end = "***End_of_Header***\t\n"
    content = f"LabVIEW Measurement\t\nWriter_Version\t2\nSeparator\tTab\nTime\t12:00:01.5\n{end}"
    for rows in segments:
        content += f"\nChannels\t1\t\nSamples\t{len(rows)}\t\nX0\t0\t\nDelta_X\t{step}\t\n{end}{headings}\n"
        content += "".join(f"{row}\n" for row in rows)
    return content


TIMED_ROWS = [f"{time}\t{count}" for time, count in zip(TIMES, FLAT, strict=True)]
UNTIMED_ROWS = [f"\t{count}" for count in FLAT]
SPARSE_BITS = csc_array(BITS[:, None].astype(float))
WITH_BITS = {
    "mat with sparse bits": mat(counts=COUNTS, bits=SPARSE_BITS),
    "mat 7.3 matrix": mat73(counts=COUNTS, bits=BITS),
    "mat 7.3 with sparse bits": mat73(counts=COUNTS, bits=SPARSE_BITS),
    "hdf5 in a group": hdf5({"day/counts": COUNTS, "day/bits": BITS, "operator": "nobody"}),
    "npz": npz(counts=COUNTS, bits=BITS),
}
WITHOUT_BITS = {
    "mat sparse": mat(counts=csc_array(COUNTS.astype(float))),
    "mat 7.3 vectors": mat73(C=FLAT, t=TIMES),
    "hdf5 table": hdf5({"log": np.rec.fromarrays([1000 * TIMES, FLAT], names="time_ms,count")}),
    "npz unnamed": saved(lambda file: np.savez(file, COUNTS)),
    "npz vectors": npz(t=TIMES, y=FLAT),
    "lvm": lvm(TIMED_ROWS),
    "lvm with commas": lvm(TIMED_ROWS).replace("\t", ",").replace("Tab", "Comma"),
    "lvm with decimal commas": lvm(TIMED_ROWS).replace(".", ","),
    "lvm with a comment": lvm([TIMED_ROWS[0] + "\tvalve open", *TIMED_ROWS[1:]]),
    "lvm in segments": lvm(UNTIMED_ROWS[:14], UNTIMED_ROWS[14:]),
    "lvm at twice the rate": lvm([row for n in FLAT for row in (f"\t{n}", "\t0")], step="0.125"),
    "xlsx past 24 hours": book(
        [["time", "count"]]
        + [[datetime.timedelta(seconds=86395 + t), int(n)] for t, n in zip(TIMES, FLAT, strict=True)]
    ),
}


@pytest.mark.parametrize("name", WITH_BITS | WITHOUT_BITS)
def test_every_format_gives_the_same_counts_and_decisions(read, example, name):
    capture = read((WITH_BITS | WITHOUT_BITS)[name])
    assert capture.counts.tolist() == COUNTS.tolist()
    decided = FastReceiver(example.table).trace(capture.counts, capture.run_starts).bits
    assert decided.tolist() == BITS.tolist()
    assert capture.errors(decided) == (0, len(BITS) if name in WITH_BITS else 0)


@pytest.mark.parametrize("save", [mat, mat73, npz, lambda **named: hdf5(named)])
def test_bits_and_taps_come_in_the_same_formats(tmp_path, save):
    (tmp_path / "bits").write_bytes(save(counts=COUNTS, bits=BITS))
    assert read_bits(tmp_path / "bits").tolist() == BITS.tolist()
    (tmp_path / "taps").write_bytes(save(taps=COUNTS / 100))
    assert read_taps(tmp_path / "taps", 4).tolist() == (COUNTS / 100).tolist()


@pytest.mark.parametrize(
    "content",
    [
        *(mat(counts=COUNTS) + matlab_object(kind) for kind in (b"datetime", b"string", b"table")),
        mat73(["when"], counts=COUNTS),
        npz(counts=COUNTS, notes=np.array([{}, {}])),
        hdf5({"counts": COUNTS, "more": h5py.ExternalLink("absent.h5", "counts")}),
    ],
    ids=range(6),
)
def test_what_is_no_array_of_numbers_is_passed_over_with_a_warning(read, content):
    with pytest.warns(InputWarning, match="ignored .*only plain arrays"):
        assert read(content).counts.tolist() == COUNTS.tolist()


@pytest.mark.parametrize("sheet", ["second", ["second/t", "second/y"]])
def test_arrays_can_be_chosen_by_group_or_by_name(read, sheet):
    content = hdf5({"first/y": FLAT[:8], "second/t": TIMES, "second/y": FLAT})
    with pytest.raises(InputError, match=r"first/y, second/t, second/y.*capture\.sheet"):
        read(content)
    assert read(content, sheet=sheet).counts.tolist() == COUNTS.tolist()


@pytest.mark.parametrize("name", WITH_BITS)
def test_arrays_share_one_size_limit(read, monkeypatch, name):
    monkeypatch.setattr(arrays, "MAX_VALUES", COUNTS.size)
    with pytest.raises(InputError, match="over the limit of 40 values"):
        read(WITH_BITS[name])


def test_a_huge_array_is_refused_before_it_is_loaded(read):
    file = io.BytesIO()
    with h5py.File(file, "w") as root:
        root.create_dataset("counts", (10**12, 4), "f8", chunks=(1000, 4))
    with pytest.raises(InputError, match="over the limit"):
        read(file.getvalue())


@pytest.mark.parametrize("name", WITH_BITS)
def test_a_file_that_was_cut_short_is_refused(read, name):
    with pytest.raises(InputError, match=r"capture\.dat.*save"):
        read(WITH_BITS[name][: len(WITH_BITS[name]) // 2])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (book([*COUNTS[:3].tolist(), ["=0+1"] * 4, *COUNTS[3:].tolist()]), "cell A4 has a formula"),
        (book([*COUNTS.tolist(), ["=0+1"] * 4]), "cell A11 has a formula"),
        (book([["count"], [1], [2], [None], [3], [4]]), r"row 4: column 1 \(count\) is blank"),
        ("count\n1\n2\n\n3\n4\n", r"line 4: column 1 \(count\) is blank"),
        ('count\n1\n2\n""\n3\n4\n', r"line 4: column 1 \(count\) is blank"),
        (lvm(UNTIMED_ROWS, step=""), "no time, nor its header a Delta_X"),
        (lvm(["0\t1\t0.1\t1"], headings="X_Value\ta\tX_Value\tb\tComment"), "channels differ in time"),
    ],
    ids=range(7),
)
def test_a_lost_value_is_an_error_that_names_its_place(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)
