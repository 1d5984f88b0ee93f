"""Programs that were written for a release keep working.

`stored/RELEASE/surface.json` is what scripts/public_surface.py printed for it. Never write it again.
"""

import json
import random
import re
import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest

from nanorx.hdl_model import Core
from nanorx.receiver.formats import Firmware

HERE = Path(__file__).parent
RELEASES = [
    json.loads((HERE / "stored" / name / "surface.json").read_text()) for name in ("ae153a3", "2eaf43d")
]
RELEASE = RELEASES[-1]
script = SimpleNamespace(**runpy.run_path(HERE.parent / "scripts" / "public_surface.py"))


def released(kind, release=RELEASE):
    entries = {name: entry for name, entry in release.items() if name.startswith(kind)}
    assert entries
    return entries


def breaks(kind, entries):
    today = dict(entries)
    return [fault for release in RELEASES for fault in script.breaks(released(kind, release), today)]


@pytest.mark.parametrize(
    ("kind", "lister"),
    [
        ("python", "python_names"),
        ("command", "commands"),
        ("verilog", "verilog_modules"),
        ("c ", "c_headers"),
    ],
)
def test_what_the_release_offered_is_still_there(kind, lister, need):
    need("yosys")
    assert breaks(kind, getattr(script, lister)()) == []


def test_every_json_key_is_still_there(need):
    need("iverilog", "yosys", "nextpnr-ice40", "cc")
    assert breaks("json", script.json_keys()) == []


def test_the_stored_list_has_the_json_of_every_command():
    with_json = {name.split()[1] for name, entry in released("command").items() if "--json" in entry["has"]}
    assert {name.split()[1] for name in released("json")} == with_json


@pytest.mark.parametrize(
    ("later", "compatible"),
    [
        (lambda a, b=1, *, c=None: 0, True),
        (lambda a=0, b=1, d=2, *, c=None, e=3: 0, True),
        (lambda a, b=1, c=None: 0, True),
        (lambda x, b=1, *, c=None: 0, False),
        (lambda a, d=2, b=1, *, c=None: 0, False),
        (lambda a, b=2, *, c=None: 0, False),
        (lambda a, *, b=1, c=None: 0, False),
        (lambda a, /, b=1, *, c=None: 0, False),
        (lambda a, b=1, *, c: 0, False),
        (lambda a, b=1, *, c=None, d: 0, False),
        (lambda a, b=1: 0, False),
        (3, False),
    ],
)
def test_a_changed_signature_is_judged(later, compatible):
    before = dict(script.python_entries("f", lambda a, b=1, *, c=None: 0))
    assert (script.breaks(before, dict(script.python_entries("f", later))) == []) == compatible


def test_a_lost_member_is_found(monkeypatch):
    monkeypatch.delattr(Core, "files")
    found = breaks("python", script.python_names())
    assert "python nanorx.hdl_model.Core.files is gone" in found


def test_any_lost_fact_is_found():
    for name in random.Random(1).sample([name for name in RELEASE if RELEASE[name]["has"]], 50):
        lost, *rest = sorted(set(RELEASE[name]["has"]))
        later = RELEASE | {name: RELEASE[name] | {"has": rest}}
        assert set(script.breaks(RELEASE, later)) == {f"{name} lost: {lost}"}


def test_each_renamed_port_and_parameter_is_found(example):
    source = Core.from_design(example).files()["nanorx_receiver.v"]
    before = dict(script.verilog_entries(source))
    names = re.findall(r"(?m)^\s*(?:parameter|input|output)\b[^=,/\n]*?(\w+)\s*(?:[=,]|//|$)", source)
    assert len(names) > 25
    for name in names:
        assert script.breaks(before, dict(script.verilog_entries(re.sub(rf"\b{name}\b", "other", source))))


def test_each_changed_c_call_is_found(example):
    header = Firmware(example.table, loadable=True).files()["nanorx.h"]
    calls = [line for line in header.splitlines() if line.endswith(");")]
    assert len(calls) >= 6
    for call in calls:
        changed = header.replace(call, call.replace(");", ", int more);"))
        assert script.breaks({"c": script.c_entry(header)}, {"c": script.c_entry(changed)})
