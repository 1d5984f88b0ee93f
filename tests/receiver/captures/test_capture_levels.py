"""Recordings with more levels, and with look-ahead."""

import subprocess
import sys

import numpy as np
import pytest

from nanorx.golden import InputWarning
from nanorx.receiver import Design, InputError, Receiver, Table
from nanorx.receiver.captures import Capture, read_capture
from nanorx.receiver.captures.bits import read_bits
from nanorx.receiver.captures.rows import looking_ahead, whole
from nanorx.receiver.design import design_files
from nanorx.receiver.scoring.tally import Tally
from nanorx.support.outputs import write_outputs

pytestmark = pytest.mark.filterwarnings("error::nanorx.golden.InputWarning")

GRAY = {4: ["00", "01", "11", "10"], 8: ["000", "001", "011", "010", "110", "111", "101", "100"]}
COUNTS = np.random.default_rng(1).integers(0, 200, (40, 2))


def sent(levels):
    return np.random.default_rng(2).integers(0, levels, 40).tolist()


def gray_bits(symbols, levels):
    return [int(bit) for symbol in symbols for bit in GRAY[levels][symbol]]


def bare(levels=4, delay=0, **capture):
    link = {"slot_s": 1.0, "levels": list(range(levels))}
    return Design({"format": 1, "link": link, "receiver": {"reads": 2, "delay": delay}, "capture": capture})


def table(header, *columns):
    return header + "\n" + "".join(",".join(map(str, row)) + "\n" for row in zip(*columns, strict=True))


@pytest.fixture
def save(tmp_path):
    def call(content, name="capture.csv"):
        if isinstance(content, str):
            (tmp_path / name).write_text(content)
        else:
            name += ".npy"
            np.save(tmp_path / name, content)
        return tmp_path / name

    return call


LISTS = {
    "flat": lambda symbols, groups: "".join(groups),
    "a bit a line": lambda symbols, groups: "\n".join("".join(groups)),
    "groups": lambda symbols, groups: " ".join(groups),
    "groups under a header": lambda symbols, groups: table("symbol", groups),
    "groups without leading zeros": lambda symbols, groups: table("bits", map(int, groups)),
    "groups as floats": lambda symbols, groups: table("bits", map(float, groups)),
    "a column for each bit": lambda symbols, groups: "\n".join(map(",".join, groups)),
    "a matrix of bits": lambda symbols, groups: np.array([list(map(int, group)) for group in groups]),
    "a table of groups": lambda symbols, groups: table("symbol,bits", range(40), groups),
    "levels": lambda symbols, groups: str(symbols),
    "levels run together": lambda symbols, groups: "".join(map(str, symbols)),
    "levels as floats": lambda symbols, groups: table("level", (f"{each:.3e}" for each in symbols)),
    "a table of levels": lambda symbols, groups: table("index,symbol", range(40), symbols),
    "levels with remarks": lambda symbols, groups: table("level,Remarks", symbols, ["checked"] * 40),
    "an array of levels": lambda symbols, groups: np.array(symbols),
}


@pytest.mark.parametrize("levels", [4, 8])
@pytest.mark.parametrize("form", LISTS)
def test_every_list_gives_the_same_bits(save, form, levels):
    symbols = sent(levels)
    path = save(LISTS[form](symbols, [GRAY[levels][each] for each in symbols]))
    assert read_bits(path, levels).tolist() == gray_bits(symbols, levels)


def test_a_header_makes_levels_of_zeros_and_ones(save):
    assert read_bits(save("level\n1\n0\n"), 4).tolist() == [0, 1, 0, 0]
    assert read_bits(save("1\n0\n"), 4).tolist() == [1, 0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("0 1 1", "3 sent bits.*whole symbols"),
        ("1\n2\n3\n4\n", "line 4.*from 0 to 3"),
        ("bits\n0\n3\n2\n1\n", "line 3.*change the header"),
        ("0\n1\n" * 20 + "2\n1\n", "line 41.*not binary"),
        ("0\n1\n" * 20 + "10\n", "line 41.*not a binary digit"),
    ],
)
def test_a_doubtful_list_is_refused(save, content, message):
    with pytest.raises(InputError, match=message):
        read_bits(save(content), 4)


