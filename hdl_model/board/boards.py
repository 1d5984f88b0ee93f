"""What nanorx knows of each board."""

from typing import NamedTuple

from ..devices import DEVICES, Device


class Pin(NamedTuple):
    """A pin of the FPGA's package, and where to find it on the board."""

    number: int
    place: str


class Board(NamedTuple):
    """`pulses` has a pin for each molecule type. `lit` is the level at which an LED shines."""

    name: str
    device: Device
    clock_hz: int
    clock: Pin
    serial: Pin
    pulses: tuple[Pin, Pin]
    start: Pin
    green: Pin
    red: Pin
    lit: int


BOARDS = {
    # As in icebreaker/icebreaker.pcf of its makers' icebreaker-fpga/icebreaker-verilog-examples.
    "icebreaker": Board(
        name="iCEBreaker",
        device=DEVICES["up5k"],
        clock_hz=12_000_000,
        clock=Pin(35, "the oscillator"),
        serial=Pin(9, "the USB serial port"),
        pulses=(Pin(4, "PMOD 1A, pin 1"), Pin(2, "PMOD 1A, pin 2")),
        start=Pin(47, "PMOD 1A, pin 3"),
        green=Pin(37, "the green LED"),
        red=Pin(11, "the red LED"),
        lit=0,
    ),
    # As in icestick.py of amaranth-lang/amaranth-boards. All but the PMOD are also in YosysHQ/icestorm.
    "icestick": Board(
        name="iCEstick",
        device=DEVICES["hx1k"],
        clock_hz=12_000_000,
        clock=Pin(21, "the oscillator"),
        serial=Pin(8, "the USB serial port"),
        pulses=(Pin(78, "PMOD J2, pin 1"), Pin(79, "PMOD J2, pin 2")),
        start=Pin(80, "PMOD J2, pin 3"),
        green=Pin(95, "LED D5"),
        red=Pin(99, "LED D1"),
        lit=1,
    ),
}
