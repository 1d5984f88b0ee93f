"""The memory that the generated receiver takes."""

from typing import NamedTuple

from .build import COMPILERS, SEPARATE, bare, harness, symbols
from .program import Program
from .steps import status_calls

_ALLOCATED = 2  # an ELF section's flag
_OUTSIDE_A_READ = {"word_at", "crc_of", "reset_loops", "reset_front_end"}


class Footprint(NamedTuple):
    """`flash_bytes` has the code, the table and the compiler's helpers. `ram_bytes` is one receiver."""

    flash_bytes: int | None = None
    ram_bytes: int | None = None
    stack_bytes: int | None = None


def footprint(tested: Program) -> Footprint:
    from elftools.common.exceptions import ELFError
    from elftools.elf.elffile import ELFFile

    compiler, folder = COMPILERS[tested.target], tested.folder
    firmware, prefix = tested.firmware, tested.firmware.prefix
    flags = (*tested.flags, *SEPARATE, "-ffreestanding")
    (folder / "one-receiver.c").write_text(harness(firmware, "one_receiver.c"), encoding="utf-8")
    with compiler.build(folder, *flags, "-c", "-fstack-usage", f"{prefix}.c", output="alone.o").open(
        "rb"
    ) as file:
        try:
            ELFFile(file)
        except ELFError:  # a host with another object format
            return Footprint()
    calls = [firmware.call, "init", "reset", "align", *status_calls(firmware.table)]
    if firmware.loadable:
        calls.append("load")
    roots = [*(f"{prefix}_{call}" for call in calls), "one_receiver"]
    # An edited receiver may call the C library, which is not counted.
    options = ("-static", "-Wl,--build-id=none", "-fno-common", "-Wl,--unresolved-symbols=ignore-all")
    program = compiler.build(
        folder, *flags, *options, "alone.o", "one-receiver.c", *bare(roots), output="alone"
    )
    with program.open("rb") as file:
        elf = ELFFile(file)
        loaded = [section for section in elf.iter_sections() if section["sh_flags"] & _ALLOCATED]
        flash = sum(section["sh_size"] for section in loaded if section["sh_type"] == "SHT_PROGBITS")
        ram = symbols(elf)["one_receiver"]["st_size"]
        ram += sum(section["sh_size"] for section in loaded if section.name == ".data")
    # An upper bound for a read: every function that it could call, all on the stack at once.
    frames = [line.split("\t") for line in (folder / "alone.su").read_text(encoding="utf-8").splitlines()]
    elsewhere = {f"{prefix}_{call}" for call in calls[1:]} | _OUTSIDE_A_READ
    if "awake" not in calls:  # a wake aligns
        elsewhere |= {"align_loops", "align_slot"}
    stack = sum(int(size) for place, size, _ in frames if _function(place) not in elsewhere)
    return Footprint(flash, ram, stack)


def _function(place: str) -> str:
    """From `file:line:column:name`. The compiler's own copies of a function add a suffix to its name."""
    return place.rpartition(":")[2].partition(".")[0]
