"""The iCE40 FPGAs that synthesis can aim at."""

from typing import NamedTuple

from nanorx.receiver import InputError


class Device(NamedTuple):
    """`key` is nextpnr's name. A logic cell has a LUT4 and a flip-flop. `pins` are those for users."""

    key: str
    logic_cells: int
    block_rams: int
    package: str
    pins: int

    @property
    def name(self) -> str:
        return f"iCE40 {self.key.upper()}"


DEVICES = {
    device.key: device
    for device in (
        Device("lp384", 384, 0, "qn32", 21),
        Device("lp1k", 1280, 16, "cm121", 95),
        Device("hx1k", 1280, 16, "tq144", 96),
        Device("up5k", 5280, 30, "sg48", 39),
        Device("lp8k", 7680, 32, "cm225", 178),
        Device("hx8k", 7680, 32, "ct256", 206),
    )
}
DEFAULT_DEVICE = "hx8k"


def device_named(name: str) -> Device:
    """As nextpnr or the chip's label has it: `up5k` or `iCE40UP5K`."""
    key = name.lower().removeprefix("ice40").strip(" -_")
    if key not in DEVICES:
        raise InputError(f"the device is {name!r}; give one of {', '.join(DEVICES)}")
    return DEVICES[key]
