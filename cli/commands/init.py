from importlib.resources import files
from pathlib import Path
from typing import Annotated

import typer

from .. import terminal


def init(
    path: Annotated[Path, typer.Argument(metavar="[FILE]", help="The file to write.")] = Path("design.toml"),
    force: Annotated[bool, typer.Option("--force", help="Replace the file if it exists.")] = False,
) -> None:
    """Write a commented design file to start from."""
    import os
    import shlex

    from nanorx.receiver import InputError
    from nanorx.support.outputs import write_atomically

    if path.is_dir():
        path /= "design.toml"
    if os.path.lexists(path) and not force:
        raise InputError(f"{path} exists; give another name, or --force to replace it")
    write_atomically(path, (files("nanorx.cli") / "templates" / "design.toml").read_bytes())
    terminal.say(f"Wrote {path}. Next: nanorx check {shlex.quote(str(path))}")
