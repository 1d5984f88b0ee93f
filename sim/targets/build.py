"""Compiling C for each target."""

import os
import re
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, Literal

from nanorx.receiver import InputError
from nanorx.receiver.formats import Firmware
from nanorx.support.templating import render
from nanorx.support.tools import Tool, first_errors, package, scratch_folder

from . import steps
from .chips import CHIPS
from .recorder import Features, tables_for
from .steps import Answer, Call, layers_of, registers_of, status_calls

Target = Literal["host", "avr", "avr-mega", "cortex-m0", "rv32"]

STRICT = ("-std=c99", "-Wall", "-Wextra", "-Wconversion", "-pedantic", "-Werror")
SEPARATE = ("-ffunction-sections", "-fdata-sections")  # so that the linker can drop what is not used

# GCC and Clang both define a left shift of a negative number, and firmware leans on that.
_SANITISER = ("-fsanitize=undefined", "-fno-sanitize=shift-base", "-fno-sanitize-recover=all")
_DIRTY_LOCALS = ("-ftrivial-auto-var-init=pattern",)
_FIRST_ERROR = re.compile(
    r"\berror\b ?:|undefined reference|multiple definition|will not fit|not within region"
)
_TIMEOUT_S = 300


@dataclass(frozen=True)
class Compiler:
    tool: Tool
    flags: tuple[str, ...] = ()

    def build(self, folder: Path, *arguments: str, output: str) -> Path:
        """Compile or link in `folder`. A failure shows the compiler's own first error."""
        command = ("-Os", *self.flags, "-iquote", ".", *arguments, "-o", output)
        try:
            result = self.tool.run(*command, folder=folder, timeout_s=_TIMEOUT_S)
        except subprocess.TimeoutExpired:
            raise broken(self.tool.name, f"no answer in {_TIMEOUT_S} s", "try a smaller design") from None
        errors = [line for line in result.stdout.splitlines() if _FIRST_ERROR.search(line)]
        if result.returncode and errors:
            raise InputError(
                f"the C did not compile with {Path(self.tool.require()).name}:\n  {errors[0][:400]}"
            )
        if result.returncode or not (folder / output).is_file():
            raise broken(self.tool.require(), result.stdout, self.tool.install)
        return folder / output


def _cross(name: str, target: str, packages: str, *others: str) -> Tool:
    return Tool(name, (name, *others), f"--target {target}", package(packages))


COMPILERS: dict[str, Compiler] = {
    "host": Compiler(
        Tool(
            "A C compiler",
            (*filter(None, [os.environ.get("CC")]), "cc", "gcc", "clang"),
            "--target host",
            package("gcc", msys2="gcc")
            if sys.platform != "darwin"
            else "install one with `xcode-select --install`",
        ),
        ("-fno-asynchronous-unwind-tables",),
    ),
    **{
        target: Compiler(_cross("avr-gcc", "avr", "gcc-avr avr-libc"), (f"-mmcu={chip.name.lower()}",))
        for target, chip in CHIPS.items()
    },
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


def bare(roots: Sequence[str]) -> list[str]:
    """Flags that link only `roots` and what they need: no start-up code and no C library."""
    kept = [f"-Wl,-u,{root}" for root in roots]
    return ["-ffreestanding", "-nostdlib", "-Wl,--gc-sections", f"-Wl,-e,{roots[0]}", *kept, "-lgcc"]


@cache
def checking_flags(target: Target) -> tuple[str, ...]:
    """The flags that expose undefined behaviour, as far as the target's compiler has them."""
    if target != "host":
        return ()
    working: list[str] = []
    with scratch_folder(
        {"probe.c": "int main(int count, char **words) { return count + !words - 1; }\n"}
    ) as folder:
        for flags in (_SANITISER, _DIRTY_LOCALS):
            try:
                program = COMPILERS[target].build(
                    folder, *flags, "probe.c", output="probe.exe"
                )  # MinGW would add the suffix
                subprocess.run([program], capture_output=True, check=True, timeout=_TIMEOUT_S)
            except (InputError, OSError, subprocess.SubprocessError):
                continue
            working += flags
    return tuple(working)


def finds_undefined_behaviour(target: Target) -> bool:
    return _SANITISER[0] in checking_flags(target)


def broken(tool: str, log: str, cure: str) -> InputError:
    """The error for a tool that fails whatever C it is given, which must never look like a mismatch."""
    return InputError(f"{tool} does not work here; {cure}\n{first_errors(log)}".rstrip())


def harness(firmware: Firmware, template: str, adapter: Features | None = None, **values: Any) -> str:
    """A test program for the generated receiver, or for a user's `adapter`."""
    table = firmware.table
    return render(
        __package__,
        f"{template}.j2",
        firmware=firmware,
        p=firmware.prefix,
        sizes=firmware.table.architecture,
        registers=[] if adapter else [register.c for register in registers_of(table)],
        layers=_layer_calls(firmware, adapter),
        layers_with={
            name: sum(name in status_calls(each) for each in layers_of(table)) for name in status_calls(table)
        },
        status_calls={name: int(bit) for name, bit in status_calls(table).items()},
        tables=tables_for(firmware),
        adapter=adapter,
        Call=Call,
        Answer=Answer,
        steps=steps,
        answer_bits=steps.ANSWER_BITS,
        **values,
    )


def _layer_calls(firmware: Firmware, adapter: Features | None) -> list[tuple[str, str]]:
    """For each layer that can be called: its call, and the type of an input."""
    layers = []
    for table in layers_of(firmware.table)[: 1 if adapter else None]:
        if table is firmware.table:
            call = firmware.call
        else:
            call = firmware.decoder_call if table is table.bare else firmware.inner_call
        word = firmware.input if table is firmware.table else firmware.arrivals
        layers.append((call, word.c_type))
    return layers


def symbols(elf: Any) -> dict[str, Any]:
    return {symbol.name: symbol for symbol in elf.get_section_by_name(".symtab").iter_symbols()}
