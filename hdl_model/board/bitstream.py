"""From a top level to a bitstream, with Yosys, nextpnr and icepack."""

from dataclasses import dataclass

from nanorx.receiver import InputError
from nanorx.support.tools import scratch_folder

from ..synthesis import count_cells, cure, ice40_cells, place_and_route, shortage
from ..tools import ICEPACK, NEXTPNR
from .top_level import BOARD_TOP, PIN_FILE, TopLevel

BITSTREAM = f"{BOARD_TOP}.bin"


@dataclass(frozen=True)
class Bitstream:
    """One that meets timing at its board's clock. The cells are those of the whole top level."""

    data: bytes
    lut4: int
    flip_flops: int
    block_rams: int
    fmax_mhz: float


def bitstream(top: TopLevel) -> Bitstream:
    NEXTPNR.require()
    ICEPACK.require()
    board, device = top.board, top.board.device
    clock_mhz = board.clock_hz / 1e6
    refusal = f"this design does not fit the {board.name}'s {device.name}"
    files = top.files()
    with scratch_folder(files) as folder:
        cells = ice40_cells(folder, files, device, BOARD_TOP)
        if lacking := shortage(cells, device):
            raise InputError(f"{refusal}: {lacking}; {cure(top.core, device)}")
        placed = place_and_route(
            folder, device, "--pcf", PIN_FILE, "--freq", f"{clock_mhz}", "--asc", "top.asc"
        )
        if placed.fmax_mhz is None:
            raise InputError(f"{refusal}: {placed.note}; {cure(top.core, device)}")
        if placed.fmax_mhz <= clock_mhz:  # the figure is rounded
            raise InputError(
                f"this design reaches {placed.fmax_mhz:g} MHz, and the board's clock has {clock_mhz:g}; "
                'set core.multiplier = "serial", or use shorter words'
            )
        ICEPACK.output("top.asc", BITSTREAM, folder=folder)
        data = (folder / BITSTREAM).read_bytes()
    lut4, flip_flops, block_rams = (count_cells(cells, kind) for kind in ("SB_LUT4", "SB_DFF", "SB_RAM"))
    return Bitstream(data, lut4, flip_flops, block_rams, placed.fmax_mhz)
