"""Running on an AVR in simavr, which counts cycles."""

import re
import struct
import subprocess
import threading
from pathlib import Path

import numpy as np

from nanorx.receiver import InputError
from nanorx.receiver.formats import Firmware
from nanorx.receiver.formats.flash import SMALLER_TABLE
from nanorx.receiver.formats.image import intel_hex
from nanorx.support.tools import Tool, package

from .build import broken
from .chips import CHIPS, Chip
from .steps import Answers, Script

SIMAVR = Tool("simavr", ("simavr",), "--target avr", package("simavr"), "")

CODE_BYTES = 4096  # allowed for each of the decoder with its test, the loops and the front end
_STACK_BYTES = 256
_MOST_STEPS = 0xFFFF  # in one order
_LEAST_SCRIPT_BYTES = 512
_LINE_LENGTH = 128
_TIMEOUT_S = 300  # for a broken simavr; the watchdog ends an endless loop
_ORDER = struct.Struct("<HBB")  # `order_t` in templates/avr.c.j2
_CRASH = re.compile(r"CORE: \*\*\* ([A-Za-z ]+?) *(?:PC|$)|avr_sadly_crashed")


def free_flash(firmware: Firmware, chip: Chip) -> int:
    """The bytes that are left beside the receiver, at least."""
    parts = 1 + bool(firmware.table.loops) + bool(firmware.table.front_end)
    image_bytes = len(firmware.image) if firmware.loadable else 0
    return chip.flash_bytes - chip.padding_bytes - parts * CODE_BYTES - firmware.constant_bytes - image_bytes


def require_room(firmware: Firmware, chip: Chip) -> None:
    if _has_room(firmware, chip):
        return
    larger = [target for target, other in CHIPS.items() if _has_room(firmware, other)]
    size, memory = (len(firmware.image), "RAM") if firmware.loadable else (firmware.constant_bytes, "flash")
    raise InputError(
        f"a table of {size:,} bytes leaves no room for the test in the {memory} of an {chip.name}; "
        f"use --target {larger[0] if larger else 'cortex-m0'}, or {SMALLER_TABLE}"
    )


def _has_room(firmware: Firmware, chip: Chip) -> bool:
    # A loadable receiver's test keeps an image in RAM beside the table.
    if firmware.loadable and 2 * len(firmware.image) > chip.ram_bytes - _STACK_BYTES:
        return False
    return free_flash(firmware, chip) - chip.ram_bytes >= _LEAST_SCRIPT_BYTES


def run_avr(program: Path, script: Script, target: str = "avr") -> Answers:
    """The steps are in flash, so a long script takes several runs. Each starts with the RAM of the last."""
    chip = CHIPS[target]
    code = _flash(program, chip)
    room = chip.flash_bytes - len(code) - _ORDER.size - chip.ram_bytes
    if room < _LEAST_SCRIPT_BYTES:
        raise InputError(
            f"{len(code):,} bytes of code leave no room for the test on an {chip.name}; use another target"
        )
    room = min(room, _MOST_STEPS)  # a step has at least one byte
    ends = np.cumsum([0, *map(len, script.packed)])
    answers, ram, cycles = bytearray(), b"", 0
    while (start := len(answers)) < len(script.packed):
        steps = script.packed[start : np.searchsorted(ends, ends[start] + room, side="right") - 1]
        # A crash of the simulator loses the open line, so then go again with a line for each answer.
        for line_length in (_LINE_LENGTH, 1):
            order = _ORDER.pack(len(steps), line_length, bool(ram))
            text = _simulate(program.parent, chip, code + order + ram + b"".join(steps))
            if not (crash := _CRASH.search(text)):
                break
        answers += _numbers(text, "{", "}")
        if crash:
            return Answers(bytes(answers), f"stopped: {(crash[1] or 'a crash').lower()}")
        if stop := re.search(r"!([a-z :]+)!", text):
            return Answers(bytes(answers), stop[1])
        if not (ending := re.search(r"#(\d+)#", text)):
            raise broken("simavr", text, SIMAVR.install)
        cycles = max(cycles, int(ending[1]))
        halves = _numbers(text, "(", ")")
        ram = bytes(high << 4 | low for high, low in zip(halves[::2], halves[1::2], strict=True))
    return Answers(bytes(answers), cost=cycles)


def _flash(program: Path, chip: Chip) -> bytes:
    from elftools.elf.elffile import ELFFile

    code = bytearray()
    with program.open("rb") as file:
        for segment in ELFFile(file).iter_segments("PT_LOAD"):
            if segment["p_filesz"] and segment["p_paddr"] < chip.flash_bytes:
                code = code.ljust(segment["p_paddr"], b"\xff") + segment.data()
    return bytes(code)


def _numbers(text: str, opening: str, closing: str) -> bytes:
    """The 6-bit numbers between two marks, each sent as a character from `0` up."""
    lines = re.findall(rf"\{opening}([0-o]*)\{closing}", text)
    return bytes(ord(character) - ord("0") for character in "".join(lines))


def _simulate(folder: Path, chip: Chip, flash: bytes) -> str:
    """What the program sends to its serial port before it sleeps, and simavr's own messages."""
    (folder / "flash.hex").write_text(intel_hex(flash, 0), encoding="utf-8")
    command = [SIMAVR.require(), "-v", "-m", chip.name.lower(), "-f", "16000000", "flash.hex"]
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
