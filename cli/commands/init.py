import os
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated

import typer

from nanorx.support.errors import InputError
from nanorx.support.processes import shell_line

from .. import terminal
from ..examples import EXAMPLES, FOLDER


def init(
    context: typer.Context,
    path: Annotated[
        Path,
        typer.Argument(
            metavar="[FILE]", help="The file to write. With --example, the folder, which is NAME by default."
        ),
    ] = Path("design.toml"),
    example: Annotated[
        str | None, typer.Option("--example", metavar="NAME", help="Write this example's files.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace files that exist.")] = False,
) -> None:
    """Write a commented design file to start from, or an example.

    Names for --example:
        {examples}

    Examples:
        nanorx init
        nanorx init --example {first}
    """
    if example is None:
        _write_design(path, force)
        return
    source = context.get_parameter_source("path")
    given = source is not None and source.name != "DEFAULT"
    _write_example(example, path if given else None, force)


init.__doc__ = (init.__doc__ or "").format(
    examples="\n        ".join(f"{name}: {example.summary}" for name, example in EXAMPLES.items()),
    first=next(iter(EXAMPLES)),
)


def _write_design(path: Path, force: bool) -> None:
    from nanorx.support.outputs import write_atomically

    if path.is_dir():
        path /= "design.toml"
    if os.path.lexists(path) and not force:
        raise InputError(f"{path} exists; give another name, or --force to replace it")
    write_atomically(path, (FOLDER / "design.toml").read_bytes())
    terminal.say(f"Wrote {path}. Next: nanorx check {shell_line(path)}")


def _write_example(name: str, folder: Path | None, force: bool) -> None:
    from nanorx.support.outputs import write_users_files

    name = name.replace("-", "_")
    if name not in EXAMPLES:
        choices = terminal.columns((f"  {known}", example.summary) for known, example in EXAMPLES.items())
        raise InputError("\n".join([f"there is no example {name!r}; give one of these:", *choices]))
    folder = folder or Path("examples" if name == "all" else name)
    files = EXAMPLES[name].files()
    write_users_files(folder, files, force=force)

    terminal.say(f"Wrote to {folder}: {_listed(files)}. Next:")
    if folder.resolve() != Path.cwd().resolve():
        terminal.say(f"  cd {shell_line(folder)}")
    for command in EXAMPLES[name].first_commands:
        terminal.say(f"  {command}")
    if remark := EXAMPLES[name].remark:
        terminal.say(remark)


def _listed(files: Mapping[Path, bytes]) -> str:
    """The files and folders at the top."""
    return ", ".join(sorted({path.parts[0] + ("/" if len(path.parts) > 1 else "") for path in files}))
