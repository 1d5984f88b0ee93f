"""Area and clock against the sizes, and the firmware on each target. These need all the outside tools."""

from dataclasses import replace

import numpy as np
from common import EXAMPLE, EXAMPLE_PATH, table

from nanorx.hdl_model import Core, synthesise
from nanorx.receiver import load_design
from nanorx.receiver.table.front_end import SensorConstants
from nanorx.sim.targets import run_firmware

KEYS = ("reads", "memory_bits", "counter_bits", "weight_bits")
SIZES = [(4, 3, 8, 4), (1, 3, 8, 1), (2, 3, 8, 4), (8, 3, 8, 4), (16, 3, 8, 4), (4, 0, 8, 4), (4, 5, 8, 4)]
SIZES += [(4, 3, 8, 2), (4, 3, 8, 8), (4, 3, 5, 4), (4, 3, 12, 4)]
AREA_COLUMNS = ["parallel: LUT4s", "flip-flops", "MHz", "serial: LUT4s", "flip-flops", "MHz"]


def area(design, table=None):
    cells = []
    for multiplier in ("parallel", "serial"):
        core = Core.from_design(design.with_values({"core.multiplier": multiplier}))
        result = synthesise(replace(core, table=table or core.table))
        cells += [result.lut4, result.flip_flops, f"{result.fmax_mhz:.0f}"]
    return cells


def areas():
    for sizes in SIZES:
        values = {f"receiver.{key}": size for key, size in zip(KEYS, sizes, strict=True)}
        yield *sizes, *area(EXAMPLE.with_values(values))


def four_zones():
    """Synthesis would remove the empty zones of a derived table, so fill them as a search might."""
    table = EXAMPLE.table.with_zones(4)
    thresholds = np.outer(EXAMPLE.table.thresholds, [7, 8, 9]) // 8
    next_state = np.random.default_rng(1).integers(table.architecture.states, size=table.next_state.shape)
    return EXAMPLE.with_table(table.with_parts(thresholds=thresholds, next_state=next_state))


def general_areas():
    four_levels = {"link.levels": [0, 100, 250, 450], "receiver.memory_bits": 4}
    yield "4 levels", *area(EXAMPLE.with_values(four_levels))
    yield "4 zones", *area(four_zones())
    yield "look-ahead", *area(EXAMPLE.with_values({"receiver.delay": 1}))


def table_memories():
    """With the serial multiplier, so that the table is most of the difference."""
    for memory_bits, memories in (
        (5, ("ram", "block_ram")),
        (9, ("rom", "block_rom")),
        (12, ("block_rom", "block_ram")),
    ):
        for memory in memories:
            keys = {
                "receiver.memory_bits": memory_bits,
                "core.table_memory": memory,
                "core.multiplier": "serial",
            }
            result = synthesise(Core.from_design(EXAMPLE.with_values(keys)))
            assert result.fits
            cells = result.lut4, result.flip_flops, result.block_rams
            yield memory_bits, f"`{memory}`", *cells, f"{result.fmax_mhz:.0f}"


def tracking_areas():
    for name, timing, gain in (("timing", True, False), ("gain", False, True), ("both", True, True)):
        yield name, *area(EXAMPLE.with_values({"tracking.timing": timing, "tracking.gain": gain}))


def front_end_areas():
    design = load_design(EXAMPLE_PATH.with_name("packets.toml"))
    sensor = SensorConstants(bits=11, multiplier=173, shift=11)
    both = replace(design.table.front_end, sensor=sensor)
    yield "pulses and wake", *area(design)
    yield "samples and wake", *area(design, design.table.with_parts(front_end=both))
    always_awake = design.table.with_parts(front_end=replace(both, wake=None))
    yield "samples alone", *area(design, always_awake)


def loops_on_avr():
    for timing, gain in ((False, False), (True, False), (False, True), (True, True)):
        design = EXAMPLE.with_values({"tracking.timing": timing, "tracking.gain": gain})
        result = run_firmware(design, "avr")
        assert result.passed
        loops = " and ".join(result.loops) or "none"
        yield loops, result.flash_bytes, result.ram_bytes, result.stack_bytes, result.cycles_per_read


def targets():
    for target in ("host", "avr", "avr-mega", "cortex-m0", "rv32"):
        result = run_firmware(EXAMPLE, target)
        assert result.passed
        cost = (
            f"{result.cycles_per_read} cycles"
            if result.cycles_per_read
            else f"{result.instructions_per_read} instructions"
        )
        yield (
            target,
            result.flash_bytes,
            result.ram_bytes,
            result.stack_bytes,
            "" if target == "host" else cost,
        )


if __name__ == "__main__":
    table(["N", "B", "counter", "weight", *AREA_COLUMNS], areas())
    table(["core", *AREA_COLUMNS], general_areas())
    table(["B", "`table_memory`", "LUT4s", "flip-flops", "block RAMs", "MHz"], table_memories())
    table(["loops", *AREA_COLUMNS], tracking_areas())
    table(["front end", *AREA_COLUMNS], front_end_areas())
    table(["target", "flash bytes", "RAM bytes", "stack bytes", "slowest read"], targets())
    table(["loops", "flash bytes", "RAM bytes", "stack bytes", "cycles of the slowest call"], loops_on_avr())
