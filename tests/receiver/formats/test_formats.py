"""Every format, read back by a tool that is not ours."""

import csv
import json
import re
import struct
import zlib

import mif
import numpy as np
import pytest

from nanorx.receiver import Architecture, InputError, Table
from nanorx.receiver.formats import FORMATS, Firmware, table_files
from nanorx.support.outputs import write_outputs

NAME = 'x*/ "q" \'\n#error %s ??/ \\\r`include é;'
WIDTHS = [(bits, True) for bits in (1, 5, 8, 12, 16, 18)] + [(8, False), (18, False), (24, "large")]
SIGNED_AND_FREE = {"signed_weights": True, "free_memory": True}
# Each with its image's flags, and its byte of levels and thresholds.
GENERAL = {
    "eight levels": ({"levels": 8}, 0, 0x87),
    "most zones": (
        {"levels": 4, "zones": 16, "delay": 3, "free_symbols": True, **SIGNED_AND_FREE},
        0xE6,
        0x4F,
    ),
    "two zones with symbols": ({"delay": 2, "free_symbols": True}, 0xC0, 0x21),
}


@pytest.fixture(params=[*WIDTHS, *GENERAL], ids=str)
def table(request, random_table):
    if request.param in GENERAL:
        return random_table(reads=3, memory_bits=3, **GENERAL[request.param][0])
    bits, signed = request.param
    large = signed == "large"
    sizes = Architecture(
        reads=36 if large else 3,
        memory_bits=9 if large else 2,
        weight_bits=bits,
        counter_bits=24 if large else 8,
        signed_weights=bool(signed),
        accumulator_bits=None if large else bits,
    )
    rng = np.random.default_rng(bits)
    arrays = []
    for word, shape in ((sizes.weight, (sizes.states, sizes.window)), (sizes.accumulator, sizes.states)):
        arrays.append(rng.integers(word.lowest, word.highest + 1, shape))
        arrays[-1].flat[:3] = (word.lowest, word.highest, -1 if signed else 1)
    return Table(sizes, *arrays, rng.integers(0, sizes.states, (sizes.states, 2)))


@pytest.fixture
def write(table, tmp_path):
    return lambda kind, **options: write_outputs(
        tmp_path, table_files(table, [kind], name=NAME, **options), command="lut"
    )


def flat(table, stride=1):
    return [value for array in table.arrays for value in array.values.ravel()[::stride].tolist()]


def patterns(array):
    return [value % 2**array.word.bits for value in array.values.ravel().tolist()]


def numbers(text):
    return [int(each) for each in text.split()]


def test_json_and_csv(table, write):
    stored = json.loads(write("json")[0].read_text())
    assert [word for array in table.arrays for word in np.ravel(stored[array.name])] == flat(table)
    rows = list(csv.DictReader(write("csv")[0].read_text().splitlines()))
    sizes = table.architecture
    columns = {"state": np.arange(sizes.states)}
    columns |= {f"weight_{read}": table.weights[:, read] for read in range(sizes.window)}
    if sizes.zones == 2:
        columns["threshold"] = table.thresholds
    else:
        columns |= {f"threshold_{each}": table.thresholds[:, each] for each in range(sizes.zones - 1)}
    if not table.is_shift_register:
        columns |= {f"next_state_{zone}": table.next_state[:, zone] for zone in range(sizes.zones)}
    if table.stores_symbols:
        columns |= {f"symbol_{zone}": table.symbols[:, zone] for zone in range(sizes.zones)}
    assert list(rows[0]) == list(columns)
    assert all([int(row[name]) for row in rows] == column.tolist() for name, column in columns.items())


def test_sources_name_levels_and_zones_that_are_not_two(random_table):
    def texts(**keys):
        table = random_table(reads=1, memory_bits=0, **keys)
        return table_files(table, ["verilog", "vhdl", "c", "rust", "coe", "mif"]) | Firmware(table).files()

    for keys, ending in (
        ({}, ""),
        ({"zones": 3}, ", 3 zones"),
        ({"levels": 4, "zones": 6}, ", 4 levels, 6 zones"),
    ):
        assert all(f"delay 0{ending}\n" in text for text in texts(**keys).values())
    for name, text in texts(levels=4, zones=6).items():
        if name.startswith("nanorx_table"):
            assert re.search(r"LEVELS\D+4;?\n.*ZONES\D+6;?\n", text), name


