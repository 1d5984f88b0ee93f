"""The tracking loops in C, on every target, and the check that compares them with the model."""

import pytest

from nanorx.sim.targets import plan, run_firmware

TOOLS = {
    "host": ["cc"],
    "avr": ["avr-gcc", "simavr"],
    "cortex-m0": ["arm-none-eabi-gcc"],
    "rv32": ["riscv64-unknown-elf-gcc"],
}
# The target, the table's keys, and those of its loops.
KINDS = {
    "timing": ("avr", {"reads": 1, "memory_bits": 1, "counter_bits": 5}, {"gain": False, "views": 4}),
    "gain": ("host", {"reads": 3, "memory_bits": 1, "signed_weights": True}, {"timing": False}),
    "mcsk": ("rv32", {"reads": 2, "memory_bits": 1, "modulation": "mcsk", "free_memory": True}, {"views": 2}),
    "mcsk with delay": ("host", {"reads": 1, "memory_bits": 1, "modulation": "mcsk", "delay": 1}, {}),
    "look-ahead": ("cortex-m0", {"reads": 1, "memory_bits": 1, "delay": 2, "accumulator_bits": 11}, {}),
    "wide levels": ("avr", {"reads": 1, "memory_bits": 0, "levels": 8, "counter_bits": 17}, {"views": 8}),
}


@pytest.fixture(autouse=True)
def short_cases(monkeypatch):
    monkeypatch.setattr(plan, "_WHOLE_EFFORT", plan.Effort(ticks=6000))


@pytest.mark.parametrize("kind", KINDS)
def test_the_c_equals_the_model(kind, random_table, with_random_loops, design_for, need):
    target, keys, loop_keys = KINDS[kind]
    need(*TOOLS[target])
    table = with_random_loops(random_table(**keys), **loop_keys)
    result = run_firmware(design_for(table), target, symbols=40)
    assert result.failure is None
    assert result.loops == [name for name in ("timing", "gain") if loop_keys.get(name, True)]
    assert result.symbols > 30
