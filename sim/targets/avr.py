"""Running on an ATmega328P in simavr, which counts cycles."""

import re
import subprocess
from pathlib import Path

from nanorx.golden.arrays import Integers
from nanorx.receiver import InputError
from nanorx.receiver.formats import Firmware
from nanorx.receiver.tools import Tool

from .build import COMPILERS, harness

SIMAVR = Tool("simavr", ("simavr",), "--target avr", "install it with `apt-get install simavr`", "")

_FLASH_BYTES, _RAM_BYTES, _CODE_BYTES = 32768, 2048, 4096


def require_room(firmware: Firmware) -> int:
    """The flash that is left for calls."""
    room = _FLASH_BYTES - _CODE_BYTES - len(firmware.image)
    if room < 1024 or (firmware.loadable and 2 * len(firmware.image) > _RAM_BYTES - 256):
        raise InputError(
            f"a table of {len(firmware.image):,} bytes leaves no room for the test on an ATmega328P; "
            "use fewer memory bits or reads, or another target"
        )
    return room


def run_avr(firmware: Firmware, calls: Integers, folder: Path) -> tuple[list[int], int]:
    """The calls are in flash, so a long run takes several programs, each starting where the last stopped."""
    size = require_room(firmware) // (calls.shape[1] * firmware.arrivals.bits // 8)
    answers: list[int] = []
    cycles, state = 0, ""
    for start in range(0, len(calls), size):
        source = harness(firmware, "avr.c", calls=calls[start : start + size].tolist(), state=state.split())
        (folder / "run-avr.c").write_text(source)
        COMPILERS["avr"].link(folder, "run-avr.c", f"{firmware.prefix}.c", output="run-avr.elf")
        text = simulate(folder / "run-avr.elf")
        answers += [ord(letter) - ord("A") for letter in "".join(re.findall(r"<([A-P]*)>", text))]
        if not (ending := re.search(r"end (\d+) state ([\d ]+);", text)):
            break
        cycles, state = max(cycles, int(ending[1])), ending[2]
    return answers, cycles


def simulate(program: Path) -> str:
    """What the program sends to its serial port before it sleeps, and simavr's own messages."""
    try:
        return SIMAVR.run(
            "-m", "atmega328p", "-f", "16000000", program.name, folder=program.parent, timeout_s=60
        ).stdout
    except subprocess.TimeoutExpired:
        return ""