@pytest.mark.parametrize("levels", [4, 8])
@pytest.mark.parametrize("name", ["bits", "bit", "sent_level", "Level", "symbol", "tx", "chosen"])
def test_a_column_of_what_was_sent(save, name, levels):
    symbols = sent(levels)
    column = [GRAY[levels][each] for each in symbols] if "bit" in name else symbols
    design = bare(levels, level_column=name) if name == "chosen" else bare(levels)
    capture = read_capture(save(table(f"{name},read_0,read_1", column, *COUNTS.T)), design)
    assert capture.bits.tolist() == gray_bits(symbols, levels) and capture.symbols.tolist() == symbols
    assert np.array_equal(capture.counts, COUNTS)


def test_row_numbers_and_readings_are_not_taken_for_levels(save):
    numbered = table("symbol,read_0,read_1", range(4), *COUNTS[:4].T)
    assert read_capture(save(numbered), bare()).bits is None
    trace = read_capture(save(table("time,level", np.arange(40) / 2, sent(4))), bare())
    assert trace.bits is None and trace.counts.ravel().tolist() == sent(4)


@pytest.mark.parametrize(
    ("name", "message"), [("bit", "name the column sent_level"), ("sent_level", "0 to 3")]
)
def test_a_column_that_does_not_fit_is_refused(save, name, message):
    with pytest.raises(InputError, match=f"line .*{message}"):
        read_capture(save(table(f"{name},read_0,read_1", sent(8), *COUNTS.T)), bare(4))


@pytest.mark.parametrize("delay", [1, 2, 3])
@pytest.mark.parametrize("in_list", [False, True])
def test_windows_overlap_inside_a_run_only(save, delay, in_list):
    runs = [0] * 15 + [1] * 2 + [2] * 23
    header = "run,read_0,read_1" + ("" if in_list else ",sent_level")
    path = save(table(header, runs, *COUNTS.T, *([] if in_list else [sent(4)])))
    capture = read_capture(path, bare(4, delay), save(str(sent(4)), "bits") if in_list else None)
    slots = [slot for slot in range(40 - delay) if runs[slot] == runs[slot + delay]]
    assert capture.counts.tolist() == [COUNTS[slot : slot + delay + 1].ravel().tolist() for slot in slots]
    assert capture.symbols.tolist() == [sent(4)[slot] for slot in slots]
    assert capture.run_starts.tolist() == [row for row, slot in enumerate(slots) if slot in (0, 15, 17)]


@pytest.mark.parametrize("size", [1, 2, 3, 7])
def test_windows_reach_across_the_parts_of_a_stream(size):
    starts = range(0, 40, size)
    parts = [Capture(COUNTS[at : at + size], None, np.zeros(int(at in (0, 7 * size)), int)) for at in starts]
    joined = whole(looking_ahead(parts, 3, "file"))
    slots = [slot for slot in range(37) if not 7 * size - 3 <= slot < 7 * size]
    assert joined.counts.tolist() == [COUNTS[slot : slot + 4].ravel().tolist() for slot in slots]
    assert joined.run_starts.tolist() == ([0] if size == 7 else [0, 7 * size - 3])


def test_every_kind_of_recording_gives_the_same_windows(save):
    flat = COUNTS.ravel()
    expected = np.hstack([COUNTS[:-1], COUNTS[1:]])
    for content in (
        table("count", flat),
        table("total", flat.cumsum()),
        table("time,signal", np.arange(80) / 2, flat),
        table("time", np.repeat(np.arange(80) / 2, flat) + np.random.default_rng(1).random(flat.sum()) / 3),
    ):
        capture = read_capture(save(content), bare(4, 1), save(str(sent(4)), "bits"))
        assert np.array_equal(capture.counts, expected) and capture.symbols.tolist() == sent(4)[:-1]


def test_what_look_ahead_cannot_use_is_refused(save):
    with pytest.raises(InputError, match="no run of over 3 slots"):
        read_capture(save(COUNTS[:3]), bare(2, 3))
    with pytest.raises(InputError, match="each slot's own reads"):
        read_capture(save(np.hstack([COUNTS, COUNTS])), bare(2, 1))
    runs = save(table("run,read_0,read_1", [0] * 20 + [1] * 20, *COUNTS.T))
    with pytest.raises(InputError, match="a symbol for every slot"):
        read_capture(runs, bare(2, 1), save("01" * 19, "bits"))


def accord(symbols, width):
    bits = " ".join("".join(f"{each:0{width}b}" for each in symbols))
    counts = " ".join(f"{40 * each + 1} {20 * each}" for each in symbols)
    return (
        f"Realization 0:\n\tActiveActor 0:\n\t\t{bits}\n\tPassiveActor 1:\n\t\tMolID 0:\nCount:\n{counts}\n"
    )


