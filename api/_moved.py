"""Import paths of earlier releases, which lead to the modules that have their contents."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "nanorx.golden.cores": "nanorx.support.cores",
    "nanorx.golden.errors": "nanorx.support.errors",
    "nanorx.golden.jit": "nanorx.support.jit",
    "nanorx.receiver.architecture": "nanorx.receiver.table.architecture",
    "nanorx.receiver.captures.chance": "nanorx.receiver.scoring.tally",
    "nanorx.receiver.constants": "nanorx.receiver.table.constants",
    "nanorx.receiver.counter": "nanorx.receiver.blocks.counter",
    "nanorx.receiver.csv_text": "nanorx.support.csv_text",
    "nanorx.receiver.decoder": "nanorx.receiver.blocks.decoder",
    "nanorx.receiver.fast_kernel": "nanorx.receiver.fast.decoder_kernel",
    "nanorx.receiver.front_end": "nanorx.receiver.table.front_end",
    "nanorx.receiver.gain": "nanorx.receiver.blocks.gain",
    "nanorx.receiver.lock": "nanorx.receiver.blocks.lock",
    "nanorx.receiver.loop_constants": "nanorx.receiver.derive.loops",
    "nanorx.receiver.loops": "nanorx.receiver.table.loops",
    "nanorx.receiver.memory": "nanorx.receiver.blocks.memory",
    "nanorx.receiver.natural_units": "nanorx.receiver.table.natural_units",
    "nanorx.receiver.outputs": "nanorx.support.outputs",
    "nanorx.receiver.provenance": "nanorx.receiver.design.provenance",
    "nanorx.receiver.schema": "nanorx.support.schema",
    "nanorx.receiver.sensor": "nanorx.receiver.blocks.sensor",
    "nanorx.receiver.sensor_constants": "nanorx.receiver.derive.sensor",
    "nanorx.receiver.sheets": "nanorx.support.sheets",
    "nanorx.receiver.table_file": "nanorx.receiver.design.table_file",
    "nanorx.receiver.taps_file": "nanorx.receiver.design.taps_file",
    "nanorx.receiver.templating": "nanorx.support.templating",
    "nanorx.receiver.text": "nanorx.support.text",
    "nanorx.receiver.timing": "nanorx.receiver.blocks.timing",
    "nanorx.receiver.tools": "nanorx.support.tools",
    "nanorx.receiver.wake": "nanorx.receiver.blocks.wake",
    "nanorx.receiver.wake_constants": "nanorx.receiver.derive.wake",
    "nanorx.receiver.words": "nanorx.receiver.table.words",
    "nanorx.sim.cosim.cases": "nanorx.sim.cosim.runs",
    "nanorx.sim.cosim.coverage": "nanorx.sim.coverage",
    "nanorx.sim.cosim.rewriting": "nanorx.sim.stimulus.rewriting",
    "nanorx.sim.cosim.scoreboard": "nanorx.sim.scoreboard",
    "nanorx.sim.cosim.subjects": "nanorx.sim.cosim.plans",
    "nanorx.sim.directed": "nanorx.sim.stimulus.decoder",
    "nanorx.sim.formal.subjects": "nanorx.sim.formal.dut",
    "nanorx.sim.guessing": "nanorx.sim.rates.guessing",
    "nanorx.sim.loop_blocks": "nanorx.sim.stimulus.lock_blocks",
    "nanorx.sim.loop_driver": "nanorx.sim.stimulus.loop_sequencer",
    "nanorx.sim.loop_scenes": "nanorx.sim.stimulus.loops",
    "nanorx.sim.loss": "nanorx.sim.rates.loss",
    "nanorx.sim.margins": "nanorx.sim.rates.margins",
    "nanorx.sim.overlap": "nanorx.sim.stimulus.overlap",
    "nanorx.sim.packet_driver": "nanorx.sim.stimulus.packet_sequencer",
    "nanorx.sim.packet_events": "nanorx.sim.stimulus.front_end_coverage",
    "nanorx.sim.packet_stimulus": "nanorx.sim.stimulus.front_end",
    "nanorx.sim.real_link": "nanorx.sim.rates.real_link",
    "nanorx.sim.targets.images": "nanorx.sim.stimulus.images",
    "nanorx.sim.targets.limits": "nanorx.sim.stimulus.limits",
    "nanorx.sim.targets.subject": "nanorx.sim.targets.program",
    "nanorx.sim.traffic": "nanorx.sim.stimulus.traffic",
    "nanorx.sim.walk": "nanorx.sim.stimulus.walk",
}


class _Redirect:
    """A finder and loader that gives the one module both names, so that its classes exist only once."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if _present_name(name) else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(_present_name(module.__name__))


def _present_name(name: str) -> str:
    for old, new in MOVED.items():
        if name == old or name.startswith(f"{old}."):
            return new + name.removeprefix(old)
    return ""


def install() -> None:
    sys.meta_path.insert(0, _Redirect())