@pytest.mark.parametrize("kind", ["mem", "verilog"])
def test_icarus(table, write, run, tmp_path, kind):
    write(kind)
    stride = 1 + 40 * (kind == "verilog" and table.weights.size > 1000)  # Icarus searches a case item by item
    lines, steps = ['`include "nanorx_table.vh"'] if kind == "verilog" else [], []
    for array in table.arrays:
        size, word = array.values.size, f"nanorx_{array.name}(i)"
        if kind == "mem":
            lines.append(
                f"reg {'signed' * array.word.signed} [{array.word.bits - 1}:0] {array.name} [0:{size - 1}];"
            )
            steps.append(f'$readmemh("{array.name}.mem", {array.name});')
            word = f"{array.name}[i]"
        steps.append(f'for (i = 0; i < {size}; i = i + {stride}) $display("%0d", {word});')
    (tmp_path / "t.v").write_text(
        "\n".join(["module t; integer i;", *lines, "initial begin", *steps, "end endmodule"])
    )
    assert run(tmp_path, "iverilog", "-g2005", "t.v") == ""
    assert numbers(run(tmp_path, "vvp", "a.out")) == flat(table, stride)


def test_ghdl(table, write, run, tmp_path):
    write("vhdl")
    loops = "".join(
        f"for i in {name}'range loop write(l, to_string({name}(i))); writeline(output, l); end loop;\n"
        for name in (array.name for array in table.arrays)
    )
    (tmp_path / "t.vhd").write_text(
        "library ieee; use ieee.numeric_std.all; use std.textio.all; use work.nanorx_table.all;\n"
        "entity t is end; architecture a of t is begin process variable l : line; "
        f"begin {loops}"
        "wait; end process; end;"
    )
    run(tmp_path, "ghdl", "-a", "--std=93", "nanorx_table.vhd")
    run(tmp_path, "ghdl", "-a", "--std=08", "nanorx_table.vhd", "t.vhd")
    words = run(tmp_path, "ghdl", "--elab-run", "--std=08", "t").split()
    assert [int(word, 2) for word in words] == [each for array in table.arrays for each in patterns(array)]


def test_c_and_rust(table, write, run, tmp_path):
    write("c"), write("rust")
    c, rust = "", ""
    for array in table.arrays:
        grid = array.values.ndim == 2
        place = f"[i / {array.values.shape[-1]}][i % {array.values.shape[-1]}]" if grid else "[i]"
        c += f"for (int i = 0; i < {array.values.size}; i++)"
        c += f'printf("%lld\\n", (long long)nanorx_{array.name}{place});\n'
        rust += (
            f'for word in {array.name.upper()}.iter(){".flatten()" * grid} {{ println!("{{}}", word); }}\n'
        )
    (tmp_path / "t.c").write_text(
        f'#include <stdio.h>\n#include "nanorx_table.h"\nint main(void) {{ {c} }}\n'
    )
    (tmp_path / "t.rs").write_text(f'include!("nanorx_table.rs");\nfn main() {{ {rust} }}\n')
    run(tmp_path, "gcc", "-std=c99", "-Wall", "-Wextra", "-Wconversion", "-pedantic", "-Werror", "t.c")
    run(tmp_path, "rustc", "t.rs")
    assert numbers(run(tmp_path, "./a.out")) == numbers(run(tmp_path, "./t")) == flat(table)


def test_mif(table, write):
    for array, path in zip(table.arrays, write("mif"), strict=True):
        bits = mif.loads(path.read_text()).astype(object)
        assert bits.shape == (array.values.size, array.word.bits)
        assert (bits @ 2 ** np.arange(array.word.bits, dtype=object)).tolist() == patterns(array)


