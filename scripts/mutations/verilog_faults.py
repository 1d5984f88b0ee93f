"""Scores the cocotb benches on faults that Yosys picks, in the core and in a decoder of another make.

The benches see only the ports, as with `cosim --netlist` and `cosim --sources`.
"""

import threading
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from nanorx.hdl_model import Core
from nanorx.hdl_model.core import TOP
from nanorx.receiver import Design, Table, load_design
from nanorx.receiver.blocks.description import inner_scope
from nanorx.receiver.formats.memory_files import mem_files
from nanorx.sim.cosim import UserDesign
from nanorx.sim.cosim.plans import plan_netlist, plan_user
from nanorx.sim.cosim.runner import Bench, run_bench
from nanorx.sim.stimulus.traffic import traffic_of
from nanorx.support.cores import available_cores
from nanorx.support.tools import scratch_folder

from .netlists import Netlist, describe
from .score import Score

HERE = Path(__file__).parent
EXAMPLES = HERE.parents[1] / "examples"
SYMBOLS = 200
OWN_DECODER = "plain_decoder"
OWN_PARAMETERS = (
    "READS",
    "MEMORY_BITS",
    "TYPES",
    "DELAY",
    "COUNTER_BITS",
    "WEIGHT_BITS",
    "SUM_BITS",
    "SIGNED",
)

BOTH = {
    "example": {},
    "MCSK with delay": {"link.modulation": "mcsk", "receiver.delay": 1, "receiver.reads": 3},
    "signed": {"link.levels": [60, 0], "core.multiplier": "serial"},
    "12-bit counter": {"link.levels": [0, 2000], "receiver.counter_bits": 12, "receiver.reads": 2},
}
CORE_ONLY = {
    "timer, RAM, narrow sum": {
        "core.clocks_per_read": 100,
        "core.asynchronous_pulses": True,
        "core.table_memory": "ram",
        "receiver.memory_bits": 1,
        "receiver.counter_bits": 5,
        "receiver.counter_overflow": "wrap",
        "receiver.accumulator_bits": 9,
    },
    "block RAM": {"core.table_memory": "block_ram", "receiver.memory_bits": 2, "receiver.reads": 2},
    "four levels, look-ahead": {
        "link.levels": [0, 40, 100, 180],
        "receiver.reads": 2,
        "receiver.memory_bits": 2,
        "receiver.delay": 1,
    },
}
TRACKING = {
    "both loops": {},
    "MCSK with delay, serial": {"link.modulation": "mcsk", "receiver.delay": 1, "core.multiplier": "serial"},
}
WAKING = {
    "pulses": {"link.packet_symbols": 20},
    "raw samples": {"link.packet_symbols": 20, "capture.sample_bits": 10, "capture.gain": 2.0},
}
# Every cell but those of the blocks that the designs without loops have scored.
_OUTER_CELLS = "c:* a:src=*nanorx_decoder.v* %d a:src=*nanorx_counter.v* %d c:*decoder* %d"


@dataclass(frozen=True)
class Faulted:
    """A design to put faults in, and the product's bench for it, without that design's files."""

    name: str
    netlist: Netlist
    bench: Bench
    cells: str = ""

    def fails(self, fault: str = "") -> str | None:
        files = {**self.bench.files, "subject.v": self.netlist.verilog(fault)}
        return run_bench(replace(self.bench, files=files), "icarus", False, threading.Event()).failure

    def outcome(self, fault: str) -> str:
        if self.fails(fault):
            return "caught"
        if self.netlist.is_harmless(fault):
            return "harmless"
        print(f"  survived in {self.name}: {describe(fault)}", flush=True)
        return "survived"


def subjects() -> Iterator[Faulted]:
    example = load_design(EXAMPLES / "design.toml")
    for name, changes in (BOTH | CORE_ONLY).items():
        design = example.with_values(changes)
        yield core_subject(f"core, {name}", design)
        if name in BOTH:
            yield own_subject(f"own decoder, {name}", design)


