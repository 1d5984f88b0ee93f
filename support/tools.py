"""Outside programs: finding them, running them, and saying how to get them."""

import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from .errors import InputError
from .processes import started, windows_fault
from .processor_time import output_within
from .progress import working

_CANNOT_START = (126, 127)  # the exit statuses of a shell or loader that could not run a program
_ERROR = re.compile(r"\berror\b|\bsorry:|\*\*\*|not found|\wError\b", re.IGNORECASE)


class MissingToolError(InputError):
    """A program or extra that a command needs is not installed."""


class BrokenToolError(MissingToolError):
    """A program is installed and does not work, so nothing is known about the design."""


def extra(name: str) -> str:
    """How to install one of nanorx's optional parts."""
    return f'`pip install ".[{name}]"` in the nanorx source folder'


def package(debian: str, homebrew: str | None = None, msys2: str | None = None) -> str:
    """How to install a program on this system, from the names of its packages."""
    if sys.platform == "darwin":
        command = homebrew and f"`brew install {homebrew}`"
    elif sys.platform == "win32":
        command = msys2 and f"`pacman -S mingw-w64-ucrt-x86_64-{msys2}` in MSYS2, and put ucrt64\\bin on PATH"
    else:
        command = f"`apt-get install {debian}`"
    return f"install it with {command}" if command else "install it, and put it on PATH"


@dataclass(frozen=True)
class Tool:
    """A program that goes by any of `commands`, in order of preference."""

    name: str
    commands: tuple[str, ...]
    purpose: str
    install: str
    version_flag: str = "--version"

    def find(self) -> str | None:
        """Look on PATH, then beside this Python: an extra's programs are there, activated or not."""
        places = os.pathsep.join([os.environ.get("PATH", ""), sysconfig.get_path("scripts")])
        found = next(filter(None, (shutil.which(command, path=places) for command in self.commands)), None)
        return found and os.path.abspath(found)  # noqa: PTH100 (resolving a link can change a program's role)

    def require(self) -> str:
        if path := self.find():
            return path
        raise MissingToolError(f"{self.name} is needed for {self.purpose} and was not found; {self.install}")

    def run(
        self,
        *arguments: str,
        folder: Path | None = None,
        timeout_s: float | None = None,
        processor_s: float | None = None,
        environment: Mapping[str, str] | None = None,
        stderr: int = subprocess.STDOUT,
    ) -> subprocess.CompletedProcess[str]:
        """Run in `folder`, by default with both streams in `stdout`. Give file names relative to that folder.

        `processor_s` is a timeout in processor time, in place of `timeout_s`.
        """
        program = self.require()
        try:
            with (
                working(f"Running {self.name}"),
                started(
                    [program, *arguments],
                    cwd=folder,
                    env=environment,
                    stdout=subprocess.PIPE,
                    stderr=stderr,
                    encoding="utf-8",
                    errors="replace",
                ) as process,
            ):
                if processor_s is None:
                    output, complaints = process.communicate(timeout=timeout_s)
                else:
                    output, complaints = output_within(process, processor_s)
        except OSError as error:
            raise BrokenToolError(f"{program} cannot start ({error.strerror}); {self.install}") from None
        return subprocess.CompletedProcess(process.args, process.returncode, output, complaints)

    def output(self, *arguments: str, folder: Path | None = None, timeout_s: float | None = None) -> str:
        """Like `run`, for a call that must succeed."""
        try:
            result = self.run(*arguments, folder=folder, timeout_s=timeout_s)
        except subprocess.TimeoutExpired:
            raise InputError(f"{self.name} did not finish in {timeout_s:g} s; try a smaller design") from None
        if result.returncode:
            raise InputError(f"{self.name} failed:\n{explain_failure(result.stdout)}")
        return result.stdout

    def version(self) -> str | None:
        """The first line that the program prints about itself, if it answers promptly."""
        if not self._tells_version():
            return None
        try:
            return next(iter(self.run(self.version_flag, timeout_s=10).stdout.strip().splitlines()), None)
        except (MissingToolError, subprocess.TimeoutExpired):
            return None

    def fault(self) -> str | None:
        """Why a program that was found cannot start, if it cannot."""
        if not self._tells_version():
            return None
        try:
            result = self.run(self.version_flag, timeout_s=10)
        except BrokenToolError as error:
            return str(error)
        except (MissingToolError, subprocess.TimeoutExpired):
            return None
        crash = windows_fault(result.returncode)
        if crash or result.returncode < 0 or result.returncode in _CANNOT_START:
            return f"{first_errors(result.stdout).strip() or crash or 'it crashes'}; {self.install}"
        return None

    def _tells_version(self) -> bool:
        # A YoWASP program's first call takes minutes.
        return bool(self.version_flag) and "yowasp" not in Path(self.find() or "").name


def first_errors(log: str) -> str:
    """The few lines of a tool's log that say what went wrong."""
    lines = [line for line in log.splitlines() if line.strip()]
    errors = [line for line in lines if _ERROR.search(line)]
    return "\n".join(f"  {line[:300]}" for line in errors[:5] or lines[-5:])


def explain_failure(log: str) -> str:
    """`first_errors`, and the cure if the temporary folder may be to blame."""
    fault = temporary_folder_fault()
    return f"{first_errors(log)}\n{fault}" if fault else first_errors(log)


def temporary_folder_fault() -> str | None:
    folder = tempfile.gettempdir()
    if not re.search(r"""[\s"'`$;&|<>()#]""", folder):
        return None
    return f"Yosys and Verilator cannot work in the temporary folder {folder!r}; set TMPDIR to a plain path"


@contextmanager
def scratch_folder(files: Mapping[str, str | bytes]) -> Iterator[Path]:
    """A temporary folder that starts with `files` in it."""
    # On Windows a virus scanner may still hold a new file, and that must not cost the result.
    with tempfile.TemporaryDirectory(prefix="nanorx-", ignore_cleanup_errors=True) as name:
        for file, content in files.items():
            path = Path(name, file)
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        yield Path(name)
