"""Outside programs: finding them, and saying how to get them."""

import os
import shutil
import subprocess
import sysconfig
from dataclasses import dataclass

from nanorx.golden import InputError


class MissingToolError(InputError):
    """A program or extra that a command needs is not installed."""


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

    def version(self) -> str | None:
        """The first line that the program prints about itself, if it answers promptly."""
        try:
            answer = subprocess.run(
                [self.require(), self.version_flag],
                stdin=subprocess.DEVNULL,
                capture_output=True,
                text=True,
                errors="replace",
                timeout=10,
            )
        except (MissingToolError, OSError, subprocess.TimeoutExpired):
            return None
        return next(iter((answer.stdout or answer.stderr).strip().splitlines()), None)
