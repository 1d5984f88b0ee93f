"""A synthesis, for people and programs."""

from nanorx.hdl_model import CellArea, Core, Synthesis


def synthesis_lines(result: Synthesis, core: Core, device: str) -> list[str]:
    area = (
        f"{device}: {result.lut4:,} LUT4s, {result.flip_flops:,} flip-flops, {result.block_rams} block RAMs, "
        f"{result.dsps} DSPs"
    )
    if result.fits is False:
        lines = [area, f"DOES NOT FIT: {result.note}"]
    elif result.fmax_mhz:
        lines = [f"{area}; highest clock {result.fmax_mhz:g} MHz"]
    else:
        lines = [f"{area}; highest clock unknown: {result.note}"]
    beside = "the flip-flops and the table's memory" if core.clocked_table else "the flip-flops"
    if core.table.correlate:
        beside += " and the correlator's memory"
    return [*lines, f"Generic: {result.gates:,} two-input gates and inverters, beside {beside}"]


def cell_lines(result: CellArea, library: str) -> list[str]:
    return [
        f"{library}: {result.gate_equivalents:,} gate equivalents; an area of {result.area:,.10g} in "
        f"{result.cells:,} cells, {result.flip_flops:,} of them flip-flops",
        f"A two-input NAND has an area of {result.nand_area:g}. Wires, clock tree and pads are left out.",
    ]
