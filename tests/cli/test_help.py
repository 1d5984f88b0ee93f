"""`--help` is clean and complete, and its examples can be copied."""

import re
import shlex

import pytest
import typer

from nanorx.cli.app import build_app
from nanorx.cli.help import TASKS

PROGRAM = typer.main.get_command(build_app())
NAMES = sorted(PROGRAM.commands)


@pytest.fixture
def help_of(nanorx, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    return lambda *command: nanorx(*command, "--help").stdout


def examples_in(text):
    """The words of each command after the last heading, as a shell reads them."""
    _, heading, lines = text.rpartition("\nExamples:\n")
    assert heading
    return [shlex.split(line) for line in lines.replace("\\\n", "").strip().splitlines()]


def parse(program, name, *arguments):
    assert program == "nanorx"
    PROGRAM.commands[name].make_context(name, list(arguments))


def test_every_command_is_listed_under_one_task(help_of):
    assert sorted(name for names in TASKS.values() for name in names) == NAMES
    text = help_of()
    for task, names in TASKS.items():
        (section,) = re.findall(rf"(?s)\n{task}:\n(.*?)\n\n", text)
        assert tuple(line.split()[0] for line in section.splitlines()) == names
    for words in examples_in(text):
        parse(*words)


@pytest.mark.parametrize("name", NAMES)
def test_help_ends_with_examples_that_parse(help_of, name):
    for words in examples_in(help_of(name)):
        assert words[1] == name
        parse(*words)


@pytest.mark.parametrize("words", ["rtl design.toml", "rtl design.toml --out rtl --outt", "ber d --method x"])
def test_a_wrong_example_would_not_parse(words):
    with pytest.raises(Exception, match=r"(?i)missing|no such option|montecarlo"):
        parse("nanorx", *words.split())


@pytest.mark.parametrize("name", NAMES)
def test_help_is_clean_and_has_every_option(help_of, name):
    text = help_of(name)
    assert not re.search(r"[<{]\w|\[\]|None", text)
    assert text.isascii() and max(map(len, text.splitlines())) <= 80
    for option in PROGRAM.commands[name].params:
        if option.param_type_name == "option":
            value = "" if option.is_flag else r" [A-Z]\S*"
            assert re.search(rf"(?m)^  {option.opts[0]}{value}\s\s+\S", text), option.name


def test_usage_names_what_must_be_given(help_of, nanorx):
    assert help_of("cosim").startswith("Usage: nanorx cosim DESIGN [OPTIONS]\n")
    usage = "fit DESIGN CAPTURE... --out DIR [OPTIONS]\n"
    assert usage in help_of("fit") and usage in nanorx("fit", status=2).output


def test_brackets_choices_and_defaults_are_shown(help_of):
    assert "[capture]" in help_of("decode")
    assert "icarus or verilator. Verilator suits long runs. Default: icarus." in " ".join(
        help_of("cosim").split()
    )


def test_a_narrow_terminal_does_not_wrap_examples(help_of, monkeypatch):
    wide = examples_in(help_of("prove"))
    monkeypatch.setenv("COLUMNS", "40")
    assert examples_in(help_of("prove")) == wide
