"""The firmware folder, and its comparison with the model."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from nanorx.receiver import Design, InputError
from nanorx.receiver.captures import Capture
from nanorx.receiver.formats import Firmware
from nanorx.receiver.tools import scratch_folder

from ..sequences import traffic_for
from .avr import SIMAVR, require_room, run_avr
from .build import COMPILERS, Target, footprint, harness
from .emulated import require_unicorn, run_emulated
from .native import run_native
from .steps import Steps, describe, directed_for, steps_for

_SELF_TEST_BYTES = 16_000  # half an ATmega328P
_SELF_TEST_SEED = 1


@dataclass(frozen=True)
class FirmwareResult:
    """`mismatches` counts the calls that differ from the model, and `failure` describes the first.

    The cycles and instructions are the most that any read took.
    """

    target: str
    symbols: int
    directed_symbols: int
    mismatches: int
    failure: str | None
    flash_bytes: int | None
    ram_bytes: int | None
    stack_bytes: int | None
    cycles_per_read: int | None
    instructions_per_read: int | None

    @property
    def passed(self) -> bool:
        return not self.mismatches


def firmware_folder(firmware: Firmware) -> dict[str, str | bytes]:
    """The C, its self-test with the model's answers, and a loadable receiver's image."""
    steps = steps_for(firmware, directed_for(firmware, np.random.default_rng(_SELF_TEST_SEED)))
    rows = np.column_stack([steps.calls[:, 0] + 4 * steps.answers, steps.calls[:, 1:]])
    kept = rows[: _SELF_TEST_BYTES // (rows.shape[1] * firmware.arrivals.bits // 8)]
    files: dict[str, str | bytes] = {**firmware.files()}
    files[f"{firmware.prefix}_selftest.c"] = harness(
        firmware, "selftest.c", steps=kept.tolist(), total=len(rows)
    )
    return files | ({"table.bin": firmware.image} if firmware.loadable else {})


def require_tools(target: Target) -> None:
    if target not in COMPILERS:
        raise InputError(f"the target is {target!r}; give one of {', '.join(COMPILERS)}")
    COMPILERS[target].tool.require()
    if target == "avr":
        SIMAVR.require()
    elif target != "host":
        require_unicorn()


def run_firmware(
    design: Design,
    target: Target = "host",
    *,
    symbols: int = 2000,
    seed: int = 1,
    capture: Capture | None = None,
    prefix: str = "nanorx",
    loadable: bool = False,
    sources: Mapping[str, str | bytes] | None = None,
) -> FirmwareResult:
    """Compile the design's C, or `sources` in its place, and compare each call's result with the model."""
    require_tools(target)
    firmware, rng = Firmware(design.table, prefix, design.name, loadable), np.random.default_rng(seed)
    if target == "avr":
        require_room(firmware)
    steps = steps_for(firmware, [*traffic_for(design, capture, symbols, rng), *directed_for(firmware, rng)])
    run = {"host": run_native, "avr": run_avr}.get(target) or partial(run_emulated, target=target)
    with scratch_folder(sources or firmware.files()) as folder:
        size = footprint(firmware, target, folder)
        answers, cost = run(firmware, steps.calls, folder)

    seen = np.full(len(steps.answers), -1)
    seen[: len(answers)] = answers[: len(seen)]
    (wrong,) = np.nonzero(seen != steps.answers)
    decided = steps.owners[steps.answers & 3 > 0]
    of_traffic = int(np.array([each.traffic for each in steps.runs])[decided].sum())
    return FirmwareResult(
        target,
        of_traffic,
        len(decided) - of_traffic,
        len(wrong),
        _failure(steps, wrong[0], seen[wrong[0]]) if len(wrong) else None,
        *size,
        cycles_per_read=cost if target == "avr" else None,
        instructions_per_read=None if target == "avr" else cost,
    )


def _failure(steps: Steps, step: int, seen: int) -> str:
    owner = steps.owners[step]
    symbol = np.count_nonzero(steps.answers[:step][steps.owners[:step] == owner] & 3)
    found = "stopped" if seen < 0 else f"gave {describe(seen)}"
    expected = describe(steps.answers[step])
    return f"symbol {symbol} of {steps.runs[owner].label}: the C {found}, and the model {expected}"
