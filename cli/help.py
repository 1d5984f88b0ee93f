"""What `--help` says, and its layout.

typer's own layout differs from one release to the next, reads `[capture]` as markup, and wraps examples so
that they cannot be copied. So only the facts come from typer.
"""

import inspect
import textwrap
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, get_args, get_origin

TASKS = {
    "Start here": ("init", "check", "doctor"),
    "Explore a design": ("ber", "sweep", "tune", "bounds", "paper"),
    "Build it": ("rtl", "firmware", "lut", "synth", "board"),
    "Verify Verilog": ("cosim", "prove"),
    "Work with recordings": ("decode", "fit"),
}
COMMON = "Common options"

_HELP_ROW = ("--help", "Show this help.")
_WIDEST_TERM = 24  # a longer one gets a line to itself

Row = tuple[str, str]


@dataclass(frozen=True)
class Page:
    """`sections` has rows of a term and its meaning under each heading. `examples` are lines for a shell."""

    usage: str
    paragraphs: list[str]
    sections: dict[str, list[Row]]
    examples: list[str]

    def text(self, width: int) -> str:
        terms = [len(term) for rows in self.sections.values() for term, _ in rows]
        column = 4 + max(length for length in terms if length <= _WIDEST_TERM)
        blocks = [[f"Usage: {self.usage}"], *(_wrapped(each, width, 0) for each in self.paragraphs)]
        for heading, rows in self.sections.items():
            blocks.append([f"{heading}:", *(line for row in rows for line in _row_lines(row, width, column))])
        blocks.append(["Examples:", *(f"  {line}" for line in self.examples)])
        return "\n\n".join("\n".join(lines) for lines in blocks)


def program_page(program: Any) -> Page:
    """The page of `nanorx` itself, which is the group of commands that typer makes."""
    paragraphs, lists = _docstring_parts(program)
    sections = {
        task: [(name, _docstring_parts(program.commands[name])[0][0]) for name in names]
        for task, names in TASKS.items()
    }
    sections["Options"] = [*((each.opts[0], each.help) for each in program.params), _HELP_ROW]
    return Page("nanorx COMMAND [OPTIONS]", paragraphs, sections, lists["Examples"])


def command_page(command: Any) -> Page:
    """The page of one of that group's `commands`. An option's `rich_help_panel` is its heading."""
    annotations = inspect.get_annotations(inspect.unwrap(command.callback))
    sections: dict[str, list[Row]] = {"Arguments": [], "Options": []}
    for parameter in _visible(command):
        heading = "Arguments" if _is_argument(parameter) else parameter.rich_help_panel or "Options"
        sections.setdefault(heading, []).append((_term(parameter), _meaning(parameter, annotations)))
    sections[COMMON] = [*sections.pop(COMMON, []), _HELP_ROW]
    paragraphs, lists = _docstring_parts(command)
    examples = lists.pop("Examples")
    for heading, lines in lists.items():
        sections[heading] = [(term, meaning) for term, _, meaning in (line.partition(": ") for line in lines)]
    usage = " ".join(["nanorx", command.name, *usage_words(command)])
    return Page(usage, paragraphs, {heading: rows for heading, rows in sections.items() if rows}, examples)


def usage_words(command: Any) -> list[str]:
    """The arguments, and the options that must be given."""
    shown = [each for each in _visible(command) if _is_argument(each) or each.required]
    return [*map(_term, shown), "[OPTIONS]"]


def _visible(command: Any) -> list[Any]:
    return [parameter for parameter in command.params if not parameter.hidden]


def _is_argument(parameter: Any) -> bool:
    return parameter.param_type_name == "argument"


def _term(parameter: Any) -> str:
    if _is_argument(parameter):
        return parameter.metavar
    if parameter.is_flag:
        return parameter.opts[0]
    return f"{parameter.opts[0]} {parameter.metavar or parameter.name.upper()}"


def _meaning(parameter: Any, annotations: Mapping[str, Any]) -> str:
    """An option whose default is `None` says in its own help what happens without it."""
    sentences = [parameter.help]
    if choices := _choices(annotations[parameter.name]):
        sentences.insert(0, f"{', '.join(choices[:-1])} or {choices[-1]}.")
    if not (parameter.required or parameter.default is None or parameter.default is False):
        sentences.append(f"Default: {parameter.default}.")
    return " ".join(filter(None, sentences))


def _choices(annotation: Any) -> list[str]:
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    return [choice for part in get_args(annotation) for choice in _choices(part)]


def _docstring_parts(command: Any) -> tuple[list[str], dict[str, list[str]]]:
    """Its paragraphs, and the indented lines under each heading: examples, or else `term: meaning`."""
    paragraphs = []
    lists = {}
    for block in inspect.cleandoc(command.help).split("\n\n"):
        heading, is_list, lines = block.partition(":\n    ")
        if is_list:
            lists[heading] = textwrap.dedent(f"    {lines}").splitlines()
        else:
            paragraphs.append(" ".join(block.split()))
    return paragraphs, lists


def _wrapped(text: str, width: int, indent: int) -> list[str]:
    lines = textwrap.wrap(text, width - indent, break_on_hyphens=False, break_long_words=False)
    return [" " * indent + line for line in lines]


def _row_lines(row: Row, width: int, column: int) -> list[str]:
    term, meaning = row
    lines = _wrapped(meaning, width, column)
    if len(term) > _WIDEST_TERM or not lines:
        return [f"  {term}", *lines]
    return [f"  {term}".ljust(column) + lines[0].lstrip(), *lines[1:]]