def test_coe_against_one_from_srec_cat(table, write, run, tmp_path):
    def words(text):
        body = re.sub(r"(?m)^;.*", "", text)
        radix, vector = re.fullmatch(
            r"\s*memory_initialization_radix\s*=\s*(\d+);\s*memory_initialization_vector\s*=([^;]*);?\s*",
            body,
        ).groups()
        return [int(word, int(radix)) for word in vector.split(",")]

    for array, path in zip(table.arrays, write("coe"), strict=True):
        size = array.word.stored.bits // 8
        (tmp_path / "w.bin").write_bytes(b"".join(each.to_bytes(size, "big") for each in patterns(array)))
        # Its .coe writer takes anything past 24 bytes for a hole, so it vouches for the start and the
        # grammar.
        run(tmp_path, "srec_cat", "w.bin", "-binary", "-crop", 0, 24, "-o", "w.coe", "-coe", 8)
        theirs = np.frombuffer(bytes(words((tmp_path / "w.coe").read_text())), f">u{size}")
        assert words(path.read_text()) == patterns(array)
        assert theirs.tolist() == patterns(array)[: 24 // size]
        assert path.read_text().endswith(";\n")


def test_a_coe_of_one_word_is_padded_to_xilinxs_least_depth():
    table = Table(Architecture(reads=1, memory_bits=0), weights=[[1]], thresholds=[26])
    files = table_files(table, ["coe"])
    assert files["weights.coe"].endswith("vector=\n1,\n0;\n")
    assert files["thresholds.coe"].endswith("vector=\n01a,\n000;\n")


def test_quartus_hex(table, write, run, tmp_path):
    for array, path in zip(table.arrays, write("quartus-hex"), strict=True):
        records = [bytes.fromhex(line[1:]) for line in path.read_text().split()]
        assert all(sum(record) % 256 == 0 for record in records) and records[-1] == b"\0\0\0\1\xff"
        assert [int.from_bytes(record[1:3]) for record in records[:-1]] == list(range(array.values.size))
        assert [int.from_bytes(record[4:-1]) for record in records[:-1]] == patterns(array)
        # srec_cat takes addresses as bytes, so it reads one record at a time.
        (tmp_path / "one.hex").write_text(path.read_text().split()[0] + "\n:00000001FF\n")
        run(tmp_path, "srec_cat", "one.hex", "-intel", "-o", "one.bin", "-binary")
        assert int.from_bytes((tmp_path / "one.bin").read_bytes()) == patterns(array)[0]


@pytest.mark.parametrize(("order", "mark"), [("little", "<"), ("big", ">")])
def test_the_image_and_its_intel_hex(request, table, write, run, tmp_path, order, mark):
    image, sizes = write("bin", byte_order=order)[0].read_bytes(), table.architecture
    write("hex", byte_order=order, base_address=0x0800FFF3)
    run(tmp_path, "srec_cat", "table.hex", "-intel", "-offset", "-0x0800FFF3", "-o", "back.bin", "-binary")
    assert (tmp_path / "back.bin").read_bytes() == image
    assert (len(image) > 65536) == (sizes.memory_bits == 9)

    general = GENERAL.get(request.node.callspec.params["table"])
    flags, shape = general[1:] if general else (2 * sizes.signed_weights + 4, 0)
    widths = (sizes.counter_bits, sizes.weight_bits, sizes.accumulator.bits)
    assert struct.unpack_from(f"{mark}4s8BI", image) == (
        b"NRXT",
        2 if general else 1,
        flags + (order == "big"),
        sizes.reads,
        sizes.memory_bits,
        *widths,
        shape,
        len(image),
    )
    assert zlib.crc32(image[:-4]) == int.from_bytes(image[-4:], order)
    offset, values = 16, []
    for array in table.arrays:
        code = next(
            code for code, bits in zip("bhiq", (8, 16, 32, 64), strict=True) if bits >= array.word.bits
        )
        layout = f"{mark}{array.values.size}{code if array.word.signed else code.upper()}"
        values += struct.unpack_from(layout, image, offset)
        offset += -(-struct.calcsize(layout) // 8) * 8
    assert (values, offset) == (flat(table), len(image) - 4)


def test_a_name_changes_one_comment_line_and_nothing_else(example):
    def everything(name):
        return table_files(example.table, FORMATS, name=name) | Firmware(example.table, name=name).files()

    plain, odd = everything("plain"), everything(NAME)
    assert odd == everything(NAME) and not any("next_state" in name for name in plain)
    for name, content in plain.items():
        changed = [
            line
            for old, line in zip(content.splitlines(), odd[name].splitlines(), strict=True)
            if old != line
        ]
        assert all(re.fullmatch(r"(//|--|;) Design: [\w%~.-]+", line, re.ASCII) for line in changed)


@pytest.mark.parametrize(
    "options", [{"prefix": "a b"}, {"prefix": "../x"}, {"prefix": "a_"}, {"base_address": 2**32 - 8}]
)
def test_bad_options_are_refused(example, options):
    with pytest.raises(InputError):
        table_files(example.table, FORMATS, **options)
