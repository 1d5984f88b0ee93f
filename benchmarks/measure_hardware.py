"""Area and clock against the sizes, and the firmware on each target. These need all the outside tools."""

from dataclasses import replace

import numpy as np
from common import EXAMPLE, EXAMPLE_PATH
from figures import record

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
    yield "pulses, wake and correlate", *area(design.with_values({"tracking.correlate": True}))
    yield "samples and wake", *area(design, design.table.with_parts(front_end=both))
    always_awake = design.table.with_parts(front_end=replace(both, wake=None))
    yield "samples alone", *area(design, always_awake)


def avr_designs():
    one_read = EXAMPLE.with_values({"receiver.reads": 1})
    levels = {"link.levels": [0, 100, 250, 450], "receiver.memory_bits": 4, "receiver.counter_bits": 10}
    yield "4 levels", EXAMPLE.with_values(levels)
    zones = {"link.slot_s": 0.25, "link.levels": [0, 500], "channel.noise_rate": 0.4, "receiver.zones": 4}
    yield "4 zones", one_read.with_values(zones)
    ahead = {"link.slot_s": 0.05, "link.levels": [0, 10000], "receiver.delay": 1}
    wide = {"receiver.counter_bits": 14, "receiver.weight_bits": 10}
    yield "look-ahead", one_read.with_values(ahead | wide)
    yield "timing loop", EXAMPLE.with_values({"tracking.timing": True})
    yield "gain loop", EXAMPLE.with_values({"tracking.gain": True})
    yield "both loops", EXAMPLE.with_values({"tracking.timing": True, "tracking.gain": True})
    packets = load_design(EXAMPLE_PATH.with_name("packets.toml"))
    yield "wake on counts", packets
    yield "wake and correlate", packets.with_values({"tracking.correlate": True})


def on_avr():
    for name, design in avr_designs():
        result = run_firmware(design, "avr")
        assert result.passed
        yield name, result.flash_bytes, result.ram_bytes, result.stack_bytes, result.cycles_per_read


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
    record(
        "Area and clock",
        """`nanorx synth` with Yosys 0.23 and nextpnr 0.4, for the example's link and an outside read
        strobe. The first row is the example. No core on this page uses a DSP. A change in the Verilog
        that leaves its logic alone can move the LUT4s by 10 % and the clock by 13 %.""",
        ["reads", "memory bits", "counter bits", "weight bits", *AREA_COLUMNS],
        areas(),
    )
    record(
        "Area with more levels, zones and look-ahead",
        """The example with levels `[0, 100, 250, 450]` and 4 memory bits; with thresholds an eighth apart
        and a random `next_state`; and with `delay = 1`.""",
        ["core", *AREA_COLUMNS],
        general_areas(),
    )
    record(
        "Area with block RAM",
        """The example with more states and the serial multiplier. At 12 memory bits, one more bit in each
        weight would not fit the device.""",
        ["memory bits", "`table_memory`", "LUT4s", "flip-flops", "block RAMs", "MHz"],
        table_memories(),
    )
    record(
        "Area with loops",
        """The whole core of the example, with loops. They spend flip-flops and carry chains to save
        LUT4s, so they fill more logic cells than they have LUT4s.""",
        ["loops", *AREA_COLUMNS],
        tracking_areas(),
    )
    record(
        "Area with a front end",
        """The whole core of `examples/packets.toml`. Samples add a sensor with 11 bits and a multiplier
        of 173.""",
        ["front end", *AREA_COLUMNS],
        front_end_areas(),
    )
    record(
        "Firmware on each target",
        """`nanorx firmware` on the example, with avr-gcc 5.4 and gcc 12. [The firmware
        page](firmware.md#size-and-speed) defines the columns.""",
        ["target", "flash bytes", "RAM bytes", "stack bytes", "slowest read"],
        targets(),
    )
    record(
        "Firmware of other designs",
        """The same on `avr`. The script has each design's keys. With both loops the aim is 1,024 bytes of
        flash and 32 of RAM.""",
        ["design", "flash bytes", "RAM bytes", "stack bytes", "cycles of the slowest call"],
        on_avr(),
    )
