"""Bit-accurate receivers for diffusion-based molecular communication.

These are the names that most users need. Each is loaded on first use, so importing nanorx takes no time.

>>> import nanorx
>>> channel = {"model": "diffusion_1d", "rho2": 0.3}
>>> design = nanorx.Design({"format": 1, "channel": channel, "link": {"slot_s": 1.0, "levels": [0, 60]}})
>>> nanorx.Receiver(design.table).decode([[3], [50]]).tolist()
[0, 1]
"""

import importlib
from typing import TYPE_CHECKING, Any

from ._moved import install as _keep_old_paths

if TYPE_CHECKING:
    from nanorx import plots
    from nanorx.golden import InputError, generate_traffic
    from nanorx.receiver import Design, FastReceiver, Receiver, Table, load_design, load_table
    from nanorx.receiver.captures import read_capture
    from nanorx.receiver.fitting import fit
    from nanorx.receiver.tuning import tune
    from nanorx.sim.check import check
    from nanorx.sim.cosim import cosimulate
    from nanorx.sim.montecarlo import Stop
    from nanorx.sim.rates import find_rate

    __version__: str

_HOMES = {
    "Design": "receiver",
    "FastReceiver": "receiver",
    "InputError": "golden",
    "Receiver": "receiver",
    "Stop": "sim.montecarlo",
    "Table": "receiver",
    "check": "sim.check",
    "cosimulate": "sim.cosim",
    "find_rate": "sim.rates",
    "fit": "receiver.fitting",
    "generate_traffic": "golden",
    "load_design": "receiver",
    "load_table": "receiver",
    "read_capture": "receiver.captures",
    "tune": "receiver.tuning",
}
_MODULES = ("golden", "hdl_model", "plots", "receiver", "sim")

__all__ = [
    "Design",
    "FastReceiver",
    "InputError",
    "Receiver",
    "Stop",
    "Table",
    "__version__",
    "check",
    "cosimulate",
    "find_rate",
    "fit",
    "generate_traffic",
    "load_design",
    "load_table",
    "plots",
    "read_capture",
    "tune",
]

_keep_old_paths()


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version(__name__)
    if name in _MODULES:
        return importlib.import_module(f"{__name__}.{name}")
    if name in _HOMES:
        return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*__all__, *_MODULES})
