"""Lists what users' programs can depend on in the nanorx that is installed, as JSON.

    python scripts/public_surface.py > surface.json

Each entry says what a thing `has`, which later versions must keep, and what it `needs` from its user,
to which they may not add. Not covered: meanings, the order of ports, and widths that depend on parameters.
"""

import ast
import contextlib
import importlib
import inspect
import json
import pkgutil
import re
import runpy
import shutil
import tempfile
import textwrap
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, Literal, get_args, get_origin
from unittest import mock

import typer
from typer.testing import CliRunner

import nanorx
from nanorx.cli.app import build_app
from nanorx.hdl_model import Core
from nanorx.hdl_model.tools import YOSYS
from nanorx.receiver import load_design
from nanorx.receiver.formats import Firmware, table_files
from nanorx.receiver.tools import scratch_folder  # the path that every release has

Entry = dict[str, list[str]]
Surface = dict[str, Entry]
Entries = Iterator[tuple[str, Entry]]

LAYERS = ("golden", "receiver", "hdl_model", "sim", "cli")
EXAMPLES = Path(__file__).resolve().parent.parent / "examples"
PLAIN_DEFAULTS = (bool, int, float, str, Path)
JSON_KINDS = {bool: "boolean", int: "number", float: "number", str: "string", list: "list", dict: "object"}
DESIGNS = {
    "plain": {},
    "with every option": {
        "link.modulation": "mcsk",
        "receiver.delay": 1,
        "core.table_memory": "ram",
        "core.clocks_per_read": 1000,
    },
    "with loops": {"tracking.timing": True, "tracking.gain": True},
    "with every block": {
        "link.packet_symbols": 100,
        "tracking.timing": True,
        "tracking.gain": True,
        "tracking.wake": True,
        "capture.sample_bits": 10,
        "capture.gain": 1.0,
        "capture.offset": 0.0,
    },
}
SMALL = "design.toml --set receiver.reads=1 --set receiver.memory_bits=1"
RUNS = {
    "ber": f"ber {SMALL}",
    "ber by Monte Carlo": f"ber {SMALL} --method montecarlo --symbols 10000",
    "ber with loops": "ber tracking.toml --symbols 10000",
    "ber of packets": "ber packets.toml --symbols 2000",
    "bounds": f"bounds {SMALL} --target-ber 0.1",
    "check": f"check {SMALL} --symbols 20000 --cosim-symbols 20",
    "cosim": f"cosim {SMALL} --symbols 20",
    "decode": "decode design.toml counts.csv",
    "doctor": "doctor",
    "firmware": f"firmware {SMALL} --symbols 20 --out firmware",
    "fit": "fit recording/design.toml trace.csv --bits bits.txt --train 200 --out fit "
    "--set link.slot_s=2.013 --set capture.start_s=7.3",
    "fit with loops": "fit recording/design.toml trace.csv --bits bits.txt --train 200 --out tracked "
    "--set link.slot_s=2.013 --set capture.start_s=7.3 --set tracking.timing=true",
    "decode with loops": "decode tracked/design.toml trace.csv --bits bits.txt",
    "fit to packets": "fit sensor_logs/design.toml sensor_logs/train/log1.csv sensor_logs/train/log2.csv "
    "sensor_logs/train/log3.csv sensor_logs/train/log4.csv --bits sensor_logs/train_bits.txt --train 168 "
    "--out woken",
    "decode packets": "decode woken/design.toml sensor_logs/test/log1.csv",
    "check on a capture": "check design.toml --capture counts.csv --symbols 20000 --cosim-symbols 20",
    "lut": f"lut {SMALL} --out lut",
    "paper": "paper --out paper",
    "prove": f"prove {SMALL}",
    "rtl": f"rtl {SMALL} --out rtl",
    "sweep": f"sweep {SMALL} --vary link.levels.1=60 --decoder fixed --workers 1 --out sweep",
    "synth": f"synth {SMALL}",
    "tune": f"tune {SMALL} --out tune",
    "tune for a target": f"tune {SMALL} --target-ber 0.2 --out cheapest",
}


def surface() -> Surface:
    return dict([*python_names(), *commands(), *json_keys(), *verilog_modules(), *c_headers()])


def breaks(old: Surface, new: Surface) -> list[str]:
    """Each way in which a program written for `old` could fail with `new`."""
    found = []
    for name, before in old.items():
        if name not in new:
            found.append(f"{name} is gone")
            continue
        found += [f"{name} lost: {each}" for each in before["has"] if each not in new[name]["has"]]
        found += [f"{name} also needs: {each}" for each in new[name]["needs"] if each not in before["needs"]]
    return found


