"""Running on a Cortex-M0 or an RV32 in Unicorn, which counts instructions."""

import importlib.util
from pathlib import Path
from typing import Any

from nanorx.golden.arrays import Integers
from nanorx.receiver.formats import Firmware
from nanorx.receiver.tools import MissingToolError, extra

from .build import COMPILERS, harness, symbols

_MEMORY_BYTES = 32 << 20
_RETURN = 0x100  # below the program, and never executed
_MOST_INSTRUCTIONS = 200_000_000  # for a call; checking a large image takes many


def require_unicorn() -> None:
    if not importlib.util.find_spec("unicorn"):
        raise MissingToolError(
            f"Unicorn is needed for --target cortex-m0 and rv32; install it with {extra('emulators')}"
        )


def run_emulated(firmware: Firmware, calls: Integers, folder: Path, target: str) -> tuple[list[int], int]:
    import unicorn
    from elftools.elf.elffile import ELFFile

    (folder / "run-bare.c").write_text(harness(firmware, "bare.c"))
    program = COMPILERS[target].link(
        folder, "run-bare.c", f"{firmware.prefix}.c", output="run-bare", roots=["bench_step", "bench_start"]
    )
    processor, arguments, link, stack, thumb = _processor(target)
    processor.mem_map(0, _MEMORY_BYTES)
    with program.open("rb") as file:
        elf = ELFFile(file)
        for segment in elf.iter_segments("PT_LOAD"):
            processor.mem_write(segment["p_vaddr"], segment.data())
        places = {name: (each["st_value"] & ~thumb, each["st_size"]) for name, each in symbols(elf).items()}
    if "__global_pointer$" in places:  # start-up code would set this
        processor.reg_write(unicorn.riscv_const.UC_RISCV_REG_GP, places["__global_pointer$"][0])
    bench = {
        address
        for name, (start, size) in places.items()
        if name.startswith("bench_")
        for address in range(start, start + size)
    }
    executed = 0

    def count(_processor: Any, address: int, _size: int, _data: None) -> None:
        nonlocal executed
        executed += address not in bench

    def call(name: str, *values: int) -> int:
        for register, value in zip(
            (stack, link, *arguments), (_MEMORY_BYTES, _RETURN | thumb, *values), strict=False
        ):
            processor.reg_write(register, value)
        processor.emu_start(places[name][0] | thumb, _RETURN, count=_MOST_INSTRUCTIONS)
        return processor.reg_read(arguments[0])

    answers: list[int] = []
    most = 0
    try:
        call("bench_start")
        processor.hook_add(unicorn.UC_HOOK_CODE, count)
        processor.ctl_flush_tb()  # code that has already been translated would miss the hook
        for row in calls.tolist():
            executed = 0
            answers.append(call("bench_step", *row))
            most = max(most, executed)
    except unicorn.UcError:
        pass  # the missing answers are the mismatch
    return answers, most


def _processor(target: str) -> tuple[Any, list[int], int, int, int]:
    """The emulator, its argument, link and stack registers, and the bit that a code address must have."""
    import unicorn
    from unicorn import arm_const as arm
    from unicorn import riscv_const as riscv

    if target == "rv32":
        arguments = [riscv.UC_RISCV_REG_A0, riscv.UC_RISCV_REG_A1, riscv.UC_RISCV_REG_A2]
        processor = unicorn.Uc(unicorn.UC_ARCH_RISCV, unicorn.UC_MODE_RISCV32)
        return processor, arguments, riscv.UC_RISCV_REG_RA, riscv.UC_RISCV_REG_SP, 0
    processor = unicorn.Uc(unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB)
    processor.ctl_set_cpu_model(arm.UC_CPU_ARM_CORTEX_M0)
    return (
        processor,
        [arm.UC_ARM_REG_R0, arm.UC_ARM_REG_R1, arm.UC_ARM_REG_R2],
        arm.UC_ARM_REG_LR,
        arm.UC_ARM_REG_SP,
        1,
    )
