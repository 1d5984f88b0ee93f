"""Fixtures for every test folder."""

import csv
import json
import os
import shutil
import subprocess
from dataclasses import replace
from fnmatch import fnmatchcase
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, settings
from typer.testing import CliRunner

from nanorx.cli.app import build_app
from nanorx.receiver import Architecture, Design, Loops, Table, Tail, load_design
from nanorx.receiver.table.correlate import CorrelateConstants
from nanorx.receiver.table.front_end import FrontEnd, SensorConstants, WakeConstants
from nanorx.receiver.table.loops import GainConstants, GainTail, LockConstants, TimingConstants

ROOT = Path(__file__).parent.parent

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)  # before `-m` selects
def pytest_collection_modifyitems(items):
    for item, cost in product(items, ("quick", "seconds", "slow")):
        for marker in item.iter_markers(f"{cost}_cases"):
            if any(fnmatchcase(item.callspec.id, pattern) for pattern in marker.args):
                item.add_marker(cost)
    # The longest tests are in this folder itself. Run last, one would leave the other workers idle.
    items.sort(key=lambda item: item.path.parent != ROOT / "tests")


@pytest.fixture(scope="session", autouse=True)
def own_cache(tmp_path_factory):
    os.environ["XDG_CACHE_HOME"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def shared():
    """The folder of outside data and reference rates, which is not part of the repository."""
    folder = ROOT.parent / "shared"
    if not folder.is_dir():
        pytest.skip("the outside data in ../shared is absent")
    return folder


@pytest.fixture(scope="session")
def need():
    """`need("iverilog")` skips a test where a program is missing, but fails it in CI."""

    def require(*programs):
        for program in programs:
            if not shutil.which(program):
                (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{program} is not installed")

    return require


@pytest.fixture(scope="session")
def liberty(need):
    """The standard cells of Debian's qflow-tech-osu018."""
    need("yosys")
    path = Path("/usr/share/qflow/tech/osu018/osu018_stdcells.lib")
    if not path.is_file():
        (pytest.fail if os.environ.get("CI") else pytest.skip)("qflow-tech-osu018 is not installed")
    return path


@pytest.fixture(scope="session")
def example_path():
    return ROOT / "examples" / "design.toml"


@pytest.fixture(scope="session")
def example(example_path):
    return load_design(example_path)


@pytest.fixture(scope="session")
def nanorx():
    """Run a command in this process and require its exit status. With --json, the result has `.json`."""
    app = build_app()

    def run(*arguments, status=0, input=None):
        result = CliRunner().invoke(
            app, [str(each) for each in arguments], input=input, catch_exceptions=False
        )
        assert status is None or result.exit_code == status, result.output
        if "--json" in arguments and status != 2:
            result.json = json.loads(result.stdout)
        return result

    return run


@pytest.fixture(scope="session")
def random_table():
    """A seeded table for the given `Architecture` keys. Thresholds are sums that uniform counts reach."""

    def make(seed=0, free_memory=False, free_symbols=False, **keys):
        rng = np.random.default_rng(seed)
        sizes = Architecture(**keys)
        weights = rng.integers(sizes.weight.lowest, sizes.weight.highest + 1, (sizes.states, sizes.window))
        middle = weights.sum(axis=1) * sizes.count.highest // 2
        lowest, highest = sizes.accumulator.lowest, sizes.accumulator.highest
        thresholds = np.clip(middle, lowest // 2, highest // 2)
        next_state = rng.integers(0, sizes.states, (sizes.states, sizes.zones)) if free_memory else None
        if sizes.zones > 2:
            reach = np.minimum(np.abs(weights).sum(axis=1) * sizes.count.highest // 4, highest // 2)
            offsets = np.linspace(-1, 1, sizes.zones - 1) * reach[:, None]
            thresholds = np.clip(thresholds[:, None] + offsets.astype(np.int64), lowest, highest)
        symbols = rng.integers(0, sizes.levels, (sizes.states, sizes.zones)) if free_symbols else None
        return Table(sizes, weights, thresholds, next_state, symbols)

    return make


@pytest.fixture(scope="session")
def with_random_loops():
    """A table with seeded loops that follow no link. Short blocks and wide steps soon reach every limit."""

    def make(table, seed=0, timing=True, gain=True, views=1, history_bits=3, segments_in_read=2):
        rng = np.random.default_rng(seed)
        sizes = table.architecture
        slot = sizes.reads * sizes.count.highest
        total = sizes.types * slot
        histories = 1 << history_bits
        shape = (views, sizes.types, sizes.reads * segments_in_read)
        lock_rows = rng.integers(5, 16, shape)
        lock_rows[:, -1, -1] = rng.integers(-4, 0, views)  # mostly positive, so that any signal can lock
        timing_constants = TimingConstants(
            tick_bits=2,
            error_rows=rng.integers(-16, 16, shape),
            lock_rows=lock_rows,
            lock_threshold=slot // 4,
            shifts=slot.bit_length() - 7 + rng.integers(0, 6, 6),
            frequency_bits=rng.integers(2, 5),
        )
        gain_constants = GainConstants(
            mean=total // 2 + 1,
            expected=rng.integers(3 * total // 8, 5 * total // 8 + 1, histories),
            tolerances=rng.integers(total // 3, total // 2 + 1, histories),
            learns=rng.random(histories) < 0.75,
            shifts=np.maximum(slot.bit_length() - 12 + rng.integers(0, 6, 6), -12),
        )
        loops = Loops(
            lock=LockConstants(block_bits=2, floor=slot // 8, quiet_symbol=rng.integers(sizes.levels)),
            timing=timing_constants if timing else None,
            gain=gain_constants if gain else None,
            history_bits=history_bits,
        )
        return table.with_parts(loops=loops)

    return make


@pytest.fixture(scope="session")
def with_random_front_end():
    """A table with a seeded front end whose times are a few ticks. Give it its loops first."""

    def make(table, seed=0, wake=True, sample_bits=None, inverted=False, preamble=1, tick_bits=1):
        rng = np.random.default_rng(seed)
        sizes = table.architecture
        ticks_in_read = (table.loops.ticks(sizes) // sizes.reads if table.loops else 1) << tick_bits
        swing = 1 << (sample_bits - 2) if sample_bits else max(sizes.count.highest // ticks_in_read, 1)
        sensor = None
        if sample_bits:
            shift = np.clip((swing * 192 * ticks_in_read // sizes.count.highest).bit_length() - 1, 0, 24)
            multiplier = rng.integers(128, 256)
            sensor = SensorConstants(bits=sample_bits, multiplier=multiplier, shift=shift, inverted=inverted)
        wake_constants = WakeConstants(
            packet_symbols=rng.integers(20, 40),
            slack=rng.integers(8 * swing, 16 * swing),
            margin=rng.integers(16 * swing, 48 * swing),
            wait=rng.integers(0, 6),
            level_bits=2,
            idle_bits=rng.integers(2, 6),
            pause=rng.integers(0, 4),
            rest=rng.integers(0, 20),
            lead=rng.integers(0, sizes.levels, 2 * sizes.types),
            preamble=rng.integers(0, sizes.levels, preamble),
        )
        front_end = FrontEnd(
            sensor=sensor,
            wake=wake_constants if wake else None,
            tick_bits=tick_bits,
            bias=rng.integers(1, 16 * swing),
            debt=rng.integers(1, 6),
        )
        return table.with_parts(front_end=front_end)

    return make


@pytest.fixture(scope="session")
def with_random_tail():
    """A table with seeded tail registers whose feedback moves its decisions. Give it its loops first."""

    def make(table, registers=2, seed=0):
        rng = np.random.default_rng(seed)
        sizes = table.architecture
        steps = rng.integers(0, 24, (registers, sizes.levels))
        decays = rng.permutation([1, 3, 4])[:registers]
        reach = min(
            int(np.abs(table.weights).sum(axis=1).max()) * sizes.count.highest, sizes.accumulator.highest
        )
        scales = reach.bit_length() - 7 - decays
        tail = Tail(steps=steps.tolist(), decays=decays, scales=scales, signs=(1, -1, 1)[:registers])
        loops = table.loops
        if loops and loops.gain:
            shift = max(13 - loops.gain.mean.bit_length(), 0)
            part = GainTail(weights=rng.integers(1, 8, registers), shift=shift, most=0)
            part = replace(part, most=part.added([word.highest for word in tail.words]))
            loops = replace(loops, gain=replace(loops.gain, tail=part))
        return table.with_parts(tail=tail, loops=loops)

    return make


@pytest.fixture(scope="session")
def long_tail():
    """A link on which interference rules, with one tail register."""
    return load_design(ROOT / "examples" / "tail.toml")


@pytest.fixture(scope="session")
def with_random_correlate():
    """A table whose front end gains a seeded template of a few steps. Its highest scores wrap."""

    def make(table, seed=0, steps=5, step_bits=1, closed=3):
        rng = np.random.default_rng(seed)
        front_end = table.front_end
        bits = front_end.input(table.architecture).bits
        template = np.sort(rng.integers(-3, 4, steps)) | 1
        template[-2:] = 2, 1
        shift = max(bits + step_bits - 15, 0)
        correlate = CorrelateConstants(
            template=template,
            step_bits=step_bits,
            shift=shift,
            threshold=rng.integers(1, 2 + (1 << bits - shift) // 16),
            window=4 << step_bits,
            hold=(2 << step_bits) + 1,
        )
        wake = replace(front_end.wake, wait=correlate.window + closed)
        return table.with_parts(front_end=replace(front_end, wake=wake, correlate=correlate))

    return make


@pytest.fixture(scope="session")
def packets():
    """A design that wakes for packets, and checks a preamble."""
    return load_design(ROOT / "examples" / "packets.toml")


@pytest.fixture(scope="session")
def tracking():
    """The example with both loops, on an impaired link."""
    return load_design(ROOT / "examples" / "tracking.toml")


@pytest.fixture(scope="session")
def design_for():
    """A design without a channel for a given table, with any `[core]` keys."""

    def make(table, **core):
        sizes = table.architecture
        link, receiver = (
            {"slot_s": 1.0, "modulation": sizes.modulation},
            {"reads": sizes.reads, "delay": sizes.delay},
        )
        return Design({"format": 1, "link": link, "receiver": receiver, "core": core}).with_table(table)

    return make


@pytest.fixture(scope="session")
def references(shared):
    """Each row of reference.csv, as a design and its numbers."""
    found = []
    for text in csv.DictReader((shared / "reference.csv").read_text().splitlines()):
        row = {key: float(value) for key, value in text.items() if value and key != "modulation"}
        values = {
            "format": 1,
            "channel": {"model": "diffusion_1d", "rho2": 0.3, "noise_rate": row["noise_rate"]},
            "link": {
                "modulation": text["modulation"],
                "slot_s": row["slot_s"],
                "levels": [row["s0"], row["s1"]],
            },
            "receiver": {key: int(row[key]) for key in ("reads", "memory_bits", "delay")},
        }
        found.append((Design(values), row))
    assert len(found) >= 12
    return found


@pytest.fixture(scope="session")
def level_references(shared):
    """Each row of reference_levels.csv, as a design and its numbers."""
    found = []
    for text in csv.DictReader((shared / "reference_levels.csv").read_text().splitlines()):
        row = {key: float(value) for key, value in text.items() if key != "levels"}
        values = {
            "format": 1,
            "channel": {"model": "diffusion_1d", "rho2": 0.3, "noise_rate": row["noise_rate"]},
            "link": {"slot_s": row["slot_s"], "levels": [float(each) for each in text["levels"].split()]},
            "receiver": {"reads": row["reads"], "memory_bits": row["memory_bits"], "counter_bits": 12},
        }
        found.append((Design(values), row))
    assert len(found) >= 4
    return found


@pytest.fixture(scope="session")
def run(need):
    """Run an outside program in a folder, require its exit status, and return all that it printed."""

    def call(folder, *command, status=0, **options):
        if os.sep not in str(command[0]):
            need(command[0])
        result = subprocess.run(
            [str(each) for each in command],
            cwd=folder,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            timeout=600,
            **options,
        )
        assert status is None or result.returncode == status, result.stdout
        return result.stdout

    return call


MCSK, DELAY = {"modulation": "mcsk"}, {"modulation": "mcsk", "delay": 1}
SERIAL, SIGNED, FREE = {"multiplier": "serial"}, {"signed_weights": True}, {"free_memory": True}
# The keys of `random_table`, then those of `[core]`.
MATRIX = {
    "smallest": ({"reads": 1, "memory_bits": 0, "counter_bits": 1, "weight_bits": 1}, {}),
    "one signed bit": ({"reads": 2, "memory_bits": 1, "counter_bits": 2, "weight_bits": 1, **SIGNED}, SERIAL),
    "no weights": ({"reads": 1, "memory_bits": 2, "counter_bits": 9, "weight_bits": 1, **MCSK}, SERIAL),
    "wrapping": (
        {"reads": 3, "memory_bits": 2, "counter_bits": 3, "counter_overflow": "wrap", **FREE},
        {"clocks_per_read": 2},
    ),
    "saturating": (
        {"reads": 5, "memory_bits": 3, "counter_bits": 4, "accumulator_bits": 7, **SIGNED, **DELAY},
        SERIAL,
    ),
    "delay of one read": (
        {"reads": 1, "memory_bits": 1, "counter_bits": 4, **DELAY, **FREE},
        {"table_memory": "ram"},
    ),
    "asynchronous": (
        {"reads": 2, "memory_bits": 2, "counter_bits": 5, "accumulator_bits": 8, **MCSK},
        {"asynchronous_pulses": True, "clocks_per_read": 10**6, "table_memory": "ram", **SERIAL},
    ),
    "widest words": (
        {
            "reads": 2,
            "memory_bits": 1,
            "counter_bits": 24,
            "weight_bits": 24,
            "accumulator_bits": 62,
            **SIGNED,
        },
        SERIAL,
    ),
    "most reads": ({"reads": 128, "memory_bits": 0, "counter_bits": 2, "weight_bits": 3, **DELAY}, {}),
    "most memory": ({"reads": 1, "memory_bits": 12, "counter_bits": 2, "weight_bits": 2}, {}),
}


# More levels, more zones and look-ahead.
GENERAL = {
    "four levels": ({"reads": 3, "memory_bits": 2, "counter_bits": 5, "levels": 4}, {}),
    "eight levels": (
        {"reads": 2, "memory_bits": 3, "counter_bits": 6, "levels": 8, **DELAY},
        {"table_memory": "ram"},
    ),
    "three zones": (
        {"reads": 1, "memory_bits": 2, "counter_bits": 6, "zones": 3, "free_symbols": True, **FREE},
        {"table_memory": "ram"},
    ),
    "look-ahead": ({"reads": 3, "memory_bits": 2, "counter_bits": 4, "delay": 1, **SIGNED}, {}),
    "most zones and look-ahead": (
        {"reads": 2, "memory_bits": 1, "counter_bits": 4, "accumulator_bits": 8, "delay": 3, **SIGNED}
        | {"levels": 4, "zones": 16, "free_symbols": True, **FREE},
        SERIAL,
    ),
}


@pytest.fixture(params=GENERAL)
def general_design(request, random_table, design_for):
    keys, core = GENERAL[request.param]
    return design_for(random_table(7, **keys), **core)


@pytest.fixture(params=MATRIX)
def matrix_design(request, random_table, design_for):
    """Every mode and option, and each size at its limit."""
    keys, core = MATRIX[request.param]
    table = random_table(7, **keys)
    if request.param in ("no weights", "smallest"):
        table = Table(table.architecture, np.ones_like(table.weights), table.thresholds)
    return design_for(table, **core)
