"""Constants in an AVR's flash: beyond the first 64 KB, across that line, and too large for one array."""

import re

import pytest
from elftools.elf.elffile import ELFFile

from nanorx.receiver import InputError
from nanorx.receiver.formats import Firmware, table_files
from nanorx.sim.targets import firmware_folder, plan, run_firmware, selftest
from nanorx.sim.targets.build import symbols
from nanorx.support.outputs import write_outputs

pytestmark = pytest.mark.seconds

NEAR_BYTES = 0x10000
STRICT = ["-Wall", "-Wextra", "-Wconversion", "-pedantic", "-Werror"]
# It sends what the self-test returns, and then ends the simulation.
MAIN = """#include <avr/io.h>
#include <avr/sleep.h>
#include "nanorx.h"
static void put(uint8_t byte) { while (!(UCSR0A & 1 << UDRE0)) {} UDR0 = byte; }
int main(void)
{
    UCSR0B = 1 << TXEN0;
    put('=');
    put(nanorx_selftest() == 0 ? 'Y' : 'N');
    put('\\n');
    sleep_cpu();
    return 0;
}
"""


@pytest.fixture(autouse=True)
def tools_and_short_cases(need, monkeypatch):
    need("avr-gcc", "simavr")
    monkeypatch.setattr(plan, "_WHOLE_EFFORT", plan.Effort(ticks=4000))
    monkeypatch.setattr(selftest, "_EFFORT", selftest._EFFORT._replace(ticks=2000))


def with_near_reads(files, name):
    assert files[name].count("#if FLASHEND > 0xffff") == 1
    return files | {name: files[name].replace("#if FLASHEND > 0xffff", "#if 0")}


def test_the_example_behind_64_kb_passes_and_fails_with_near_reads(example):
    files = firmware_folder(Firmware(example.table))
    far, near_table, near_self_test = (
        run_firmware(example, "avr-mega", symbols=20, sources=sources)
        for sources in (files, *(with_near_reads(files, name) for name in ("nanorx.c", "nanorx_selftest.c")))
    )
    assert far.passed and far.self_test
    assert "the C gave bit 0, and the model bit 1" in near_table.failure
    assert near_self_test.self_test is False


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["general", "loops and wake"])
def test_each_kind_of_array_behind_64_kb(
    kind, random_table, with_random_loops, with_random_front_end, design_for
):
    if kind == "general":  # with words of 16 and 64 bits
        keys = {"counter_bits": 20, "weight_bits": 16, "signed_weights": True, "levels": 4, "zones": 5}
        table = random_table(3, free_memory=True, free_symbols=True, reads=2, memory_bits=1, **keys)
    else:
        table = with_random_loops(random_table(reads=1, memory_bits=1), views=2)
        table = with_random_front_end(table, preamble=3)
    assert run_firmware(design_for(table), "avr-mega", symbols=20).failure is None


@pytest.mark.parametrize(
    ("array", "before_the_line", "compiler"),
    [
        ("thresholds", 7, ["avr-gcc", "-std=c99", "-Os"]),  # an odd number, so that a word is split
        ("weights", 13, ["avr-g++", "-std=c++11", "-O0"]),
        ("bench_script", 1001, ["avr-g++", "-std=gnu++11", "-O2", "-flto"]),
    ],
    ids=["C", "C++ unoptimised", "C++ with LTO"],
)
def test_an_array_across_the_64_kb_line(array, before_the_line, compiler, example, run, tmp_path):
    files = firmware_folder(Firmware(example.table)) | {"main.c": MAIN}
    write_outputs(tmp_path, files, command="test")
    sources = [name for name in files if name.endswith(".c")]
    run(tmp_path, *compiler, "-mmcu=atmega2560", *STRICT, "-c", *sources)

    def link(padding):
        """Returns where the array lands."""
        (tmp_path / "padding.s").write_text(f'.section .progmem.data, "a"\n.fill {padding}, 1, 0\n')
        objects = [name.replace(".c", ".o") for name in sources]
        run(tmp_path, "avr-gcc", *compiler[2:], "-mmcu=atmega2560", "padding.s", *objects, "-o", "main.elf")
        with (tmp_path / "main.elf").open("rb") as file:
            return next(each["st_value"] for name, each in symbols(ELFFile(file)).items() if array in name)

    wanted = NEAR_BYTES - before_the_line
    assert link(wanted - link(0)) == wanted
    assert "=Y" in run(tmp_path, "simavr", "-m", "atmega2560", "-f", "16000000", "main.elf")


