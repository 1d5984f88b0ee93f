import shutil
from dataclasses import replace

import numpy as np
import pytest

from nanorx.receiver import Table
from nanorx.receiver.formats import Firmware
from nanorx.receiver.formats.image import image
from nanorx.sim.targets import avr, firmware_folder, run_firmware
from nanorx.sim.targets.chips import CHIPS
from nanorx.support.outputs import write_outputs

pytestmark = pytest.mark.seconds

TOOLS = {
    "host": ["cc"],
    "avr": ["avr-gcc", "simavr"],
    "cortex-m0": ["arm-none-eabi-gcc"],
    "rv32": ["riscv64-unknown-elf-gcc"],
}
EMULATED = ("cortex-m0", "rv32")
STRICT = ["-Wall", "-Wextra", "-Wconversion", "-pedantic", "-Werror"]
SANITISED = ["-O1", "-fsanitize=undefined", "-fno-sanitize-recover=all"]
MAIN = '#include "nanorx.h"\nint main(void) { return nanorx_selftest() != 0; }\n'

# Full sums of just under and just over each C type, then narrow sums whose exact values need the next type.
EDGES = [{"counter_bits": bits // 2, "weight_bits": bits - bits // 2 - 1} for bits in (8, 9, 16, 17, 32, 33)]
EDGES += [
    {"counter_bits": bits // 2 + 1, "weight_bits": bits // 2, "accumulator_bits": bits}
    for bits in (8, 16, 32)
]


@pytest.fixture(params=TOOLS)
def target(request, need):
    need(*TOOLS[request.param])
    return request.param


@pytest.fixture(
    params=[(edge, signed) for edge in EDGES for signed in (False, True)],
    ids=lambda each: " ".join([*map(str, each[0].values()), "signed" if each[1] else "unsigned"]),
)
def edge_table(request, random_table):
    edge, signed = request.param
    table = random_table(3, reads=2, memory_bits=2, signed_weights=signed, **edge)
    weights, word = table.weights.copy(), table.architecture.weight
    weights[0], weights[1] = word.highest, word.lowest if signed else 1
    return Table(table.architecture, weights, table.thresholds // 4)


def self_test(run, folder, files, status=0, main=MAIN):
    write_outputs(folder, {**files, "main.c": main}, command="test", force=True)
    run(
        folder,
        "gcc",
        "-std=c99",
        *STRICT,
        *SANITISED,
        *(name for name in [*files, "main.c"] if name.endswith(".c")),
    )
    assert run(folder, "./a.out", status=status) == ""


def on_emulated(*cases):
    return [f"{case}-{target}" for case in cases for target in EMULATED]


# An int has 32 bits on all but the AVR. Each target keeps the sums at the edge of its own int.
@pytest.mark.slow_cases(*on_emulated("*unsigned", "[3-9] *", "16 15 *"), "[45] *-host", "16 15 *-avr")
def test_sums_at_the_edges_of_each_type(edge_table, design_for, target):
    assert run_firmware(design_for(edge_table), target, symbols=20).failure is None


@pytest.mark.slow_cases("*unsigned", "* * * signed", "16 15 *")
def test_the_self_test_at_the_edges_of_each_type(edge_table, run, tmp_path):
    self_test(run, tmp_path, firmware_folder(Firmware(edge_table)))


@pytest.mark.slow_cases(
    "most reads-*",
    "most memory-host",
    "widest words-*",
    *on_emulated("most memory", "smallest", "no weights", "delay of one read", "asynchronous"),
)
@pytest.mark.quick_cases("wrapping-*")
def test_every_mode(matrix_design, design_for, target):
    table = matrix_design.table
    if is_large(table) and target in EMULATED:  # emulation is slow
        table = smaller(table)
    result = run_firmware(design_for(table), target, symbols=20)
    assert result.failure is None and result.symbols == 20 and result.directed_symbols > 10


@pytest.mark.slow_cases("most *", "widest words", "asynchronous", "no weights")
def test_the_self_tests_of_every_mode(matrix_design, run, tmp_path):
    table = matrix_design.table
    self_test(run, tmp_path, firmware_folder(Firmware(table)))
    self_test(
        run, tmp_path, firmware_folder(Firmware(smaller(table) if is_large(table) else table, loadable=True))
    )


def is_large(table):
    return table.weights.size > 200


def smaller(table):
    sizes = table.architecture
    sizes = replace(sizes, memory_bits=min(sizes.memory_bits, 9), reads=min(sizes.reads, 9))
    thresholds = table.thresholds[: sizes.states] * sizes.window // table.architecture.window
    return Table(sizes, table.weights[: sizes.states, : sizes.window], thresholds)


@pytest.mark.quick_cases("host")
def test_one_changed_word_fails(example, target, run, tmp_path):
    files = firmware_folder(Firmware(example.table))
    files["nanorx.c"] = files["nanorx.c"].replace("15, 12, 8, 7,", "15, 12, 8, 6,")
    result = run_firmware(example, target, symbols=10, sources=files)
    assert not result.passed and "the C gave bit 0, and the model bit 1" in result.failure
    if target == "host":
        self_test(run, tmp_path, files, status=1)


def test_a_program_that_stops_fails(example, need):
    need("cc")
    files = Firmware(example.table).files()
    files["nanorx.c"] = files["nanorx.c"].replace("count = 255u;", "__builtin_trap();")
    assert "stopped" in run_firmware(example, sources=files).failure


def test_the_avr_budget(example, need):
    need(*TOOLS["avr"])
    result = run_firmware(example, "avr")
    assert (
        result.passed
        and 48 < result.flash_bytes <= 256
        and 4 <= result.ram_bytes <= 8
        and 30 < result.cycles_per_read <= 84  # a count that overflows, in the read that decides
    )


@pytest.mark.parametrize("loadable", [False, True])
def test_a_long_avr_run_goes_on_from_program_to_program(example, need, monkeypatch, loadable):
    need(*TOOLS["avr"])
    monkeypatch.setitem(CHIPS, "avr", CHIPS["avr"]._replace(flash_bytes=8192))
    monkeypatch.setattr(avr, "CODE_BYTES", 0)
    design = example.with_values({"link.modulation": "mcsk", "receiver.delay": 1})
    assert run_firmware(design, "avr", symbols=50, loadable=loadable).passed


def test_a_loadable_table_on_each_target(random_table, design_for, target):
    table = random_table(1, True, reads=3, memory_bits=2, weight_bits=9, signed_weights=True)
    assert run_firmware(design_for(table), target, symbols=20, loadable=True).passed


def test_the_loader_takes_a_new_table_and_refuses_every_damaged_one(random_table, run, tmp_path):
    first, second = (random_table(seed, True, reads=2, memory_bits=1, signed_weights=True) for seed in (1, 4))
    other_size = random_table(1, True, reads=2, memory_bits=1, signed_weights=True, weight_bits=5)
    beyond = Table(second.architecture, second.weights, second.thresholds, second.next_state)
    object.__setattr__(beyond, "next_state", np.full((2, 2), 2))  # with a right CRC
    arrays = "".join(
        f"static uint8_t {name}[] = {{{', '.join(map(str, image(table)))}}};\n"
        for name, table in (("fresh", second), ("other", other_size), ("beyond", beyond))
    )
    main = f"""#include "nanorx.h"
        {arrays}
        int main(void) {{
            static nanorx_table_t table;
            for (unsigned i = 0; i < 8 * sizeof fresh; i++) {{
                fresh[i / 8] ^= (uint8_t)(1u << i % 8);
                if (nanorx_load(&table, fresh, sizeof fresh)) return 1;
                fresh[i / 8] ^= (uint8_t)(1u << i % 8);
            }}
            if (nanorx_load(&table, fresh, sizeof fresh - 1) || nanorx_load(&table, other, sizeof other))
                return 2;
            if (nanorx_load(&table, beyond, sizeof beyond) || table.thresholds[0] != 0) return 3;
            return !nanorx_load(&table, fresh, sizeof fresh) || table.thresholds[1] != {second.thresholds[1]};
        }}\n"""
    self_test(run, tmp_path, Firmware(first, loadable=True).files(), main=main)


def test_two_receivers_link_together_from_cpp(example, random_table, run, tmp_path):
    other = random_table(reads=2, memory_bits=1, modulation="mcsk", delay=1)
    files = firmware_folder(Firmware(example.table, "rx_a")) | firmware_folder(Firmware(other, "rx_b"))
    main = '#include "rx_a.h"\n#include "rx_b.h"\nint main() { return rx_a_selftest() || rx_b_selftest(); }\n'
    write_outputs(tmp_path, files | {"main.cpp": main}, command="test")
    sources = [name for name in files if name.endswith(".c")]
    run(tmp_path, "gcc", "-c", *sources)
    run(tmp_path, "g++", *STRICT, "main.cpp", *(name[:-1] + "o" for name in sources))
    run(tmp_path, "./a.out")
    kinds = {line.split()[-2] for line in run(tmp_path, "nm", "rx_a.o").splitlines()}
    assert kinds <= set("Ttr")  # no variable, and no call to a library
    run(tmp_path, "avr-g++", "-mmcu=atmega328p", "-Os", "-Wall", "-Werror", "-x", "c++", "main.cpp", *sources)


def test_the_avr_example(root, run, need, tmp_path):
    need(*TOOLS["avr"], "nanorx")
    shutil.copytree(root / "examples" / "avr", tmp_path / "avr", ignore=shutil.ignore_patterns("build"))
    assert "PASS: 256 bits" in run(tmp_path / "avr", "make")
