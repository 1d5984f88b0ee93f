"""Outside programs: finding them, running them, and saying how to get them."""

import os
import shutil
import subprocess
import sysconfig
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from nanorx.golden import InputError


class MissingToolError(InputError):
    """A program or extra that a command needs is not installed."""


def extra(name: str) -> str:
    """How to install one of nanorx's optional parts."""
    return f'`pip install ".[{name}]"` in the nanorx source folder'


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
        self, *arguments: str, folder: Path | None = None, timeout_s: float | None = None
    ) -> subprocess.CompletedProcess[str]:
        """Run in `folder`, with both output streams in `stdout`. Give file names relative to that folder."""
        return self._run(arguments, folder, timeout_s, subprocess.STDOUT)

    def output(self, *arguments: str, folder: Path | None = None, timeout_s: float | None = None) -> str:
        """Like `run`, for a call that must succeed."""
        return self._succeed(arguments, folder, timeout_s, subprocess.STDOUT)

    def product(self, *arguments: str, folder: Path | None = None, timeout_s: float | None = None) -> str:
        """Like `output`, without the warnings, for a program that prints the file that it makes."""
        return self._succeed(arguments, folder, timeout_s, subprocess.PIPE)

    def version(self) -> str | None:
        """The first line that the program prints about itself, if it answers promptly."""
        if not self.version_flag or "yowasp" in Path(self.find() or "").name:  # its first call takes minutes
            return None
        try:
            return next(iter(self.run(self.version_flag, timeout_s=10).stdout.strip().splitlines()), None)
        except (MissingToolError, OSError, subprocess.TimeoutExpired):
            return None

    def _run(
        self, arguments: Sequence[str], folder: Path | None, timeout_s: float | None, stderr: int
    ) -> subprocess.CompletedProcess[str]:
        return subprocess.run(
            [self.require(), *arguments],
            cwd=folder,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=stderr,
            text=True,
            errors="replace",
            timeout=timeout_s,
        )

    def _succeed(
        self, arguments: Sequence[str], folder: Path | None, timeout_s: float | None, stderr: int
    ) -> str:
        try:
            result = self._run(arguments, folder, timeout_s, stderr)
        except subprocess.TimeoutExpired:
            raise InputError(f"{self.name} did not finish in {timeout_s:g} s; try a smaller design") from None
        if result.returncode:
            raise InputError(f"{self.name} failed:\n{first_errors(result.stderr or result.stdout)}")
        return result.stdout


def first_errors(log: str) -> str:
    """The few lines of a tool's log that say what went wrong."""
    lines = [line for line in log.splitlines() if line.strip()]
    errors = [line for line in lines if "error" in line.lower()]
    return "\n".join(f"  {line[:200]}" for line in errors[:5] or lines[-5:])


@contextmanager
def scratch_folder(files: Mapping[str, str | bytes]) -> Iterator[Path]:
    """A temporary folder that starts with `files` in it."""
    with tempfile.TemporaryDirectory(prefix="nanorx-") as name:
        for file, content in files.items():
            path = Path(name, file)
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        yield Path(name)
