"""The C under test: the generated receiver, or a user's own decoder behind an adapter."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from nanorx.receiver import InputError
from nanorx.receiver.formats import Firmware
from nanorx.support.arguments import checked

from .build import COMPILERS, SEPARATE, STRICT, Target, bare, checking_flags, harness
from .chips import CHIPS
from .recorder import Features

ADAPTER_HEADER = "nanorx_adapter.h"

_SOURCE_SUFFIXES = (".c", ".cc", ".cpp", ".cxx", ".s", ".S")
_HEADER_SUFFIXES = (".h", ".hpp", ".inc")
_PLATFORMS = {"host": "host.c", "cortex-m0": "bare.c", "rv32": "bare.c"} | dict.fromkeys(CHIPS, "avr.c")


@checked
@dataclass(frozen=True)
class UserC:
    """What a user adds to the build.

    Parameters:
        sources: Their own decoder, and an adapter that defines the calls in `nanorx_adapter.h`. Without
            any, the generated receiver is tested.
        includes: Folders to search for headers.
        defines: Macros, each as `NAME` or `NAME=VALUE`.

    >>> user = UserC(sorted(Path("examples/own_c_decoder").glob("*.c")), defines=["NDEBUG"])
    >>> [source.name for source in user.sources]
    ['adapter.c', 'decoder.c']
    """

    sources: Sequence[Path] = ()
    includes: Sequence[Path] = ()
    defines: Sequence[str] = ()

    def __post_init__(self) -> None:
        for source in map(Path, self.sources):
            if not source.is_file():
                raise InputError(f"{source} is not a file; give the decoder's C files and its adapter")
            if source.suffix not in (*_SOURCE_SUFFIXES, *_HEADER_SUFFIXES):
                raise InputError(f"{source} is not C; give files that end in .c, .cpp or .h")
        for folder in map(Path, self.includes):
            if not folder.is_dir():
                raise InputError(f"{folder} is not a folder; give --include a folder of headers")


@dataclass(frozen=True)
class Program:
    """Builds in a scratch folder, which holds the generated files if it is they that are tested."""

    firmware: Firmware
    target: Target
    folder: Path
    user: UserC

    @property
    def flags(self) -> list[str]:
        """A user's own code is not held to the warnings that the generated code is."""
        headers = [Path(each).parent for each in self.user.sources if Path(each).suffix in _HEADER_SUFFIXES]
        flags = [f"-I{Path(each).absolute()}" for each in (*self.user.includes, *headers)]
        flags += [f"-D{each}" for each in self.user.defines]
        if self._is_bare:
            flags += ["-ffreestanding", "-idirafter", "fallback"]
        return flags if self.user.sources else [*STRICT, *flags]

    def compile(self) -> list[str]:
        """The object files of the C under test."""
        if self._is_bare:
            (self.folder / "fallback").mkdir(exist_ok=True)
            (self.folder / "fallback" / "string.h").write_text(
                harness(self.firmware, "string.h"), encoding="utf-8"
            )
        if not self.user.sources:
            return [self.object(f"{self.firmware.prefix}.c", "tested.o", *checking_flags(self.target))]
        (self.folder / ADAPTER_HEADER).write_text(harness(self.firmware, ADAPTER_HEADER), encoding="utf-8")
        paths = dict.fromkeys(Path(each).absolute() for each in self.user.sources)
        # A file may hold the user's own program too.
        flags = ("-I.", "-Dmain=nanorx_users_main", *checking_flags(self.target))
        return [
            self.object(str(path), f"tested-{number}.o", *flags)
            for number, path in enumerate(paths)
            if path.suffix in _SOURCE_SUFFIXES
        ]

    def adapter(self, objects: Sequence[str]) -> Features | None:
        """What a user's adapter defines. Every object format keeps a symbol's name as a C string."""
        if not self.user.sources:
            return None
        code = b"".join((self.folder / name).read_bytes() for name in objects)

        def has(name: str) -> bool:
            return f"nanorx_adapter_{name}\0".encode() in code

        loops, front_end = self.firmware.table.loops, self.firmware.table.front_end
        if front_end and not has(self.firmware.call):
            raise InputError(
                "the design has a front end, and no file in --sources defines "
                f"nanorx_adapter_{self.firmware.call}; add it, or test the decoder alone with a design "
                "that has no tracking.wake, and no front_end in its table"
            )
        if self.firmware.call == "tick" and has("read") and not has("tick"):
            raise InputError(
                "the design has the timing loop, and no file in --sources defines nanorx_adapter_tick; "
                "add it, or test the decoder alone with --set tracking.timing=false --set tracking.gain=false"
            )
        for name in ("init", self.firmware.call):
            if not has(name):
                raise InputError(
                    f"no file in --sources defines nanorx_adapter_{name}; add an adapter that includes "
                    f"{ADAPTER_HEADER}, like examples/own_c_decoder/adapter.c"
                )
        return Features(
            state=has("state"),
            reset=has("reset"),
            align=has("align"),
            overflows=has("overflows"),
            counter=not has("takes_counts"),
            locked=has("locked"),
            registers=False,
            bare_decoder=loops is None and front_end is None,
            awake=has("awake"),
            last=has("last"),
            crc_failed=has("crc_failed"),
        )

    def bench(self, player: str, adapter: Features | None = None, image_bytes: int = 0) -> str:
        """The object file of the target's test program, around the template `player`."""
        source = harness(
            self.firmware, _PLATFORMS[self.target], adapter, player=player, image_bytes=image_bytes
        )
        (self.folder / "bench-main.c").write_text(source, encoding="utf-8")
        return self.object("bench-main.c", "bench-main.o")

    def object(self, source: str, output: str, *flags: str) -> str:
        COMPILERS[self.target].build(self.folder, *self.flags, *SEPARATE, *flags, "-c", source, output=output)
        return output

    def link(self, bench: str, *objects: str) -> Path:
        """Flash data lies in the order of the files, so only that of `bench` is before any padding."""
        flags = bare(["bench_play"]) if self._is_bare else [*checking_flags(self.target)]
        if self.user.sources and not self._is_bare:
            is_mac = sys.platform == "darwin" and self.target == "host"
            flags += ["-lm", "-Wl,-dead_strip" if is_mac else "-Wl,--gc-sections"]
        files = (bench, *self._padding(), *objects)
        return COMPILERS[self.target].build(self.folder, *files, *flags, output="bench-main.elf")

    def _padding(self) -> list[str]:
        """The linker's arguments for the chip's padding, if it has any."""
        chip = CHIPS.get(self.target)
        if not (chip and chip.padding_bytes):
            return []
        source = harness(self.firmware, "padding.s", padding_bytes=chip.padding_bytes)
        (self.folder / "bench-padding.s").write_text(source, encoding="utf-8")
        return ["bench-padding.s", "-Wl,-u,bench_padding"]

    @property
    def _is_bare(self) -> bool:
        return _PLATFORMS[self.target] == "bare.c"
