"""Logs as terminals, oscilloscopes, MATLAB and LabVIEW save them."""

import io
import re
import warnings

import numpy as np
import pytest
from scipy.io import savemat

from nanorx.golden import InputWarning
from nanorx.receiver import InputError
from nanorx.receiver.captures import read_capture
from nanorx.support.sheets import lines, matlab
from nanorx.support.sheets.delimited import numbers_in

pytestmark = pytest.mark.filterwarnings("error::nanorx.golden.InputWarning")

ADC = np.random.default_rng(1).integers(100, 250, 48)
ROWS = np.arange(len(ADC))
SECONDS = ROWS / 4
MILLIS = {"time_column": 1, "time_unit_s": 0.001}


def clock(seconds):
    return f"14:03:{seconds:06.3f}"


def log(form, header="", adc=ADC):
    return header + "".join(
        form.format(n=n, s=n / 4, ms=78598 + 250 * n, at=clock(n / 4), v=v) + "\r\n"
        for n, v in enumerate(adc)
    )


def mat(**variables):
    file = io.BytesIO()
    savemat(file, variables, do_compression=True)
    return file.getvalue()


def lvm(rows, tags="Samples\t48\nDelta_X\t0.25", headings="adc"):
    end = "***End_of_Header***"
    return f"LabVIEW Measurement\t\n{end}\nChannels\t1\n{tags}\n{end}\nX_Value\t{headings}\tComment\n{rows}"


@pytest.fixture(params=[1 << 20, 19], ids=["file", "trickle"])
def read(example, tmp_path, monkeypatch, request):
    monkeypatch.setattr(lines, "_CHUNK_BYTES", request.param)

    def call(content, **keys):
        (tmp_path / "log").write_bytes(content.encode() if isinstance(content, str) else content)
        changes = {f"capture.{key}": value for key, value in ({"gain": 1} | keys).items()}
        return read_capture(tmp_path / "log", example.with_values(changes)).counts.ravel().tolist()

    return call


STAMPS = {
    "Arduino IDE": "{at} -> ",
    "PlatformIO": "{at} > ",
    "tio": "[{at}] ",
    "minicom": "[2026-03-01 {at}] ",
    "Tera Term": "[Sun Mar 01 {at} 2026] ",
    "Tera Term, elapsed": "[0 {at}] ",
    "CoolTerm": "2026-03-01 {at}\t",
    "a tab": "{at}\t",
    "a space": "2026-03-01 {at} ",
    "a colon": "{at}: ",
}
PRINTED = {
    "one value": ("{v}", ""),
    "a header": ("{ms},{v}", "time (ms),adc"),
    "tabs": ("{ms}\t{v}", "millis\tadc"),
    "pairs": ("millis:{ms},adc:{v}", ""),
    "one pair": ("adc={v}", ""),
}


@pytest.mark.parametrize("stamp", STAMPS)
@pytest.mark.parametrize("name", PRINTED)
def test_any_stamp_before_anything_that_a_board_prints(read, stamp, name):
    form, header = PRINTED[name]
    header = header and STAMPS[stamp].format(at=clock(0)) + header + "\n"
    assert read(log(STAMPS[stamp] + form, header)) == ADC.tolist()