@pytest.mark.parametrize(("levels", "width"), [(4, 2), (8, 3)])
def test_accords_bits_are_level_numbers_in_binary(save, levels, width):
    path = save(accord(sent(levels), width))
    design = bare(levels, sample_period_s=0.5)
    assert read_capture(path, design).bits.tolist() == gray_bits(sent(levels), levels)
    with pytest.warns(InputWarning, match="drop --bits"):
        read_capture(path, design, save("".join(f"{each:0{width}b}" for each in sent(levels)), "bits"))
    with pytest.warns(InputWarning, match=f"{width} bits per symbol"):
        assert read_capture(path, bare(12 - levels, sample_period_s=0.5)).bits is None
    with pytest.warns(InputWarning, match="modulation is binary"):
        assert read_capture(save(accord(sent(2), 1)), design).bits is None


def test_accords_own_sample_has_its_counts_in_the_order_of_its_levels(shared):
    design = bare(4, sample_period_s=0.01, observer=1)
    capture = read_capture(shared / "data" / "accord" / "two_bits_per_symbol.txt", design)
    assert capture.symbols.tolist() == np.round(capture.counts[:, 0] / 500).tolist()


def test_decode_reports_accords_own_bits_too(nanorx, save, tmp_path):
    design = bare(4, sample_period_s=0.5)
    no_twos = Table(design.architecture, [[1, 0]], [[20, 100, 100]])
    write_outputs(tmp_path, design_files(design, no_twos, "fit"), command="fit")
    report = nanorx("decode", tmp_path / "design.toml", save(accord([0, 1, 2, 3, 2], 2)), "--json").json
    assert (report["bits"], report["errors"], report["compared"]) == ("0001011001", 2, 10)
    assert (report["accord_bits"], report["accord_errors"]) == ("0001011101", 4)
    assert (report["level_numbers"], report["symbols"]) == ("01131", 5)


@pytest.mark.parametrize(
    "keys", [{"levels": 4, "delay": 2}, {"zones": 4, "free_memory": True}, {"levels": 8}]
)
def test_decode_agrees_with_the_plain_model(nanorx, save, tmp_path, random_table, keys):
    made = random_table(3, reads=2, memory_bits=2, signed_weights=True, **keys)
    delay = made.architecture.delay
    write_outputs(tmp_path, design_files(bare(made.architecture.levels, delay), made, "fit"), command="fit")
    rows = [COUNTS[slot : slot + delay + 1].ravel() for slot in range(40 - delay)]
    expected = "".join(map(str, Receiver(made).decode(rows)))
    content = table("read_0,read_1", *COUNTS.T)
    report = nanorx("decode", tmp_path / "design.toml", save(content), "--json").json
    assert (report["bits"], report["symbols"]) == (expected, 40 - delay)
    assert nanorx("decode", tmp_path / "design.toml", "-", input=content).stdout.strip() == expected


@pytest.mark.seconds
def test_a_live_symbol_is_printed_when_its_window_is_whole(tmp_path, random_table):
    made = random_table(3, reads=2, memory_bits=2, signed_weights=True, levels=4, delay=1)
    write_outputs(tmp_path, design_files(bare(4, 1), made, "fit"), command="fit")
    command = ["timeout", "120", sys.executable, "-m", "nanorx.cli", "decode", tmp_path / "design.toml", "-"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        process.stdin.write(table("read_0,read_1", *COUNTS[:1].T))
        printed = ""
        for row in COUNTS[1:6]:
            print(*row, sep=",", file=process.stdin, flush=True)
            printed += process.stdout.read(2)
        process.communicate()
    assert printed == "".join(map(str, Receiver(made).decode(np.hstack([COUNTS[:5], COUNTS[1:6]]))))


def test_always_saying_the_commonest_level_is_guessing():
    symbols = np.random.default_rng(1).choice(4, 1000, p=[0.05, 0.85, 0.05, 0.05])
    bits = np.array(gray_bits(symbols, 4))
    always = Tally.of(bits, np.array([0, 1] * 1000), 2)
    assert always.is_guessing() and (Tally() + always + always).is_guessing()
    assert not Tally.of(bits, bits, 2).is_guessing()


def test_a_guesser_of_levels_passes_about_once_in_100():
    rng = np.random.default_rng(1)
    draws = [[np.array(gray_bits(rng.integers(0, 8, 100), 8)) for _ in "ab"] for _ in range(1500)]
    assert 4 <= sum(not Tally.of(*pair, 3).is_guessing() for pair in draws) <= 28
