"""The core in standard cells and on the boards, and the smallest receiver that `tune` finds.

It needs Yosys, nextpnr, icepack and Debian's qflow-tech-osu018.
"""

import tempfile

from common import EXAMPLE, EXAMPLE_PATH, command
from figures import record

from nanorx.hdl_model import Core, cell_area, synthesise
from nanorx.hdl_model.board.bitstream import bitstream
from nanorx.hdl_model.board.boards import BOARDS
from nanorx.hdl_model.board.top_level import TopLevel
from nanorx.receiver import load_design
from nanorx.sim.rates import analyse

LIBERTY = "/usr/share/qflow/tech/osu018/osu018_stdcells.lib"


def sizes_of(design):
    core = Core.from_design(design)
    sizes, on_fpga = core.sizes, synthesise(core, place=False)
    words = (sizes.reads, sizes.memory_bits, sizes.counter_bits, sizes.weight_bits, sizes.accumulator.bits)
    loss = analyse(design).ber / analyse(EXAMPLE, "golden").ber
    gates = cell_area(core, LIBERTY).gate_equivalents
    return ", ".join(map(str, words)), f"{loss:.3f}", on_fpga.lut4, on_fpga.flip_flops, gates


def receivers():
    yield "the example", *sizes_of(EXAMPLE)
    yield "with the serial multiplier", *sizes_of(EXAMPLE.with_values({"core.multiplier": "serial"}))
    with tempfile.TemporaryDirectory() as folder:
        command("tune", EXAMPLE_PATH, "--set=core.multiplier=serial", "--max-loss", 1.1, "--out", folder)
        yield "the smallest", *sizes_of(load_design(f"{folder}/design.toml"))


def boards():
    for name in ("design.toml", "packets.toml"):
        for board in BOARDS.values():
            built = bitstream(TopLevel.of(load_design(EXAMPLE_PATH.with_name(name)), board, 115200))
            yield f"`{name}`", board.name, built.lut4, built.flip_flops, f"{built.fmax_mhz:.0f}"


if __name__ == "__main__":
    record(
        "The smallest receiver",
        """For the example's link, with an outside read strobe. The smallest is what `nanorx tune --max-loss
        1.1` finds with the serial multiplier. The loss is the error rate over that of the example's golden,
        by analysis. Gate equivalents are from `synth --liberty`, with Yosys 0.23 and OSU's 0.18 µm cells.""",
        [
            "core",
            "reads; memory, counter, weight and sum bits",
            "loss",
            "LUT4s",
            "flip-flops",
            "gate equivalents",
        ],
        receivers(),
    )
    record(
        "Area on a board",
        """`nanorx board` on two examples: the whole top level, with its printer and UART. Each also takes
        one block RAM, and needs 12 MHz.""",
        ["design", "board", "LUT4s", "flip-flops", "MHz"],
        boards(),
    )