def python_names() -> Entries:
    moved = getattr(getattr(nanorx, "_moved", None), "MOVED", ())
    # An editable install does not list the packages under `nanorx`.
    layers = (importlib.import_module(f"nanorx.{name}") for name in LAYERS)
    for home in ("nanorx", *(package.__name__ for layer in layers for package in _packages(layer)), *moved):
        package = importlib.import_module(home)
        for name in getattr(package, "__all__", ()):
            path = f"{home}.{name}"
            value = getattr(package, name) if hasattr(package, name) else importlib.import_module(path)
            yield from python_entries(f"python {path}", value)


def python_entries(path: str, value: Any) -> Entries:
    yield path, _parameters(value)
    if not inspect.isclass(value):
        return
    own_classes = [each for each in value.__mro__ if each.__module__.startswith("nanorx")]
    for name in sorted({name for each in own_classes for name in _members(each)}):
        if not name.startswith("_") or name in ("__call__", "__getitem__", "__iter__", "__len__"):
            member = getattr(value, name, None)
            is_method = inspect.isfunction(member) or inspect.ismethod(member)
            yield f"{path}.{name}", _parameters(member) if is_method else _entry(["a value"])


def commands() -> Entries:
    for name, command in typer.main.get_command(build_app()).commands.items():
        has = []
        needs = []
        arguments = [each for each in command.params if not each.opts[0].startswith("-")]
        annotations = inspect.get_annotations(inspect.unwrap(command.callback))
        for each in command.params:
            spellings = [f"argument {arguments.index(each)}"] if each in arguments else each.opts
            has += [*spellings, *each.secondary_opts]
            has += [f"{spellings[0]} takes {choice}" for choice in _choices(annotations[each.name])]
            if getattr(each, "is_flag", False):
                has.append(f"{spellings[0]} is a flag")
            if each.multiple:
                has.append(f"{spellings[0]} repeats")
            if each.required:
                needs.append(spellings[0])
            elif isinstance(each.default, PLAIN_DEFAULTS):
                has.append(f"{spellings[0]} defaults to {each.default}")
        yield f"command {name}", _entry(has, needs)


def json_keys() -> Entries:
    app = build_app()
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder), _quick_paper():
        shutil.copytree(EXAMPLES, folder, dirs_exist_ok=True)
        runpy.run_path("recording/make_trace.py")
        for name, line in RUNS.items():
            result = CliRunner().invoke(app, [*line.split(), "--json"], catch_exceptions=False)
            if result.exit_code not in (0, 1):
                raise RuntimeError(f"nanorx {line}: {result.stderr}")
            yield f"json {name}", _entry(_keys(json.loads(result.stdout), ""))


def verilog_modules() -> Entries:
    for label, changes in DESIGNS.items():
        files = Core.from_design(load_design(EXAMPLES / "design.toml", changes)).files()
        sources = {name: text for name, text in sorted(files.items()) if name.endswith(".v")}
        widths = _default_widths(sources)
        for source in sources.values():
            for module, entry in verilog_entries(source):
                if module != "nanorx_top":
                    entry["has"] += widths[module]
                yield (f"verilog {module}, {label}" if module == "nanorx_top" else f"verilog {module}"), entry


def _default_widths(sources: dict[str, str]) -> dict[str, list[str]]:
    """A port whose width has become a parameter must keep that width by default."""
    with scratch_folder(sources) as folder:
        YOSYS.output(
            "-q", "-p", f"read_verilog -lib {' '.join(sources)}; write_json ports.json", folder=folder
        )
        modules = json.loads((folder / "ports.json").read_text())["modules"]
    return {
        module: [f"{name} is [{len(port['bits']) - 1}:0]" for name, port in found["ports"].items()]
        for module, found in modules.items()
    }


def verilog_entries(source: str) -> Entries:
    """A new input counts as a need: left open, it would float."""
    for module, header in re.findall(r"\bmodule\s+(\w+)(.*?);", _without_comments(source), re.DOTALL):
        has = [f"parameter {name}" for name in re.findall(r"\bparameter\b[^=]*?(\w+)\s*=", header)]
        needs = []
        port = r"\b(input|output|inout)\s+(?:(?:wire|reg|signed)\b\s*)*(?:\[([^\]]*)\])?\s*(\w+)"
        for direction, bits, name in re.findall(port, header):
            has.append(f"{direction} {name}")
            if re.fullmatch(r"[\d: ]*", bits):
                has.append(f"{name} is [{bits.replace(' ', '') or '0:0'}]")
            if direction == "input":
                needs.append(name)
        yield module, _entry(has, needs)


