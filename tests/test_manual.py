"""The site's generated pages, its links, and its strictness. `make docs` builds the real one."""

import importlib
import re
import shutil
import subprocess
import sys

import pytest
import typer

import nanorx
from nanorx.cli.app import build_app
from nanorx.receiver.design.sections import Settings
from nanorx.support.schema import _keys


@pytest.fixture
def script(root, monkeypatch):
    monkeypatch.syspath_prepend(root / "scripts" / "manual")
    return importlib.import_module


def test_every_design_key_has_a_description(script):
    keys_of = script("key_reference").keys_of
    meanings = {key.name: key.meaning for key in keys_of(Settings)}
    for section in (key for key in keys_of(Settings) if key.section):
        meanings |= {f"{section.name}.{key.name}": key.meaning for key in keys_of(section.section)}
    assert set(meanings) == set(_keys(Settings))
    assert [key for key, meaning in meanings.items() if not meaning] == [], "write a string below the field"


@pytest.mark.parametrize(
    "row",
    [
        "| `reads` | integer, 1 to 128 | `1` | How often",
        "| `slot_s` | number, over 0 | required |",
        "| `levels` | list, each a number, 0 to 1e12 | unset |",
        '| `phase` | number, -1 to 1; or `"random"` | `0.0` |',
        '| `counter_overflow` | `"saturate"` or `"wrap"` | `"saturate"` |',
        "| `timing_rate` | number, 1/1024 to 0.5 | unset |",
        "| `max_ber` | number, over 0 and up to 0.5 | unset |",
        "| `wake` | `true` or `false` | `false` |",
        "| `column` | text; or integer, 1 or more; or list | unset |",
    ],
)
def test_a_keys_row(script, row):
    assert row in script("key_reference").page()


def test_every_option_stands_under_its_command(script):
    parts = re.split(r"### nanorx (\w+)\n", script("command_reference").page())
    shown = dict(zip(parts[1::2], parts[2::2], strict=True))
    commands = typer.main.get_command(build_app()).commands
    assert set(shown) == set(commands)
    for name, command in commands.items():
        options = [each for each in command.params if each.param_type_name == "option" and not each.hidden]
        assert all(f"| `{each.opts[0]}" in shown[name] for each in options), name


def test_help_is_not_taken_for_markup(script):
    literal = script("command_reference")._literal
    assert literal("[check] *.v <x> a|b `[a_b]`") == r"\[check\] \*.v &lt;x> a\|b `[a_b]`"


def test_every_public_name_is_described_once(script):
    reference = script("api_reference")
    entries = re.findall(r"(?m)^::: (\S+)", "".join(reference.pages().values()))
    assert {f"nanorx.{name}" for name in set(nanorx.__all__) - {"__version__", "plots"}} < set(entries)
    assert {"nanorx.golden.analysis.error_rate", "nanorx.plots.response_plot"} < set(entries)
    assert "nanorx.receiver.Design" not in entries
    assert "[`Design`][nanorx.Design]" in reference.pages()["reference/nanorx.receiver.md"]


@pytest.mark.parametrize(
    ("folder", "written", "on_the_site"),
    [
        (".", "[the `core`](docs/core.md#timing)", "[the `core`](core.md#timing)"),
        (".", "![a pulse](docs/images/pulse.svg)", "![a pulse](images/pulse.svg)"),
        (".", "[`[core]`](docs/core.md)", "[`[core]`](core.md)"),
        (".", "the [MIT licence](LICENSE)", "the MIT licence"),
        (".", "[gone](docs/gone.md) [up](#limits)", "[gone](docs/gone.md) [up](#limits)"),
        (".", "`a[0](LICENSE)`\n```c\na[0](LICENSE)\n```", "`a[0](LICENSE)`\n```c\na[0](LICENSE)\n```"),
        ("docs", "[home](../README.md#limits)", "[home](index.md#limits)"),
    ],
)
def test_a_link_on_the_site(script, root, folder, written, on_the_site):
    assert script("links").for_site(written, root / folder, root) == on_the_site


@pytest.mark.slow
def test_the_build_refuses_each_kind_of_fault_and_loads_nothing_from_elsewhere(root, run, need, tmp_path):
    pytest.importorskip("mkdocstrings", reason="`make docs` installs it")
    need("make")
    for name in ("docs", "scripts"):
        shutil.copytree(root / name, tmp_path / name)
    for path in root.iterdir():
        if path.name not in ("docs", "scripts", "build", "README.md") and not path.name.startswith("."):
            (tmp_path / path.name).symlink_to(path)
    (tmp_path / "README.md").write_text("# The paper\n\n[a](docs/gone.md) [b](docs/core.md#gone)\n")
    (tmp_path / "docs" / "stray.md").write_text("# Stray\n")
    run(tmp_path, "make", "layout")
    built = subprocess.run(
        [sys.executable, "-m", "mkdocs", "build", "--config-file", tmp_path / "mkdocs.yml"],
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert built.returncode and "Aborted with 3 warnings" in built.stdout + built.stderr, built.stderr
    assert all(fault in built.stderr for fault in ("docs/gone.md", "'#gone'", "stray.md"))

    site = tmp_path / "build" / "site"
    pages = {path.name: path.read_text(encoding="utf-8") for path in site.rglob("*.html")}
    assert not re.findall(r'<(?:script|link|img)[^>]*="(?:https?:)?//[^>]*>', "".join(pages.values()))
    assert "<code>counter_bits,\N{EN SPACE}weight_bits</code>" in pages["nanorx.receiver.html"]
    assert not [
        name
        for name, text in pages.items()
        if "<p>Parameters:" in text or "<blockquote>\n<blockquote>" in text
    ]
