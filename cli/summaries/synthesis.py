"""A synthesis, for people and programs."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from nanorx.hdl_model import Synthesis


def synthesis_lines(result: "Synthesis") -> list[str]:
    from nanorx.hdl_model.synthesis import DEVICE

    clock = f"{result.fmax_mhz:g} MHz" if result.fmax_mhz else f"unknown: {result.note}"
    return [
        f"{DEVICE}: {result.lut4:,} LUT4s, {result.flip_flops:,} flip-flops, {result.block_rams} block RAMs, "
        f"{result.dsps} DSPs; highest clock {clock}",
        f"Generic: {result.gates:,} two-input gates and inverters, beside the flip-flops",
    ]
