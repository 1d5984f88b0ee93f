"""Scores `nanorx firmware` on mechanical edits of the generated C.

An edit is dropped only if it does not compile or is proved harmless. Warnings are off, so that an edit must
be caught by running it. One that passes on the host, and is not proved harmless, is run on both AVRs too.
"""

import shutil
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import numpy as np

from nanorx.receiver import Design, InputError, Table, load_design
from nanorx.receiver.formats import Firmware
from nanorx.sim.stimulus.traffic import traffic_of
from nanorx.sim.targets import UserC
from nanorx.sim.targets.build import Target
from nanorx.sim.targets.plan import plan_for
from nanorx.sim.targets.program import Program
from nanorx.sim.targets.result import compare
from nanorx.sim.targets.session import RUNNERS, require_tools
from nanorx.support.tools import scratch_folder

from .c_edits import Edit, edits
from .c_proofs import Prover
from .score import Score

LOOP_SAMPLE = 120  # edits of each design with loops
_EXAMPLE = Path(__file__).parents[2] / "examples" / "design.toml"
_SEED, _SYMBOLS = 1, 2000  # the command's defaults
_FAST_LINKER = ["-fuse-ld=gold"] if shutil.which("ld.gold") else []  # it saves a third of the time
_HOST, _AVR, _SURVIVED, _HARMLESS, _INVALID = _FATES = (
    "caught on host",
    "caught on avr",
    "survived",
    "proved redundant",
    "do not compile",
)


class _Lenient(Program):
    @property
    def flags(self) -> list[str]:
        return [*super().flags, "-w"]


class _Check:
    """The steps of `run_firmware`, with the plan made once, and the bench once for each header."""

    def __init__(self, design: Design, firmware: Firmware, target: Target, folder: Path) -> None:
        require_tools(target)
        rng = np.random.default_rng(_SEED)
        traffic = traffic_of(design, None, _SYMBOLS, rng)
        self._plan = plan_for(firmware, rng, traffic=traffic, roomy=target == "host")
        self._subject = _Lenient(firmware, target, folder, UserC())
        self._header = self._bench = ""
        if not self.passes(firmware.files()):
            raise AssertionError(f"the unedited C fails on {target}")

    def passes(self, files: Mapping[str, str]) -> bool:
        """Raises `InputError` for C that does not compile."""
        subject, plan = self._subject, self._plan
        for name, text in files.items():
            (subject.folder / name).write_text(text)
        objects = subject.compile()
        if (header := files[f"{subject.firmware.prefix}.h"]) != self._header:
            self._header = ""
            self._bench = subject.bench("player.j2", None, plan.image_bytes)
            self._header = header
        linker = _FAST_LINKER if subject.target == "host" else []
        outcome = RUNNERS[subject.target](subject.link(self._bench, *objects, *linker), plan.script)
        return not compare(plan, outcome)[0]


def designs() -> Iterator[tuple[str, Design, bool]]:
    """Each with its name, and whether it is loadable."""
    example = load_design(_EXAMPLE)
    small = example.with_values({"receiver.memory_bits": 1, "receiver.reads": 3})
    yield "example", example, False
    yield "MCSK with delay", small.with_values({"link.modulation": "mcsk", "receiver.delay": 1}), False
    # The sum can reach either limit in mid-slot, and come back.
    narrow = {"receiver.signed_weights": True, "receiver.accumulator_bits": 11}
    sizes = small.with_values(narrow).table.architecture
    signed = Table(sizes, [[7, -3, 2], [-8, 5, 1]], [150, -90], [[1, 0], [0, 1]])
    yield "signed, saturating", small.with_table(signed), False
    wide = {"receiver.counter_bits": 12, "receiver.counter_overflow": "wrap"}
    yield "12-bit counter", small.with_values(wide), False
    yield "loadable", small, True
    sizes = replace(sizes, reads=2, delay=1, levels=4, zones=5, accumulator_bits=None)
    weights = [[7, 4, -3, -1], [6, 5, -2, -3]]
    thresholds = [[150, 420, 480, 810], [-40, 330, 700, 1050]]
    general = Table(sizes, weights, thresholds, symbols=[[0, 1, 2, 1, 3], [0, 1, 2, 3, 2]])
    link = {
        "link.levels": [0, 100, 250, 450],
        "receiver.memory_bits": 2,
        "receiver.reads": 2,
        "receiver.delay": 1,
    }
    yield "4 levels, 5 zones, look-ahead", example.with_values(link).with_table(general), False