def tracking_subjects() -> Iterator[Faulted]:
    return _outer_blocks("loops", "tracking.toml", TRACKING)


def waking_subjects() -> Iterator[Faulted]:
    return _outer_blocks("front end", "packets.toml", WAKING)


def _outer_blocks(blocks: str, example: str, variants: Mapping[str, Mapping[str, Any]]) -> Iterator[Faulted]:
    design = load_design(EXAMPLES / example)
    for name, changes in variants.items():
        yield replace(core_subject(f"{blocks}, {name}", design.with_values(changes)), cells=_OUTER_CELLS)


def core_subject(name: str, design: Design) -> Faulted:
    core = Core.from_design(design)
    (bench,) = plan_netlist(core, _traffic(design), seed=1).benches
    files = {file: text for file, text in bench.files.items() if file not in ("cells.v", "netlist.v")}
    sizes = core.sizes
    lemmas = [
        _sum_in_range(
            core.table, f"sums >> {stage * sizes.accumulator.bits}", stage * sizes.reads, sizes.reads
        )
        for stage in range(0 if sizes.looks_ahead else 1 + sizes.delay)
    ]
    decoder = f"{inner_scope(core.table)}.decoder"
    probes = {"sums": f"{decoder}.sums", "place": f"{decoder}.read"}
    return Faulted(
        name,
        Netlist.of(core.files(), TOP, {}, probes, " && ".join(lemmas) or "1"),
        replace(bench, files=files),
    )


def own_subject(name: str, design: Design) -> Faulted:
    core, file = Core.from_design(design), f"{OWN_DECODER}.v"
    sources = {file: (HERE / file).read_text()} | mem_files(core.table.stored_arrays)
    parameters = {key: core.parameters[key] for key in OWN_PARAMETERS}
    lemma = _sum_in_range(core.table, "sums", 0, core.sizes.window + 1, spare_bits=1)
    netlist = Netlist.of(sources, OWN_DECODER, parameters, {"sums": "sum", "place": "added"}, lemma)
    with scratch_folder({file: netlist.verilog()}) as folder:
        (bench,) = plan_user(
            core, UserDesign([folder / file], OWN_DECODER), _traffic(design), 1, "icarus"
        ).benches
    return Faulted(name, netlist, replace(bench, sources=(), includes=()))


def _sum_in_range(table: Table, sums: str, first: int, places: int, spare_bits: int = 0) -> str:
    """In Verilog: at each `place` from read `first` on, the sum is one that the reads before it can make."""
    sizes = table.architecture
    lowest = np.r_[0, table.weights.min(axis=0).clip(max=0).cumsum()] * sizes.count.highest
    highest = np.r_[0, table.weights.max(axis=0).clip(min=0).cumsum()] * sizes.count.highest
    mask = (1 << sizes.accumulator.bits + spare_bits) - 1
    cases = (
        f"place == {place} && ((({sums}) + {-lowest[read]}) & {mask}) <= {highest[read] - lowest[read]}"
        for place, read in enumerate(range(first, first + places))
    )
    return f"({' || '.join(cases)})"


def _traffic(design: Design) -> list:
    return traffic_of(design, None, SYMBOLS, np.random.default_rng(1))


def scores(designs: Iterable[Faulted], faults_each: int, seed: int) -> Iterator[Score]:
    """Prints every survivor too."""
    with ThreadPoolExecutor(available_cores()) as pool:
        for subject in designs:
            if failure := subject.fails():
                raise SystemExit(f"{subject.name} fails without any fault: {failure}")
            tally = Counter(
                pool.map(subject.outcome, subject.netlist.faults(faults_each, seed, subject.cells))
            )
            score = Score(subject.name, 0, tally["harmless"], tally["caught"], tally["survived"])
            print(score, flush=True)
            yield score