TEKTRONIX = "Model,MSO\n\nPoint Format,Y,\nHorizontal Units,S,\nHorizontal Scale,4,\nLabel,,\nTIME,CH1\n"
SIGLENT = "Record Length,Analog:48\nHorizontal Units,s\nSample Rate,4.0\nSource,CH1\nSecond,Value\n"
BESIDE = log(",,,{s},{v},").replace(",,,", "Record Length,48,,", 1).replace(",,,", "Source,CH1,,", 1)
SPECIAL = "***Start_Special***\nPacket_Notes\t\n7\t8\n***End_Special***\n"
BY_SAMPLE = np.array(list(zip(SECONDS, ADC, strict=True)), dtype=[("t", object), ("adc", object)])
SAME = {
    "plotter": (log("millis:{ms},adc:{v}"), {}),
    "equals and spaces": (log("t_ms = {ms} sensor value = {v}"), {}),
    "units": (log("Time: {ms} ms | Level: {v} mV", "Gain: low\n"), {}),
    "only the reading labelled": (log("{ms}, adc:{v}"), MILLIS),
    "a word among the pairs": (log("t:{s} adc:{v} valve:open"), {"column": "adc"}),
    "names that end in digits": (log("{ms},{v}", "Zeit,Sensor 1\n"), MILLIS | {"column": "Sensor 1"}),
    "stamps show the unit": (log("{at} -> {ms},{v}"), {}),
    "stamps show microseconds": (log("{at} -> Time:{ms}000,Value:{v}"), {}),
    "settings with colons": (
        log("{s},{v}", "Type:,raw\nPoints:,48\nXUnits:,second\nYUnits:,Volt\nData:,\n"),
        {},
    ),
    "JSON": (log('{{"millis": {ms}, "adc": {v}}}'), {}),
    "columns count from what was printed": (log("{at} -> {ms},{v}"), MILLIS | {"column": 2}),
    "a tab and then commas": (log("{at}\t{ms},{v}"), MILLIS),
    "the board's time overrules": (log("14:03:00.000 -> millis:{ms},adc:{v}"), {}),
    "a period overrules": (log("{at} -> {v}"), {"sample_period_s": 0.25}),
    "a colon before milliseconds": (log("{at} -> {v}").replace(".", ":"), {}),
    "a greeting": (log("{ms},{v}", "Ready\n"), MILLIS),
    "a stamped greeting": (log("{at} -> {v}", "14:02:59.000 -> Ready\n14:02:59.000 -> \n"), {}),
    "PuTTY": (log("{ms},{v}", "=~=~= PuTTY log 2026.03.01 14:03:00 =~=~=\nmillis,adc\n"), {}),
    "a NUL": (log("{ms},{v}", "\0time (ms),adc\n"), {}),
    "a NUL on every line": (log("{ms},{v}\0", "millis,adc\n"), {}),
    "stray bytes": (b"\x80\0\xff\nr\x1cl\x9d\xf8" + log("{ms}000,{v}", "time (µs),adc\n").encode(), {}),
    "stray marks": (log("{ms},{v}", "⸮x⸮millis,adc\n"), {}),
    "colours": (log("\x1b[0;32m{ms},{v}\x1b[0m", "millis,adc\n"), {}),
    "Rigol": (log("{n},{v},", "X,CH1,Start,Increment,\nSequence,Volt,-2.0e+01,2.5e-01\n"), {}),
    "Rigol, two channels": (
        log("{n},0,{v},", "X,CH1,CH2,Start,Increment,\nSequence,Volt,Volt,-20,0.25\n"),
        {"column": "CH2", "start_s": -20},
    ),
    "Rigol, unnumbered": (log("{v},,", "CH1V,t0 =-2.0e+01, tInc = 2.5e-01,\n"), {}),
    "Tektronix": (log("{s},{v}", TEKTRONIX), {}),
    "Tektronix, settings beside": (BESIDE, {}),
    "Siglent": (log("{s},{v}", SIGLENT), {}),
    "Keysight": (log("{s:+E},{v:+E}", "x-axis,1\nsecond,Volt\n"), {}),
    "struct": (mat(log={"t": SECONDS, "adc": ADC, "rate": 4, "by": "nobody"}), {}),
    "nested struct": (mat(out={"time": SECONDS, "signals": {"values": ADC}}), {}),
    "chosen struct": (mat(a={"x": {"t": SECONDS, "v": ADC}, "y": {"v": ROWS}}, b=ROWS), {"sheet": "a.x"}),
    "a struct for each sample": (mat(log=BY_SAMPLE), {}),
    "Octave": (log(" {v}", "# Created by Octave\n# name: y\n# type: matrix\n"), {"sample_period_s": 0.25}),
    "an unused channel": (
        lvm(log("{s}\t{v}\t"), "Samples\t48\t0\nDelta_X\t0.25\t1", "adc\tUntitled"),
        {"column": "adc"},
    ),
    "a special block": (lvm(log("{s}\t{v}").replace("5.0\t", SPECIAL + "5.0\t")), {}),
}