def tracking_designs() -> Iterator[tuple[str, Design, bool]]:
    tracking = load_design(_EXAMPLE.with_name("tracking.toml"))
    yield "both loops", tracking, False
    # With two types, the solver cannot bound the timing loop's sums.
    mcsk = {"link.modulation": "mcsk", "receiver.delay": 1, "receiver.reads": 2, "tracking.timing": False}
    yield "gain alone, MCSK with delay", tracking.with_values(mcsk), False


def edits_of(firmware: Firmware) -> list[Edit]:
    """With loops, only those in the lines that the loops bring."""
    found = list(edits(firmware.files()))
    if firmware.table.loops is None:
        return found
    bare = replace(firmware, table=firmware.table.with_parts(loops=None)).files()
    scored = set("".join(bare.values()).splitlines())
    return [edit for edit in found if edit.line not in scored]


def fates(
    design: Design, loadable: bool, most: int | None = None, seed: int = _SEED
) -> Iterator[tuple[Edit, str]]:
    firmware = Firmware(design.table, loadable=loadable)
    prover = Prover(firmware)
    with ExitStack() as stack:
        host = _Check(design, firmware, "host", stack.enter_context(scratch_folder({})))
        avrs = [
            _Check(design, firmware, target, stack.enter_context(scratch_folder({})))
            for target in ("avr", "avr-mega")
        ]
        for edit in _sample(edits_of(firmware), most, seed):
            try:
                if not host.passes(edit.files):
                    yield edit, _HOST
                elif prover.is_harmless(edit.files):
                    yield edit, _HARMLESS
                else:
                    yield edit, _SURVIVED if all(avr.passes(edit.files) for avr in avrs) else _AVR
            except InputError as error:
                if "did not compile" not in str(error):
                    raise
                yield edit, _INVALID


def scores(most: int | None = None, seed: int = _SEED, loops: bool = False) -> Iterator[Score]:
    """Prints the survivors, and a tally for each kind of edit, too.

    With `most`, only a seeded sample of so many edits of each design is tried.
    """
    by_kind: dict[str, Counter[str]] = {}
    for name, design, loadable in tracking_designs() if loops else designs():
        tally: Counter[str] = Counter()
        for edit, fate in fates(design, loadable, most, seed):
            tally[fate] += 1
            by_kind.setdefault(edit.kind, Counter())[fate] += 1
            if fate == _SURVIVED:
                print(f"  survived in {name}: {edit}", flush=True)
        print(f"C, {name}: {_describe(tally)}", flush=True)
        yield Score(name, tally[_INVALID], tally[_HARMLESS], tally[_HOST] + tally[_AVR], tally[_SURVIVED])
    for kind, tally in by_kind.items():
        print(f"C, each {kind}: {_describe(tally)}")


def _sample(found: list[Edit], most: int | None, seed: int) -> list[Edit]:
    """In a seeded order, with the header's edits last, since each of them rebuilds the bench."""
    order = np.random.default_rng(seed).permutation(len(found))[:most]
    return sorted((found[index] for index in order), key=lambda edit: edit.file.endswith(".h"))


def _describe(tally: Counter[str]) -> str:
    return f"{tally.total()} edits: " + ", ".join(f"{tally[fate]} {fate}" for fate in _FATES)
