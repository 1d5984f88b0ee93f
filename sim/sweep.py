"""A grid of designs: its points, and the saved result of each."""

import itertools
import json
import math
import re
from collections.abc import Generator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from nanorx.receiver import Design, InputError
from nanorx.receiver.design.file import parse_value
from nanorx.receiver.design.provenance import nanorx_version
from nanorx.support.manifest import digest
from nanorx.support.outputs import write_atomically
from nanorx.support.tools import scratch_folder

from .montecarlo import Stop
from .rates import DEFAULT_STOP, measure, rate_from, require_known
from .workers import results_of

MAX_POINTS = 100_000
POINTS = "points"
_FORMAT = 2
_FORMAT_1_VERSION = "0.1.0"
_SMOOTH_MODELS = ("diffusion_1d", "sphere_3d", "cube_3d")
_MOST_FILE_BYTES = 64 << 20
_WITHOUT_EFFECT = ("name", "core", "capture", "check")  # on any error rate


@dataclass(frozen=True)
class Task:
    """All that a worker needs: it may share no file with the command."""

    values: dict[str, Any]
    files: dict[str, bytes]
    decoder: str
    method: str | None
    stop: Stop | None
    seed: int | None
    version: str

    @cached_property
    def key(self) -> str:
        """It differs whenever the result could."""
        digests = {name: digest(data) for name, data in self.files.items()}
        return digest(json.dumps(asdict(self) | {"files": digests}, sort_keys=True).encode())[:32]


def parse_variation(text: str) -> tuple[str, list[Any]]:
    """`key=1,2,4`, `key=1..4`, `key=lin:FROM:TO:COUNT` or `key=log:FROM:TO:COUNT`."""
    key, _, values = (part.strip() for part in text.partition("="))
    usage = f"--vary {text}: write section.key= and then 1,2,4 or 1..4 or lin:0.5:2:4 or log:0.1:10:5"
    try:
        if values.startswith(("lin:", "log:")):
            found: Any = _spaced(values)
        elif re.fullmatch(r"[-\d.e]+(:[-\w.]+)+", values):  # a range in another tool's spelling
            raise ValueError
        elif ".." in values and "/" not in values:
            low, high = map(int, values.split(".."))
            found = list(range(low, min(high, low + MAX_POINTS) + 1))
        elif not isinstance(found := parse_value(f"[{values}]"), list):
            found = [parse_value(each) for each in values.split(",")]
    except ValueError:
        raise InputError(usage) from None
    if not key or not found or None in found:
        raise InputError(usage)
    return key, found


def _spaced(text: str) -> list[float]:
    kind, first, last, count = text.split(":")
    ends = (float(first), float(last))
    is_in_range = all(map(math.isfinite, ends)) and (kind == "lin" or min(ends) > 0)
    if not (is_in_range and 1 <= int(count) <= MAX_POINTS):
        raise ValueError
    space = np.linspace if kind == "lin" else np.geomspace
    values = [float(f"{each:.10g}") for each in space(*ends, int(count))]
    return [int(each) if each.is_integer() else each for each in values]