def c_headers() -> Entries:
    for label, changes in DESIGNS.items():
        table = load_design(EXAMPLES / "design.toml", changes).table
        yield f"c nanorx.h, {label}", c_entry(Firmware(table, loadable=bool(changes)).files()["nanorx.h"])
        header = table_files(table, ["c"])["nanorx_table.h"]
        yield f"c nanorx_table.h, {label}", c_entry(header)


def c_entry(header: str) -> Entry:
    """The calls with their types, and the names of macros, types, arrays and the members of structures."""
    code = _without_comments(header)
    has = [f"macro {name}" for name in re.findall(r"#define (\w+)", code)]
    has += [f"type {name}" for name in re.findall(r"(\w+_t);", code)]
    has += [f"array {kind} {name}" for kind, name in re.findall(r"static const (\w+) (\w+)\[", code)]
    for body, name in re.findall(r"struct \{([^}]*)\} (\w+);", code):
        has += [f"member {name}.{member}" for member in re.findall(r"(\w+)(?:\[\w+\])*;", body)]
    for result, name, parameters in re.findall(r"(\w+) (\w+)\(([^)]*)\);", code):
        kinds = [re.sub(r"(?<=[ *])\w+$", "", each.strip()).strip() for each in parameters.split(",")]
        has.append(f"call {result} {name}({', '.join(kinds)})")
    return _entry(has)


def _entry(has: Iterable[str], needs: Iterable[str] = ()) -> Entry:
    return {"has": sorted(set(has)), "needs": sorted(needs)}


def _packages(package: Any) -> Iterator[Any]:
    yield package
    for module in pkgutil.iter_modules(package.__path__):
        if module.ispkg:
            yield from _packages(importlib.import_module(f"{package.__name__}.{module.name}"))


def _parameters(value: Any) -> Entry:
    if not (inspect.isroutine(value) or inspect.isclass(value)):
        return _entry([])
    try:
        parameters = [each for each in inspect.signature(value).parameters.values() if each.name != "self"]
    except ValueError:  # an exception class
        return _entry([])
    has = ["a call"]
    needs = []
    for place, each in enumerate(parameters):
        if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            has.append(f"any {each.kind.description}")
            continue
        if each.kind != each.KEYWORD_ONLY:
            has.append(f"{each.name} in place {place}")
        if each.kind != each.POSITIONAL_ONLY:
            has.append(f"{each.name} by name")
        if each.default is each.empty:
            needs.append(each.name)
        elif isinstance(each.default, PLAIN_DEFAULTS):
            has.append(f"{each.name} defaults to {each.default}")
    return _entry(has, needs)


def _members(kind: type) -> set[str]:
    """What the class defines or annotates, and what its methods assign to `self`."""
    names = {*vars(kind), *inspect.get_annotations(kind)}
    for node in ast.walk(ast.parse(textwrap.dedent(inspect.getsource(kind)))):
        stored = isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)
        if stored and ast.unparse(node.value) == "self":
            names.add(node.attr)
    return names


def _choices(annotation: Any) -> list[Any]:
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    return [choice for part in get_args(annotation) for choice in _choices(part)]


def _keys(value: Any, path: str) -> Iterator[str]:
    if path and value is not None:
        yield f"{path}: {JSON_KINDS[type(value)]}"
    if isinstance(value, list):
        for item in value:
            yield from _keys(item, f"{path}[]")
    if isinstance(value, dict):
        for key, item in value.items():
            yield f"{path}.{key}"
            yield from _keys(item, f"{path}.{key}")


@contextlib.contextmanager
def _quick_paper() -> Iterator[None]:
    """The paper takes minutes, and its keys depend on no rate and no plot. So one rate stands for all."""
    from matplotlib.figure import Figure

    from nanorx.sim.paper.points import Point, work_out

    point = Point(60, 4)
    result = work_out([point], lambda *_: None)[point]
    with (
        mock.patch("nanorx.sim.paper.points.work_out", lambda points, _: dict.fromkeys(points, result)),
        mock.patch("nanorx.cli.plots.paper.paper_plot", return_value=Figure()),
    ):
        yield


def _without_comments(source: str) -> str:
    return re.sub(r"//[^\n]*|/\*.*?\*/", "", source, flags=re.DOTALL)


if __name__ == "__main__":
    lines = [f"{json.dumps(name)}: {json.dumps(entry)}" for name, entry in surface().items()]
    print("{", ",\n".join(lines), "}", sep="\n")