@pytest.mark.parametrize("name", SAME)
def test_every_log_gives_the_same_counts(read, name):
    content, keys = SAME[name]
    assert read(content, **keys) == ADC.tolist()


def wrapping(bits, step, lowest=0):
    ticks = (2**bits + step * (ROWS - 9)) % 2**bits + lowest
    return "".join(f"{tick},{value}\n" for tick, value in zip(ticks, ADC, strict=True))


def bursts(size):
    stamps = (ROWS + 1) // size * size + size - 2
    return "".join(f"{clock(stamp / 4)},{value}\n" for stamp, value in zip(stamps, ADC, strict=True))


WITH_A_WORD = {
    "micros wraps": ("micros,adc\n" + wrapping(32, 250_000), {}, "line 11: .* wrap at 4294967296"),
    "a signed long wraps": (wrapping(32, 250, -(2**31)), MILLIS, "wrap at 4294967296"),
    "an int wraps": (wrapping(16, 250), MILLIS, "wrap at 65536"),
    "no unit": (log("t={ms} adc={v}"), {}, "to be in milliseconds.*time_unit_s=0.001"),
    "bursts": (bursts(3), {}, "share a time stamp"),
    **{
        f"cut to {start}": (log("{ms},{v}", start + "\n"), MILLIS, "line 1: dropped")
        for start in ("348,317", ",317", "17", "ÿø78348,317", "78\x0048,317")
    },
    "cut before the header": (log("{ms},{v}", "48,317\nmillis,adc\n"), {}, "line 1: dropped"),
    **{
        f"pairs cut to {start}": (log("millis:{ms},adc:{v}", start + "\n"), {}, "line 1: dropped")
        for start in ("is:78348,adc:317", "348,adc:317", "dc:317", "17")
    },
    **{
        f"stamp cut to {start}": (log("{at} -> {v}", start + "\n"), {}, "line 1: dropped")
        for start in ("4:02:59.750 -> 317", "59.750 -> 317", "317")
    },
    "other labels from here on": (log("t:{s},v:{v}") + "u:1\n" * 5, {}, "line 49.* 4 rows after it"),
}


@pytest.mark.parametrize("name", WITH_A_WORD)
def test_what_is_dropped_or_assumed_is_said(read, name):
    content, keys, message = WITH_A_WORD[name]
    with pytest.warns(InputWarning, match=message):
        assert read(content, **keys) == ADC.tolist()


def test_a_period_overrules_bursts_and_is_checked_against_them(read):
    assert read(bursts(3), sample_period_s=0.25, column=2) == ADC.tolist()
    with pytest.warns(InputWarning, match="48 rows take 12 s by their stamps, and 23.5 s"):
        read(bursts(3), sample_period_s=0.5)


@pytest.mark.parametrize(
    ("content", "value"),
    [
        (log("{n},{v}", "X,CH1\n").replace("X", "sample"), 0.25),
        ("time,adc\n" + bursts(2).replace("14:03:", ""), 0.25),
        (log("{ms},{v}", "5100,3\n5150,4\n5200,4\nmillis,adc\n"), None),
    ],
    ids=["numbered rows", "numbers in bursts", "stale rows"],
)
def test_advice_leads_to_the_right_reading(example, tmp_path, content, value):
    (tmp_path / "log").write_text(content)
    design = example.with_values({"capture.gain": 1, "link.slot_s": 0.5, "receiver.reads": 2})
    with pytest.raises(InputError) as caught:
        read_capture(tmp_path / "log", design)
    advice = re.findall(r"--set (capture\.\w+)=([\d.]+|…)", str(caught.value))
    changes = {
        key: value if text == "…" else float(text) if "." in text else int(text) for key, text in advice
    }
    assert read_capture(tmp_path / "log", design.with_values(changes)).counts.ravel().tolist() == ADC.tolist()


