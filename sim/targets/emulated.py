"""Running on a Cortex-M0 or an RV32 in Unicorn, which counts instructions."""

import importlib.util
from pathlib import Path
from typing import Any

from nanorx.support.tools import MissingToolError, extra

from .build import broken, symbols
from .steps import Answers, Script

_PAGE = 0x1000
_RETURN = 0x4000  # below the program, and never executed
_MEMORY_END = 32 << 20  # the stack starts here
_DIRTY_STACK_BYTES = 4096
_SCRIPT = 0x1000_0000
_LEAST_PATIENCE = 20_000_000  # instructions without an answer
_PATIENCE_FOR_A_BYTE = 200  # of the program's data, since a loader checks each


def require_unicorn() -> None:
    if not importlib.util.find_spec("unicorn"):
        raise MissingToolError(
            f"Unicorn is needed for --target cortex-m0 and rv32; install it with {extra('emulators')}"
        )


def run_emulated(program: Path, script: Script, target: str) -> Answers:
    try:
        machine = _Machine(program, script, target)
    except (ImportError, OSError) as error:
        raise broken("Unicorn", str(error), f"install it again with {extra('emulators')}") from None
    stop = machine.play(script.timed.start)
    hooks = machine.count_instructions()
    stop = stop or machine.play(script.timed.stop)
    machine.remove(hooks)
    stop = stop or machine.play(len(script.packed))
    return Answers(machine.answers(), stop, machine.slowest_read)


class _Machine:
    """A processor with templates/bare.c.j2 and its script in memory. The lowest addresses are not mapped."""

    def __init__(self, program: Path, script: Script, target: str) -> None:
        import unicorn
        from elftools.elf.elffile import ELFFile

        self._processor, self._registers, self._thumb = _processor(target)
        self._processor.mem_map(_RETURN, _MEMORY_END - _RETURN)
        self._processor.mem_write(_MEMORY_END - _DIRTY_STACK_BYTES, b"\xa5" * _DIRTY_STACK_BYTES)
        self._patience = _LEAST_PATIENCE
        with program.open("rb") as file:
            elf = ELFFile(file)
            for segment in elf.iter_segments("PT_LOAD"):
                self._processor.mem_write(segment["p_vaddr"], segment.data())
                self._patience += _PATIENCE_FOR_A_BYTE * segment["p_memsz"]
            self._symbols = symbols(elf)
        self._functions = {
            name: range(start := each["st_value"] & ~self._thumb, start + each["st_size"])
            for name, each in self._symbols.items()
            if each["st_info"]["type"] == "STT_FUNC" and each["st_size"]
        }
        if pointer := self._symbols.get("__global_pointer$"):  # start-up code would set this
            self._processor.reg_write(unicorn.riscv_const.UC_RISCV_REG_GP, pointer["st_value"])
        data = b"".join(script.packed)
        self._answers = _SCRIPT + len(data)
        self._processor.mem_map(_SCRIPT, ((len(data) + len(script.packed)) // _PAGE + 1) * _PAGE)
        self._processor.mem_write(_SCRIPT, data)
        self._executed = 0
        self.slowest_read = 0

    def play(self, until: int) -> str | None:
        """Play up to the step `until`, or say why not."""
        import unicorn

        *inputs, counter = self._registers
        values = (_SCRIPT, self._answers, until, _RETURN | self._thumb, _MEMORY_END)
        for register, value in zip(inputs, values, strict=True):
            self._processor.reg_write(register, value)
        address = self._functions["bench_play"].start
        while address != _RETURN:
            before = self._played()
            try:
                self._processor.emu_start(address | self._thumb, _RETURN, count=self._patience)
            except unicorn.UcError as error:
                place = self._function_at(self._processor.reg_read(counter))
                return f"stopped in {place}: {str(error).split(' (')[0].lower()}"
            address = self._processor.reg_read(counter)
            if address != _RETURN and self._played() == before:
                return f"never returned from {self._function_at(address)}"
        return None

    def answers(self) -> bytes:
        return bytes(self._processor.mem_read(self._answers, self._played())) if self._played() else b""

    def count_instructions(self) -> list[int]:
        """Hook each function under test, and the bench's marks on either side of a read."""
        import unicorn

        def count(*_: Any) -> None:
            self._executed += 1

        def before(*_: Any) -> None:
            self._executed = 0

        def after(*_: Any) -> None:
            self.slowest_read = max(self.slowest_read, self._executed)

        marks = {"bench_before_read": before, "bench_after_read": after}
        hooked = {
            span: marks.get(name, count)
            for name, span in self._functions.items()
            if name in marks or not name.startswith("bench_")
        }
        self._processor.ctl_flush_tb()  # code that has already been translated would miss the hooks
        return [
            self._processor.hook_add(unicorn.UC_HOOK_CODE, hook, begin=span[0], end=span[-1])
            for span, hook in hooked.items()
        ]

    def remove(self, hooks: list[int]) -> None:
        for hook in hooks:
            self._processor.hook_del(hook)
        self._processor.ctl_flush_tb()

    def _played(self) -> int:
        return int.from_bytes(
            self._processor.mem_read(self._symbols["bench_played"]["st_value"], 4), "little"
        )

    def _function_at(self, address: int) -> str:
        return next((name for name, span in self._functions.items() if address in span), f"{address:#x}")


def _processor(target: str) -> tuple[Any, list[int], int]:
    """The emulator, some of its registers, and the bit that a code address must have.

    The registers are three arguments, the return address, the stack pointer and the program counter.
    """
    import unicorn

    if target == "rv32":
        processor = unicorn.Uc(unicorn.UC_ARCH_RISCV, unicorn.UC_MODE_RISCV32)
        names = ("A0", "A1", "A2", "RA", "SP", "PC")
        return processor, [getattr(unicorn.riscv_const, f"UC_RISCV_REG_{name}") for name in names], 0
    processor = unicorn.Uc(unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB)
    processor.ctl_set_cpu_model(unicorn.arm_const.UC_CPU_ARM_CORTEX_M0)
    names = ("R0", "R1", "R2", "LR", "SP", "PC")
    return processor, [getattr(unicorn.arm_const, f"UC_ARM_REG_{name}") for name in names], 1
