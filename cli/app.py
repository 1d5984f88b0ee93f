"""The `nanorx` program."""

import functools
import importlib
import pkgutil
import warnings
from collections.abc import Callable
from importlib.metadata import version
from typing import Annotated, Any

import typer
import typer.core

from nanorx.support.errors import InputError, InputWarning
from nanorx.support.progress import working

from . import commands, display, terminal
from .help import command_page, program_page, usage_words


class _Program(typer.core.TyperGroup):
    def format_help(self, ctx: Any, formatter: Any) -> None:
        formatter.write(program_page(self).text(formatter.width))


class _Command(typer.core.TyperCommand):
    def format_help(self, ctx: Any, formatter: Any) -> None:
        formatter.write(command_page(self).text(formatter.width))

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return usage_words(self)

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """`--capture` takes every file that follows it, as a shell's `*.txt` gives them."""
        words: list[str] = []
        added: list[int] = []
        for word in args:
            if words[-2:-1] == ["--capture"] and not word.startswith("-"):
                added.append(len(words))
                words.append("--capture")
            words.append(word)
        # The design may stand last, after a recording.
        if added and self.make_parser(ctx).parse_args(list(words))[0].get("path") is None:
            del words[added[-1]]
        return super().parse_args(ctx, words)


def _show_version(asked: bool) -> None:
    if asked:
        terminal.say(f"nanorx {version('nanorx')}")
        raise typer.Exit


def _root(
    _: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Design, check and build receivers for molecular communication.

    One design file describes the link and the hardware budget. From it come a lookup table, its error rate,
    Verilog and C. `nanorx COMMAND --help` explains each command.

    Exit status: 0 for success, 1 for a failed check, 2 for bad input or a missing tool.

    Examples:
        nanorx init
        nanorx check design.toml
    """


def _as_command(command: Callable[..., None]) -> Callable[..., None]:
    """With its progress shown, and with short warnings and errors."""

    @functools.wraps(command)
    def run(*args: Any, **kwargs: Any) -> None:
        try:
            with display.showing(), working(f"nanorx {command.__name__}"), warnings.catch_warnings():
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
        cls=_Program,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    app.callback()(_root)
    for module in pkgutil.iter_modules(commands.__path__):
        function = getattr(importlib.import_module(f"{commands.__name__}.{module.name}"), module.name)
        app.command(module.name, cls=_Command)(_as_command(function))
    return app


def main() -> None:
    build_app()(prog_name="nanorx")
