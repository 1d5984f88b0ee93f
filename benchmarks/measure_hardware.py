"""Area and clock against the sizes, and the firmware on each target. These need all the outside tools."""

from common import EXAMPLE, table

from nanorx.hdl_model import Core, synthesise
from nanorx.sim.targets import run_firmware

KEYS = ("reads", "memory_bits", "counter_bits", "weight_bits")
SIZES = [(4, 3, 8, 4), (1, 3, 8, 1), (2, 3, 8, 4), (8, 3, 8, 4), (16, 3, 8, 4), (4, 0, 8, 4), (4, 5, 8, 4)]
SIZES += [(4, 3, 8, 2), (4, 3, 8, 8), (4, 3, 5, 4), (4, 3, 12, 4)]


def areas():
    for sizes in SIZES:
        design, cells = (
            EXAMPLE.with_values({f"receiver.{key}": size for key, size in zip(KEYS, sizes, strict=True)}),
            [],
        )
        for multiplier in ("parallel", "serial"):
            result = synthesise(Core.from_design(design.with_values({"core.multiplier": multiplier})))
            cells += [result.lut4, result.flip_flops, f"{result.fmax_mhz:.0f}"]
        yield *sizes, *cells


def targets():
    for target in ("host", "avr", "cortex-m0", "rv32"):
        result = run_firmware(EXAMPLE, target)
        assert result.passed
        cost = (
            f"{result.cycles_per_read} cycles"
            if target == "avr"
            else f"{result.instructions_per_read} instructions"
        )
        yield (
            target,
            result.flash_bytes,
            result.ram_bytes,
            result.stack_bytes,
            "" if target == "host" else cost,
        )


table(
    [
        "N",
        "B",
        "counter",
        "weight",
        "parallel: LUT4s",
        "flip-flops",
        "MHz",
        "serial: LUT4s",
        "flip-flops",
        "MHz",
    ],
    areas(),
)
table(["target", "flash bytes", "RAM bytes", "stack bytes", "slowest read"], targets())
