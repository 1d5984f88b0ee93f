"""The AVR chips that simavr stands in for, by target."""

from typing import NamedTuple


class Chip(NamedTuple):
    """`padding_bytes` of other data lie in flash before that of the C under test."""

    name: str
    flash_bytes: int
    ram_bytes: int
    padding_bytes: int = 0


CHIPS = {
    "avr": Chip("ATmega328P", flash_bytes=32 * 1024, ram_bytes=2048),
    # A pointer reaches only the first 64 KB, so behind that padding any read through one goes wrong.
    "avr-mega": Chip("ATmega2560", flash_bytes=256 * 1024, ram_bytes=8192, padding_bytes=64 * 1024),
}
