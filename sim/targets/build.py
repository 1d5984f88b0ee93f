"""Compiling the C for each target, and measuring it."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, NamedTuple

from nanorx.receiver.formats import Firmware
from nanorx.receiver.templating import render
from nanorx.receiver.tools import Tool

Target = Literal["host", "avr", "cortex-m0", "rv32"]

_STRICT = ("-std=c99", "-Os", "-Wall", "-Wextra", "-Wconversion", "-pedantic", "-Werror", "-iquote", ".")
_BARE = ("-ffreestanding", "-nostdlib", "-ffunction-sections", "-fdata-sections", "-Wl,--gc-sections")


@dataclass(frozen=True)
class Compiler:
    tool: Tool
    flags: tuple[str, ...] = ()

    def link(self, folder: Path, *sources: str, output: str, roots: Sequence[str] = ()) -> Path:
        """With `roots`, only those functions and what they need: no start-up code and no C library."""
        bare = [*_BARE, f"-Wl,-e,{roots[0]}", *(f"-Wl,-u,{root}" for root in roots), "-lgcc"] if roots else []
        self.tool.output(*_STRICT, *self.flags, *sources, *bare, "-o", output, folder=folder, timeout_s=300)
        return folder / output


def _cross(name: str, target: str, packages: str, *others: str) -> Tool:
    return Tool(name, (name, *others), f"--target {target}", f"install it with `apt-get install {packages}`")


COMPILERS: dict[str, Compiler] = {
    "host": Compiler(
        Tool(
            "A C compiler",
            (*filter(None, [os.environ.get("CC")]), "cc", "gcc", "clang"),
            "--target host",
            "install one with `apt-get install gcc`",
        ),
        ("-fno-asynchronous-unwind-tables",),
    ),
    "avr": Compiler(_cross("avr-gcc", "avr", "gcc-avr avr-libc"), ("-mmcu=atmega328p",)),
    "cortex-m0": Compiler(
        _cross("arm-none-eabi-gcc", "cortex-m0", "gcc-arm-none-eabi"), ("-mcpu=cortex-m0", "-mthumb")
    ),
    "rv32": Compiler(
        _cross(
            "riscv64-unknown-elf-gcc",
            "rv32",
            "gcc-riscv64-unknown-elf",
            "riscv32-unknown-elf-gcc",
            "riscv-none-elf-gcc",
        ),
        ("-march=rv32imac", "-mabi=ilp32", "-msmall-data-limit=0"),
    ),
}


class Footprint(NamedTuple):
    """`flash_bytes` has the code, the table and the compiler's helpers. `ram_bytes` is one receiver."""

    flash_bytes: int | None
    ram_bytes: int | None
    stack_bytes: int | None


def harness(firmware: Firmware, template: str, **values: Any) -> str:
    types = firmware.table.architecture.types
    return render(__package__, f"{template}.j2", firmware=firmware, p=firmware.prefix, types=types, **values)


def footprint(firmware: Firmware, target: Target, folder: Path) -> Footprint:
    from elftools.common.exceptions import ELFError
    from elftools.elf.elffile import ELFFile

    compiler, prefix = COMPILERS[target], firmware.prefix
    (folder / "one-receiver.c").write_text(harness(firmware, "one_receiver.c"))
    compiler.link(folder, "-c", "-ffreestanding", "-fstack-usage", f"{prefix}.c", output="alone.o")
    try:
        with (folder / "alone.o").open("rb") as file:
            ELFFile(file)
    except ELFError:  # a host with another object format
        return Footprint(None, None, None)
    calls = ["read", "init", "reset", "align", *["load"] * firmware.loadable]
    roots = [*(f"{prefix}_{call}" for call in calls), "one_receiver"]
    options = ("-static", "-Wl,--build-id=none", "-fno-common")
    with compiler.link(folder, *options, f"{prefix}.c", "one-receiver.c", output="alone", roots=roots).open(
        "rb"
    ) as file:
        elf = ELFFile(file)
        loaded = [section for section in elf.iter_sections() if section["sh_flags"] & 2]
        flash = sum(section["sh_size"] for section in loaded if section["sh_type"] == "SHT_PROGBITS")
        ram = sum(symbol["st_size"] for symbol in symbols(elf).values() if symbol.name == "one_receiver")
        ram += sum(section["sh_size"] for section in loaded if section.name == ".data")
    # An upper bound for a read: every function that it could call, all on the stack at once.
    frames = [line.split("\t") for line in (folder / "alone.su").read_text().splitlines()]
    in_a_read = (f":{prefix}_read", ":counted", ":added", ":decided")
    stack = sum(int(size) for name, size, _ in frames if any(each in name for each in in_a_read))
    return Footprint(flash, ram, stack)


def symbols(elf: Any) -> dict[str, Any]:
    return {symbol.name: symbol for symbol in elf.get_section_by_name(".symtab").iter_symbols()}
