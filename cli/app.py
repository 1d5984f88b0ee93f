"""The `nanorx` program."""

import functools
import importlib
import pkgutil
import warnings
from collections.abc import Callable
from importlib.metadata import version
from typing import Annotated, Any

import typer

from . import commands, terminal


def _show_version(asked: bool) -> None:
    if asked:
        terminal.say(f"nanorx {version('nanorx')}")
        raise typer.Exit


def _root(
    _: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Design, check and build MLDA receivers for molecular communication. Start with `nanorx init`.

    Exit status: 0 for success, 1 for a failed check, 2 for bad input or a missing tool.
    """


def _with_short_errors(command: Callable[..., None]) -> Callable[..., None]:
    @functools.wraps(command)
    def run(*args: Any, **kwargs: Any) -> None:
        from nanorx.golden import InputError, InputWarning

        try:
            with warnings.catch_warnings():
                warnings.simplefilter("default", InputWarning)
                warnings.showwarning = lambda message, *_, **__: terminal.warn(str(message))
                command(*args, **kwargs)
        except BrokenPipeError:
            raise  # typer ends quietly when the reader of a pipe has gone
        except (InputError, OSError) as error:
            terminal.note(f"error: {error}")
            raise typer.Exit(2) from None

    return run


def build_app() -> typer.Typer:
    app = typer.Typer(
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode="markdown",
    )
    app.callback()(_root)
    for module in pkgutil.iter_modules(commands.__path__):
        function = getattr(importlib.import_module(f"{commands.__name__}.{module.name}"), module.name)
        app.command(module.name)(_with_short_errors(function))
    return app


def main() -> None:
    build_app()(prog_name="nanorx")
