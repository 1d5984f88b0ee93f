"""Scores the cocotb benches on faults that Yosys picks, in the core and in a decoder of another make.

`at_ports` gives the testbench of `cosim --netlist`, and `with_registers` those of `cosim` and `check`.
"""

import re
import threading
from collections import Counter
from collections.abc import Container, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from nanorx.hdl_model import Core
from nanorx.hdl_model.core import TOP
from nanorx.receiver import Design, Table, load_design
from nanorx.receiver.blocks.description import inner_scope
from nanorx.receiver.formats.memory_files import mem_files
from nanorx.sim.cosim import UserDesign
from nanorx.sim.cosim.plans import plan_core, plan_netlist, plan_user
from nanorx.sim.cosim.runner import Bench, run_bench
from nanorx.sim.stimulus.traffic import traffic_of
from nanorx.support.cores import available_cores
from nanorx.support.tools import scratch_folder

from .netlists import Netlist, describe
from .score import Score

HERE = Path(__file__).parent
EXAMPLES = HERE.parents[1] / "examples"
SYMBOLS = 200
HARNESS = "nanorx_harness.v"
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
_TAIL_CELLS = "a:src=*nanorx_tail.v*"
_PACKET_CELLS = "a:src=*nanorx_crc.v* a:src=*nanorx_correlate.v*"
# Every cell but those of the blocks that the designs without loops have scored.
_OUTER_CELLS = "c:* a:src=*nanorx_decoder.v* %d a:src=*nanorx_counter.v* %d c:*decoder* %d"


class Variant(NamedTuple):
    """An example with some keys changed, and the selection of cells that get the faults."""

    name: str
    example: str
    changes: dict[str, object]
    cells: str = _OUTER_CELLS

    @property
    def design(self) -> Design:
        return load_design(EXAMPLES / self.example).with_values(self.changes)


_SHORT = {"link.packet_symbols": 20}
LOOPS = (
    Variant("both loops", "tracking.toml", {}),
    Variant(
        "loops, MCSK with delay, serial",
        "tracking.toml",
        {"link.modulation": "mcsk", "receiver.delay": 1, "core.multiplier": "serial"},
    ),
)
FRONT_ENDS = (
    Variant("front end, pulses", "packets.toml", _SHORT),
    Variant(
        "front end, raw samples", "packets.toml", _SHORT | {"capture.sample_bits": 10, "capture.gain": 2.0}
    ),
)
PACKET_BLOCKS = Variant(
    "CRC and correlator",
    "packets.toml",
    _SHORT | {"link.crc": "crc8", "tracking.correlate": True, "tracking.preamble": "101"},
    _PACKET_CELLS,
)
TAIL = Variant("core, tail registers", "tail.toml", {}, _TAIL_CELLS)


@dataclass(frozen=True)
class Faulted:
    """A design to put faults in, and the product's testbenches for it, without that design's files."""

    name: str
    netlist: Netlist
    benches: Sequence[Bench]
    cells: str = ""

    def fails(self, fault: str = "") -> str | None:
        verilog = self.netlist.verilog(fault)
        for bench in self.benches:
            built = replace(bench, files={**bench.files, "faulted.v": verilog})
            if failure := run_bench(built, "icarus", False, threading.Event()).failure:
                return failure
        return None

    def outcome(self, fault: str) -> str:
        if self.fails(fault):
            return "detected"
        if self.netlist.is_redundant(fault):
            return "redundant"
        print(f"  survived in {self.name}: {describe(fault)}", flush=True)
        return "survived"


def decoders() -> Iterator[Faulted]:
    for name, changes in (BOTH | CORE_ONLY).items():
        variant = Variant(f"core, {name}", "design.toml", changes, cells="")
        yield at_ports(variant)
        if name in BOTH:
            yield own_decoder(f"own decoder, {name}", variant.design)
    yield at_ports(TAIL)


def at_ports(variant: Variant) -> Faulted:
    design = variant.design
    core = Core.from_design(design)
    (bench,) = plan_netlist(core, _traffic(design), seed=1).benches
    return Faulted(variant.name, _netlist(core), [_without(bench, ("cells.v", "netlist.v"))], variant.cells)


def with_registers(variant: Variant) -> Faulted:
    """The testbench of the decoder alone is left out, since these faults lie outside it."""
    design = variant.design
    core = Core.from_design(design)
    sources = core.files()
    plan = plan_core(core, sources, _traffic(design), seed=1, parts=True)
    benches = plan.benches[: plan.shares]
    # A netlist has no parameters to check, so their values stand in for them.
    harnesses = [
        re.sub(r"dut\.receiver\.([A-Z_]+)\b", lambda path: str(core.module_parameters[path[1]]), text)
        for text in (str(bench.files[HARNESS]) for bench in benches)
    ]
    netlist = _netlist(core, "".join(harnesses))
    flattened = [
        replace(
            bench,
            files={**bench.files, HARNESS: netlist.reaching_in(harness)},
            job=replace(bench.job, parameters={}, scope="dut"),
        )
        for bench, harness in zip(benches, harnesses, strict=True)
    ]
    return Faulted(variant.name, netlist, [_without(bench, sources) for bench in flattened], variant.cells)


def _without(bench: Bench, files: Container[str]) -> Bench:
    return replace(bench, files={name: text for name, text in bench.files.items() if name not in files})


def _netlist(core: Core, testbench: str = "") -> Netlist:
    sizes = core.sizes
    lemmas = [
        _sum_in_range(
            core.table, f"sums >> {stage * sizes.accumulator.bits}", stage * sizes.reads, sizes.reads
        )
        for stage in range(0 if sizes.looks_ahead else 1 + sizes.delay)
    ]
    decoder = f"{inner_scope(core.table)}.decoder"
    probes = {"sums": f"{decoder}.sums", "place": f"{decoder}.read"}
    return Netlist.of(core.files(), TOP, {}, probes, " && ".join(lemmas) or "1", testbench)


def own_decoder(name: str, design: Design) -> Faulted:
    core, file = Core.from_design(design), f"{OWN_DECODER}.v"
    sources = {file: (HERE / file).read_text()} | mem_files(core.table.stored_arrays)
    parameters = {key: core.parameters[key] for key in OWN_PARAMETERS}
    lemma = _sum_in_range(core.table, "sums", 0, core.sizes.window + 1, spare_bits=1)
    netlist = Netlist.of(sources, OWN_DECODER, parameters, {"sums": "sum", "place": "added"}, lemma)
    with scratch_folder({file: netlist.verilog()}) as folder:
        (bench,) = plan_user(
            core, UserDesign([folder / file], OWN_DECODER), _traffic(design), 1, "icarus"
        ).benches
    return Faulted(name, netlist, [replace(bench, sources=(), includes=())])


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
        for dut in designs:
            if failure := dut.fails():
                raise SystemExit(f"{dut.name} fails without any fault: {failure}")
            tally = Counter(pool.map(dut.outcome, dut.netlist.faults(faults_each, seed, dut.cells)))
            score = Score(dut.name, 0, tally["redundant"], tally["detected"], tally["survived"])
            print(score, flush=True)
            yield score