@pytest.fixture(scope="module")
def large(random_table):
    """Its weights are one byte too many for avr-gcc."""
    return random_table(reads=32, memory_bits=10)


def test_a_table_too_long_for_one_array_gives_each_word(large, run, tmp_path):
    """The program folds every weight in order into one number, from pieces on both sides of 64 KB."""
    expected = 0
    for weight in large.weights.ravel().tolist():
        expected = (expected * 31 + weight) % 2**16
    fold = f"""#include "nanorx.c"
        uint16_t nanorx_selftest(void) {{
            uint16_t folded = 0;
            for (uint16_t state = 0; state < 1024; state++)
                for (uint16_t read = 0; read < 32; read++)
                    folded = (uint16_t)(folded * 31u + weights_at(state, read));
            return folded != {expected}u;
        }}\n"""
    padding = '.section .progmem.data, "a"\n.fill 40000, 1, 0\n'
    files = Firmware(large).files() | {"main.c": MAIN, "fold.c": fold, "padding.s": padding}
    write_outputs(tmp_path, files, command="test")
    run(tmp_path, "avr-gcc", "-mmcu=atmega644", "-Os", "-std=c99", *STRICT, "-c", "nanorx.c")
    run(tmp_path, "avr-gcc", "-mmcu=atmega2560", "-Os", "padding.s", "main.c", "fold.c", "-o", "main.elf")
    assert "=Y" in run(tmp_path, "simavr", "-m", "atmega2560", "-f", "16000000", "main.elf")


@pytest.mark.slow
@pytest.mark.parametrize("target", ["host", "avr-mega"])
def test_a_table_too_long_for_one_array_equals_the_model(large, design_for, target):
    assert run_firmware(design_for(large), target, symbols=20).failure is None


def test_a_table_too_large_for_the_test_is_refused_with_its_size_and_the_cure(large, design_for):
    with pytest.raises(InputError, match=r"36,864 bytes .* flash of an ATmega328P; use --target avr-mega"):
        run_firmware(design_for(large), "avr")
    with pytest.raises(InputError, match=r"RAM of an ATmega2560; use --target cortex-m0, or lower"):
        run_firmware(design_for(large), "avr-mega", loadable=True)


def test_the_compiler_names_the_size_and_the_cure(large, random_table, run, tmp_path):
    huge = random_table(reads=25, memory_bits=12, weight_bits=17)
    for chip, files, source, words in (
        ("atmega328p", Firmware(large).files(), "nanorx.c", "36864 bytes, more than this chip's flash; use"),
        ("atmega2560", Firmware(huge).files(), "nanorx.c", "425984 bytes, more than this chip's flash; use"),
        ("atmega2560", Firmware(large, loadable=True).files(), "nanorx.c", "RAM; leave out --loadable"),
        ("atmega2560", table_files(large, ["c"]), "nanorx_table.h", "32768 bytes, more than an AVR's RAM"),
    ):
        write_outputs(tmp_path, files, command="test", force=True)
        output = run(tmp_path, "avr-gcc", f"-mmcu={chip}", "-fsyntax-only", "-xc", source, status=1)
        assert words in re.search(r"error: .*", output)[0] and output.count("\n") < 20
        run(tmp_path, "gcc", "-fsyntax-only", "-xc", source)
