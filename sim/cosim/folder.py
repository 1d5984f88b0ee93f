"""The folder that `nanorx rtl` writes."""

import numpy as np

from nanorx.hdl_model import Core
from nanorx.hdl_model.constraints import constraints
from nanorx.hdl_model.single_file import single_file
from nanorx.receiver import Design
from nanorx.support.errors import warn
from nanorx.support.progress import working
from nanorx.support.templating import render

from ..stimulus.silence import NoTrafficError, require_symbols
from ..stimulus.traffic import traffic_of
from .gaps import not_exercised
from .plans import core_playback
from .runs import Effort

_CONSTRAINTS = "nanorx.sdc"
_TRAFFIC_READS = 800
_MOST_PULSES = 1000
_SEED = 1
_EFFORT = Effort(cycles=3_000_000, largest=2**19)


@working("Making the testbench")
def rtl_folder(design: Design) -> dict[str, str]:
    """The core, a plain Verilog bench with the model's answers, constraints, a FuseSoC file and a README."""
    core = Core.from_design(design)
    symbols = max(_TRAFFIC_READS // core.sizes.reads, 16)
    traffic = traffic_of(design, None, symbols, np.random.default_rng(_SEED))
    try:
        require_symbols(design.table, traffic)
    except NoTrafficError as error:
        warn(f"in the testbench, {error}")
    if not core.sample_bits:
        traffic = [run.at_most(_MOST_PULSES) for run in traffic]
    playback = core_playback(core, traffic, _SEED, _EFFORT)
    sources = core.used_files()
    bench = playback.plain_bench_files(not_exercised(playback, playback.expected_coverage()))
    described = {
        name: render(__package__, f"{name}.j2", core=core, sources=sources, bench=bench)
        for name in ("nanorx.core", "README.md")
    }
    return sources | bench | described | {_CONSTRAINTS: constraints(core, design.settings.link.slot_s)}


def rtl_single_file(design: Design) -> dict[str, str]:
    """The core in one file, and its timing constraints."""
    core = Core.from_design(design)
    if core.writable:
        warn("a writable table has its words as initial values; on an ASIC, write them after power-up")
    return {"nanorx.v": single_file(core), _CONSTRAINTS: constraints(core, design.settings.link.slot_s)}
