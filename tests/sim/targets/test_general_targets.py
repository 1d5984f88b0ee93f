"""The C of tables with more levels, more zones and look-ahead."""

from dataclasses import replace

import numpy as np
import pytest

from nanorx.receiver import Table
from nanorx.receiver.formats import Firmware
from nanorx.receiver.formats.image import image
from nanorx.sim.targets import UserC, firmware_folder, run_firmware
from nanorx.sim.targets.plan import plan_for
from nanorx.support.outputs import write_outputs

pytestmark = pytest.mark.seconds

ADAPTER = """#include "nanorx.h"
#include "nanorx_adapter.h"
NANORX_ADAPTER_STATE(nanorx_receiver_t)
void nanorx_adapter_init(void *state) { nanorx_init(state); }
void nanorx_adapter_align(void *state) { nanorx_align(state); }
int nanorx_adapter_read(void *state, const uint32_t *arrivals) { return nanorx_read(state, arrivals[0]); }
"""


@pytest.fixture(scope="module")
def table(random_table):
    """Every part of the general table at once, and small."""
    keys = {"reads": 2, "memory_bits": 1, "counter_bits": 4, "delay": 1, "signed_weights": True}
    return random_table(3, free_memory=True, free_symbols=True, levels=4, zones=5, **keys)


def edited(files, old, new):
    assert old in files["nanorx.c"]
    return files | {"nanorx.c": files["nanorx.c"].replace(old, new)}


def test_each_kind_with_a_16_bit_int(general_design, need):
    need("avr-gcc", "simavr")
    result = run_firmware(general_design, "avr", symbols=20)
    assert result.failure is None and result.symbols == 20 and result.coverage.missed == 0


@pytest.mark.parametrize(
    ("target", "compiler", "loadable"),
    [
        ("host", "cc", True),
        ("cortex-m0", "arm-none-eabi-gcc", False),
        ("rv32", "riscv64-unknown-elf-gcc", False),
    ],
)
def test_the_other_targets_and_the_self_test(table, design_for, need, target, compiler, loadable):
    need(compiler)
    files = firmware_folder(Firmware(table, loadable=loadable))
    result = run_firmware(design_for(table), target, symbols=20, loadable=loadable, sources=files)
    assert result.failure is None and result.self_test


def test_the_self_test_sees_each_threshold_move_by_one(random_table, run, tmp_path):
    table = random_table(7, reads=3, memory_bits=1, counter_bits=5, levels=4)
    table = table.with_parts(weights=[[15, 11, 10], [14, 9, 12]])  # with no common factor, any sum can come
    main = '#include "nanorx.h"\nint main(void) { return nanorx_selftest() != 0; }\n'
    write_outputs(tmp_path, firmware_folder(Firmware(table)) | {"main.c": main}, command="test")
    run(tmp_path, "gcc", "-c", "main.c", "nanorx_selftest.c")
    steps = np.eye(table.thresholds.size, dtype=int).reshape(-1, *table.thresholds.shape)
    for step in (0 * steps[0], *steps, *-steps):
        moved = table.with_parts(thresholds=table.thresholds + step)
        (tmp_path / "nanorx.c").write_text(Firmware(moved).files()["nanorx.c"])
        run(tmp_path, "gcc", "nanorx.c", "main.o", "nanorx_selftest.o")
        run(tmp_path, "./a.out", status=int(step.any()))


def test_the_verdict_names_thresholds_that_no_sum_met(table):
    def gaps(weights):
        one_state = Table(replace(table.architecture, memory_bits=0, zones=4), [weights], [[10, 31, 50]])
        return plan_for(Firmware(one_state), np.random.default_rng(1)).gaps

    assert gaps([4, 3, -1, 2]) == []
    assert gaps([4, 6, -2, 2]) == ["a sum on, or just above, 3 of 3 thresholds"]


def test_a_users_own_decoder_must_give_the_gray_code(table, design_for, need, tmp_path):
    need("cc")
    files = Firmware(table).files() | {"adapter.c": ADAPTER}
    failures = []
    for sources in (files, edited(files, "symbol ^ symbol >> 1", "symbol")):
        write_outputs(tmp_path, sources, command="test")
        user = UserC([tmp_path / name for name in sources])
        failures.append(run_firmware(design_for(table), symbols=20, user=user).failure)
    assert failures[0] is None
    assert "gave bits 10, and the model bits 11" in failures[1] or "11, and the model bits 10" in failures[1]


@pytest.mark.parametrize("left", [1, -1])
def test_a_sum_that_an_align_leaves_off_by_one(table, design_for, need, left):
    need("cc")
    table = table.with_parts(weights=[[4, 3, -1, 2]] * 2, thresholds=[[10, 21, 30, 41]] * 2)
    files = edited(
        Firmware(table).files(), "0;\n    }\n    receiver->sum = 0;", f"0; }} receiver->sum = {left};"
    )
    assert "random mix" in run_firmware(design_for(table), symbols=1, sources=files).failure


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("i > 0 && word <", "i > 2 && word <", "threshold 0 of state 0 is above the next"),
        ("word > 3u", "word > 4u", "4 as word 0 of symbols"),
        (
            "u, 4)) {",
            "u, 5)) {",
            "the design's image: the C stopped",
        ),  # a byte too many, which is shifted out
    ],
)
def test_a_careless_loader_fails(table, design_for, need, old, new, message):
    need("cc")
    files = edited(Firmware(table, loadable=True).files(), old, new)
    assert message in run_firmware(design_for(table), symbols=1, loadable=True, sources=files).failure


def test_a_loader_refuses_another_kind_of_table_of_the_same_length(random_table, run, tmp_path):
    def made(**keys):
        return random_table(2, **{"reads": 1, "memory_bits": 0, "accumulator_bits": 8} | keys)

    own = made(levels=4, zones=5)
    tables = [own, made(levels=2, zones=5), made(levels=4, zones=6), made(levels=4, zones=5, delay=1)]
    assert len({len(image(each)) for each in tables}) == 1
    images = ", ".join("{" + ", ".join(map(str, image(each))) + "}" for each in tables)
    main = f"""#include <stdio.h>
        #include "nanorx.h"
        static const uint8_t images[][NANORX_IMAGE_BYTES] = {{{images}}};
        int main(void) {{
            nanorx_table_t table;
            for (int i = 0; i < 4; i++) printf("%d", nanorx_load(&table, images[i], NANORX_IMAGE_BYTES));
        }}"""
    write_outputs(tmp_path, Firmware(own, loadable=True).files() | {"main.c": main}, command="test")
    run(tmp_path, "gcc", "main.c", "nanorx.c")
    assert run(tmp_path, "./a.out") == "1000"


def test_a_saturated_count_that_reaches_no_decision_is_seen_in_the_sum(example, need):
    need("cc")
    files = edited(Firmware(example.table).files(), "count = 255u;", "count = 254u;")
    assert "another sum than the model's" in run_firmware(example, symbols=1, sources=files).failure
