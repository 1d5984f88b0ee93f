"""The reference of the commands: what `--help` says, as one page."""

import re

import typer
from markdown_table import table

from nanorx.cli.app import build_app
from nanorx.cli.help import TASKS, Page, command_page, program_page

_CODE_OR_MARKUP = re.compile(r"(`[^`]*`)|([*_\[\]|])|(<)")


def page() -> str:
    program = typer.main.get_command(build_app())
    overview = program_page(program)
    blocks = [
        "# Command options",
        "This page has every command's `--help`. [Commands](../commands.md) explains what they share.",
        *map(_literal, overview.paragraphs),
    ]
    for task, names in TASKS.items():
        blocks.append(f"## {task}")
        for name in names:
            blocks += [f"### nanorx {name}", *_command(command_page(program.commands[name]))]
    return "\n\n".join(blocks) + "\n"


def _command(help_page: Page) -> list[str]:
    blocks = [_shell([help_page.usage]), *map(_literal, help_page.paragraphs)]
    rows = []
    for heading, entries in help_page.sections.items():
        rows.append((f"**{heading}**", ""))
        rows += [(f"`{term}`", _literal(meaning)) for term, meaning in entries]
    return [*blocks, table(rows[0], rows[1:]), "Examples:", _shell(help_page.examples)]


def _shell(lines: list[str]) -> str:
    return "\n".join(["```sh", *lines, "```"])


def _literal(text: str) -> str:
    """Help is plain text, in which only backticks mean what they do in Markdown."""
    return _CODE_OR_MARKUP.sub(lambda match: match[1] or ("&lt;" if match[3] else f"\\{match[2]}"), text)