@pytest.mark.parametrize(
    ("content", "keys", "message"),
    [
        ("# name: t\n# type: matrix\n1\n2\n\n# name: v\n# type: matrix\n3\n4\n", {}, "save -v7"),
        (lvm(log("{s}\t{v}").replace("5.0\t", "***Start_Special***\n5.0\t")), {}, "line 28: .* never ends"),
        (lvm(log("{s}\t{v}").replace("5.0\t", "Notes\tx\n5.0\t")), {}, "line 29: numbers stand in a header"),
        (log("t:{s},v:{v}").replace("t:5.0,", ""), {}, "line 21: .* stands among"),
        (log("{s},{v}", "t,v\n").replace("\n5.0,", "\n5.0,1\0"), {}, "line 22"),
        (log("{ms},{v}") * 2, MILLIS, "line 49: the time does not advance"),
        (log("{at} -> {v}"), {"column": 1}, "column 1 holds times"),
        (b"a\0b\1c" * 1000, {}, "not text"),
        (b"1\n2\n5" + bytes(512) + b"7\n4\n", {"sample_period_s": 0.25}, "line 3"),  # not 57
    ],
    ids=range(9),
)
def test_what_cannot_be_read_is_refused(read, content, keys, message):
    with warnings.catch_warnings(action="ignore"), pytest.raises(InputError, match=message):
        read(content, **keys)


def test_a_struct_over_the_limit_is_not_loaded(read, monkeypatch):
    monkeypatch.setattr(matlab, "MAX_VALUES", len(ADC))
    with pytest.raises(InputError, match="no plain array of numbers, only log"):
        read(SAME["struct"][0])


def thousands(times, mark, delimiter):
    readings = [f"{value:,}".replace(",", mark) for value in [945, 1040, 611, 2000]]
    return "".join(f"{time}{delimiter}{value}\n" for time, value in zip(times, readings, strict=True))


POINTS, COMMAS = ["0.00", "0.25", "0.50", "0.75"], ["0,00", "0,25", "0,50", "0,75"]
WHOLE = [0, 250, 500, 750]


@pytest.fixture
def read_large(example, tmp_path):
    def call(content, **keys):
        (tmp_path / "log").write_text(content, encoding="utf-8")
        changes = {f"capture.{key}": value for key, value in ({"gain": 0.1} | keys).items()}
        return read_capture(tmp_path / "log", example.with_values(changes)).counts.ravel().tolist()

    return call


@pytest.mark.parametrize(
    "rows",
    [
        thousands(COMMAS, ".", ";"),
        thousands(POINTS, ",", "\t"),
        thousands(POINTS, "'", ","),
        thousands(COMMAS, "\u202f", ";"),
        re.sub(r";(.*)", r',"\1"', thousands(POINTS, ",", ";")),
    ],
    ids=range(5),
)
def test_thousands_separators_that_can_be_told_are_read(read_large, rows):
    assert read_large(rows) == pytest.approx([94.5, 104, 61, 200], abs=0.5)


@pytest.mark.parametrize(
    ("mark", "delimiter"), [(".", "\t"), (".", ";"), (",", "\t"), (" ", ";"), (",", ",")]
)
def test_other_thousands_separators_are_refused_by_name(read_large, mark, delimiter):
    content = f"millis{delimiter}adc\n" + thousands(WHOLE, mark, delimiter)
    with pytest.raises(InputError, match="thousands separator") as caught:
        read_large(content)
    for decimal in re.findall(r"capture\.decimal=(.)", str(caught.value)):
        assert read_large(content, decimal=decimal) == pytest.approx([94.5, 104, 61, 200], abs=0.5)


@pytest.mark.parametrize(
    ("line", "numbers"),
    [
        ("78598,195\r", [78598, 195]),
        ("\x00[14:03:00.047] 1.5\t-2", [1.5, -2]),
        ("14:03:00.047 -> t=5 ms, adc: 7", [5, 7]),
        ("time,adc", [None, None]),
        ("", []),
    ],
)
def test_one_line_can_be_read_alone(line, numbers):
    assert numbers_in(line) == numbers
