"""Running on an ATmega328P in simavr, which counts cycles."""

import re
import struct
import subprocess
import threading
from pathlib import Path

import numpy as np

from nanorx.receiver import InputError
from nanorx.receiver.formats import Firmware
from nanorx.receiver.formats.image import intel_hex
from nanorx.receiver.formats.loop_code import loop_arrays
from nanorx.support.tools import Tool, package

from .build import broken
from .steps import Outcome, Script

SIMAVR = Tool("simavr", ("simavr",), "--target avr", package("simavr"), "")

FLASH_BYTES, CODE_BYTES = 32768, 4096
_RAM_BYTES = 2048
_LEAST_SCRIPT_BYTES = 512
_LINE_LENGTH = 128
_TIMEOUT_S = 300  # for a broken simavr; the watchdog ends an endless loop
_ORDER = struct.Struct("<HBB")  # `order_t` in templates/avr.c.j2
_CRASH = re.compile(r"CORE: \*\*\* ([A-Za-z ]+?) *(?:PC|$)|avr_sadly_crashed")


def free_flash(firmware: Firmware) -> int:
    """The bytes that are left beside the receiver, at least."""
    free = FLASH_BYTES - CODE_BYTES - len(firmware.image)
    if loops := firmware.table.loops:
        free -= CODE_BYTES + sum(each.values.size * each.word.stored.bits // 8 for each in loop_arrays(loops))
    return free - (CODE_BYTES if firmware.table.front_end else 0)


def require_room(firmware: Firmware) -> None:
    room = free_flash(firmware) - _RAM_BYTES
    if room < _LEAST_SCRIPT_BYTES or (firmware.loadable and 2 * len(firmware.image) > _RAM_BYTES - 256):
        raise InputError(
            f"a table of {len(firmware.image):,} bytes leaves no room for the test on an ATmega328P; "
            "use fewer memory bits or reads, or another target"
        )


def run_avr(program: Path, script: Script) -> Outcome:
    """The steps are in flash, so a long script takes several runs. Each starts with the RAM of the last."""
    code = _flash(program)
    room = FLASH_BYTES - len(code) - _ORDER.size - _RAM_BYTES
    if room < _LEAST_SCRIPT_BYTES:
        raise InputError(
            f"{len(code):,} bytes of code leave no room for the test on an ATmega328P; use another target"
        )
    ends = np.cumsum([0, *map(len, script.packed)])
    answers, ram, cycles = bytearray(), b"", 0
    while (start := len(answers)) < len(script.packed):
        steps = script.packed[start : np.searchsorted(ends, ends[start] + room, side="right") - 1]
        # A crash of the simulator loses the open line, so then go again with a line for each answer.
        for line_length in (_LINE_LENGTH, 1):
            order = _ORDER.pack(len(steps), line_length, bool(ram))
            text = _simulate(program.parent, code + order + ram + b"".join(steps))
            if not (crash := _CRASH.search(text)):
                break
        answers += _numbers(text, "{", "}")
        if crash:
            return Outcome(bytes(answers), f"stopped: {(crash[1] or 'a crash').lower()}")
        if stop := re.search(r"!([a-z :]+)!", text):
            return Outcome(bytes(answers), stop[1])
        if not (ending := re.search(r"#(\d+)#", text)):
            raise broken("simavr", text, SIMAVR.install)
        cycles = max(cycles, int(ending[1]))
        halves = _numbers(text, "(", ")")
        ram = bytes(high << 4 | low for high, low in zip(halves[::2], halves[1::2], strict=True))
    return Outcome(bytes(answers), cost=cycles)


def _flash(program: Path) -> bytes:
    from elftools.elf.elffile import ELFFile

    code = bytearray()
    with program.open("rb") as file:
        for segment in ELFFile(file).iter_segments("PT_LOAD"):
            if segment["p_filesz"] and segment["p_paddr"] < FLASH_BYTES:
                code = code.ljust(segment["p_paddr"], b"\xff") + segment.data()
    return bytes(code)


def _numbers(text: str, opening: str, closing: str) -> bytes:
    """The 6-bit numbers between two marks, each sent as a character from `0` up."""
    lines = re.findall(rf"\{opening}([0-o]*)\{closing}", text)
    return bytes(ord(character) - ord("0") for character in "".join(lines))


def _simulate(folder: Path, flash: bytes) -> str:
    """What the program sends to its serial port before it sleeps, and simavr's own messages."""
    (folder / "flash.hex").write_text(intel_hex(flash, 0), encoding="utf-8")
    command = [SIMAVR.require(), "-v", "-m", "atmega328p", "-f", "16000000", "flash.hex"]
    lines = []
    with subprocess.Popen(
        command,
        cwd=folder,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        errors="replace",
        encoding="utf-8",
    ) as process:
        timer = threading.Timer(_TIMEOUT_S, process.kill)
        timer.start()
        try:
            for line in process.stdout or ():
                lines.append(line)
                if _CRASH.search(line):  # simavr would wait for a debugger
                    break
        finally:
            timer.cancel()
            process.kill()
    return "".join(lines)