def sweep(
    design: Design,
    variations: Mapping[str, Sequence[Any]],
    folder: str | Path,
    *,
    decoders: Sequence[str] = ("fixed",),
    methods: Sequence[str | None] = ("analytic",),
    stop: Stop | None = None,
    seed: int = 1,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Generator[list[dict[str, Any]], None, None]:
    """Yield the rows of the grid: first with what `folder` has saved, then after each new point.

    A row has the varied keys, `decoder` and `method`. Once it is done, it has the keys of `nanorx ber`, or
    `error`. A method of None is as for `find_rate`.
    """
    for pair in itertools.product(decoders, methods):
        require_known(*pair)
    if (size := math.prod(map(len, [*variations.values(), decoders, methods]))) > MAX_POINTS:
        raise InputError(f"the grid has {size:,} points, over the limit of {MAX_POINTS:,}; give fewer values")
    rows = []
    points = Path(folder, POINTS)
    waiting: dict[str, tuple[Task, list[dict[str, Any]]]] = {}
    for values, decoder, method in itertools.product(
        itertools.product(*variations.values()), decoders, methods
    ):
        changes = dict(zip(variations, values, strict=True))
        rows.append(row := changes | {"decoder": decoder, "method": method or "analytic"})
        try:
            task = _task(design.with_values(changes), decoder, method, stop, seed)
        except InputError as error:
            row["error"] = str(error)
            continue
        if saved := _saved(points, task):
            row |= saved
        else:
            waiting.setdefault(task.key, (task, []))[1].append(row)
    yield rows
    tasks = {key: task for key, (task, _) in waiting.items()}
    for key, result in results_of(_run, tasks, workers, scheduler):
        if isinstance(result, BaseException):
            result = {"error": str(result) or type(result).__name__}
        else:
            saved = {"format": _FORMAT, "key": key, "design": tasks[key].values, "result": result}
            write_atomically(points / f"{key}.json", json.dumps(saved) + "\n")
        for row in waiting[key][1]:
            row |= result
        yield rows


def _task(design: Design, decoder: str, method: str | None, stop: Stop | None, seed: int) -> Task:
    settings = design.settings
    files = {}
    changes: dict[str, Any] = dict.fromkeys(_WITHOUT_EFFECT)
    for key, path in (
        ("channel.taps", settings.channel and settings.channel.taps),
        ("receiver.table", settings.receiver.table),
    ):
        if path:
            try:
                with (design.path.parent / path).open("rb") as file:
                    files[key] = file.read(_MOST_FILE_BYTES + 1)
                changes[key] = key
            except OSError as error:
                raise InputError(f"{design.path}: {key}: {path}: {error.strerror}; check the path") from None
    random = method in ("montecarlo", None)
    if method == "montecarlo":
        stop = stop or DEFAULT_STOP
    return Task(
        design.with_values(changes).values,
        files,
        decoder,
        method,
        stop if random else None,
        seed if random else None,
        nanorx_version(),
    )


def _run(task: Task) -> dict[str, Any]:
    if task.version != nanorx_version():
        raise InputError(
            f"a worker has nanorx {nanorx_version()}, not {task.version}; install the same everywhere"
        )
    with scratch_folder(task.files) as folder:
        try:
            design = Design(task.values, folder / "design")
            return measure(design, task.decoder, task.method, task.stop, seed=task.seed or 0, threads=1)
        except InputError as error:
            raise InputError(
                str(error).replace(f"{folder / 'design'}: ", "").replace(f"{folder}/", "")
            ) from None


def _saved(points: Path, task: Task) -> dict[str, Any] | None:
    """With no method, a saved analysis will do if it has settled."""
    result = _read(points, task)
    if result is None and task.method is None:
        analysed = _read(points, replace(task, method="analytic", stop=None, seed=None))
        return analysed if analysed and analysed["settled"] else None
    return result


def _read(points: Path, task: Task) -> dict[str, Any] | None:
    """A damaged file is worked out again, and so is one of format 1 that may be wrong."""
    for key, is_format_1_only in ((task.key, False), (replace(task, version=_FORMAT_1_VERSION).key, True)):
        try:
            saved = json.loads((points / f"{key}.json").read_bytes())
            is_usable = _holds_in_format_1(task) if saved["format"] == 1 else not is_format_1_only
            rate = rate_from(saved["result"])
            if is_usable and saved["key"] == key and 0 <= rate.ber <= 1:
                return {"decoder": task.decoder, **rate.as_dict()}
        except (OSError, ValueError, KeyError, TypeError):
            continue
    return None


def _holds_in_format_1(task: Task) -> bool:
    """Its uncertainty leaves out echoes and the saddle point's own error."""
    is_smooth = task.values["channel"]["model"] in _SMOOTH_MODELS
    return task.method == "montecarlo" or (task.method == "analytic" and is_smooth)
