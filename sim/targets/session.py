"""Compiling a C receiver for a target, and comparing it with the model."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path

import numpy as np

from nanorx.receiver import Design, InputError
from nanorx.receiver.blocks import front_end_blocks
from nanorx.receiver.captures import Capture
from nanorx.receiver.formats import Firmware
from nanorx.support.arguments import checked
from nanorx.support.errors import require_not_negative
from nanorx.support.progress import working
from nanorx.support.tools import scratch_folder

from ..run import Run
from ..stimulus.silence import require_symbols
from ..stimulus.traffic import traffic_of
from .avr import CODE_BYTES, SIMAVR, free_flash, require_room, run_avr
from .build import COMPILERS, Target, broken, finds_undefined_behaviour
from .chips import CHIPS
from .emulated import require_unicorn, run_emulated
from .footprint import Footprint, footprint
from .native import run_native
from .plan import LONG_RUN, TRAFFIC, Plan, plan_for
from .program import Program, UserC
from .recorder import Features
from .result import FirmwareResult, compare
from .selftest import CALLER_SCRIPT, SELF_TEST_BYTES, first_wrong_step, self_test_name
from .steps import ANSWER_BITS, Answers, Script

RUNNERS: dict[str, Callable[[Path, Script], Answers]] = {
    "host": run_native,
    **{target: partial(run_avr, target=target) for target in CHIPS},
    "cortex-m0": partial(run_emulated, target="cortex-m0"),
    "rv32": partial(run_emulated, target="rv32"),
}


def require_tools(target: Target) -> None:
    if target not in COMPILERS:
        raise InputError(f"the target is {target!r}; give one of {', '.join(COMPILERS)}")
    COMPILERS[target].tool.require()
    if target in CHIPS:
        SIMAVR.require()
    elif target != "host":
        require_unicorn()


@checked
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
    user: UserC | None = None,
) -> FirmwareResult:
    """Compile a C receiver for `target`, and compare each call's result with the model.

    Parameters:
        design: Its table is the model's. If it has loops, the model is `TrackingReceiver`, tick by tick.
            If it has a front end, the model is `PacketReceiver`.
        target: "host", "avr" (an ATmega328P), "avr-mega" (an ATmega2560), "cortex-m0" or "rv32".
        symbols, seed, capture: The traffic: so many symbols of the design's channel, or a recording.
        prefix, loadable: The form of the generated receiver, as in `Firmware`.
        sources: A `firmware_folder`, by file name, to test in place of fresh files. Its self-test runs too.
        user: Include folders and defines, and a user's own decoder to test in place of the generated one.

    >>> from nanorx.receiver import load_design
    >>> run_firmware(load_design("examples/design.toml"), "avr").passed  # doctest: +SKIP
    True
    """
    require_not_negative(seed=seed)
    return FirmwareTest(design, symbols, seed, capture, prefix, loadable).run(target, sources, user)


class FirmwareTest:
    """`run_firmware` on one target after another. They share the model's answers, which take long."""

    def __init__(
        self,
        design: Design,
        symbols: int,
        seed: int = 1,
        capture: Capture | None = None,
        prefix: str = "nanorx",
        loadable: bool = False,
    ) -> None:
        self._firmware = Firmware(design.table, prefix, design.name, loadable, design.settings.link.slot_s)
        self._rng = np.random.default_rng(seed)
        self._draw_traffic = partial(traffic_of, design, capture, symbols, self._rng)
        self._plans: dict[tuple[Features, bool], Plan] = {}

    @cached_property
    def _traffic(self) -> list[Run]:
        return self._draw_traffic()

    def run(
        self, target: Target, sources: Mapping[str, str | bytes] | None = None, user: UserC | None = None
    ) -> FirmwareResult:
        firmware, user = self._firmware, user or UserC()
        require_tools(target)
        if user.sources and (firmware.loadable or sources):
            raise InputError(
                "a decoder of your own is tested through its adapter; leave out --loadable and --as-is"
            )
        if target in CHIPS:
            require_room(firmware, CHIPS[target])
        require_symbols(firmware.table, self._traffic)
        with scratch_folder({} if user.sources else sources or firmware.files()) as folder:
            tested = Program(firmware, target, folder, user)
            objects = tested.compile()
            adapter = tested.adapter(objects)
            plan = self._plan(adapter or Features(), roomy=target == "host")
            program = tested.link(tested.bench("player.j2", adapter, plan.image_bytes), *objects)
            with working(f"Running the C on {target}"):
                outcome = RUNNERS[target](program, plan.script)
            if outcome.answers != plan.answers:
                _require_working_tools(tested)
            result = _result(target, plan, outcome, Footprint() if adapter else footprint(tested))
            if sources and result.passed:
                result = _with_self_test(_with_image(result, tested), tested, objects)
        return result

    def _plan(self, features: Features, roomy: bool) -> Plan:
        if (features, roomy) not in self._plans:
            self._plans[features, roomy] = plan_for(self._firmware, self._rng, features, self._traffic, roomy)
        return self._plans[features, roomy]


def _result(target: Target, plan: Plan, outcome: Answers, sizes: Footprint) -> FirmwareResult:
    table = plan.firmware.table
    coverage = plan.coverage(plan.first(len(outcome.answers)))
    gaps = [*plan.gaps, *(coverage.gaps if coverage else ()), *_gaps_of_target(target, plan.longest_run)]
    if plan.packets == 0:
        gaps.append("a whole packet of traffic")
    if outcome.stop:
        gaps.insert(0, "every call after the one that did not return")
    return FirmwareResult(
        target,
        plan.symbols(TRAFFIC),
        plan.symbols(*plan.parts.keys() - {TRAFFIC, LONG_RUN}),
        *compare(plan, outcome),
        *sizes,
        cycles_per_read=outcome.cost if target in CHIPS else None,
        instructions_per_read=None if target in CHIPS else outcome.cost,
        coverage=coverage,
        not_exercised=gaps,
        loops=table.loops.names if table.loops else [],
        front_end=[block.name for block in front_end_blocks(table) if block.constants],
        packets=plan.packets,
    )


def _require_working_tools(tested: Program) -> None:
    """Blame the C only if the same tools can build and run a program that has none of it."""
    answers = bytes(range(1 << ANSWER_BITS))
    program = tested.link(tested.bench("echo.j2"))
    outcome = RUNNERS[tested.target](program, Script([bytes([each]) for each in answers]))
    if outcome.answers != answers:
        found = f"a program with none of the receiver in it {outcome.stop or 'gave wrong answers'}"
        raise broken(f"--target {tested.target}", found, "install its compiler and emulator again")


def _gaps_of_target(target: Target, longest_run: int) -> list[str]:
    gaps = [f"runs of over {longest_run:,} symbols", "calls that interrupt each other"]
    if not finds_undefined_behaviour(target):
        gaps.append("undefined behaviour that changes no answer")
    gaps.append("a 32-bit int (--target host)" if target in CHIPS else "a 16-bit int (--target avr)")
    return gaps


def _with_image(result: FirmwareResult, tested: Program) -> FirmwareResult:
    path = tested.folder / "table.bin"
    if tested.firmware.loadable and path.exists() and path.read_bytes() != tested.firmware.image:
        return _failed(result, "table.bin is not the image of the design's table")
    return result


def _with_self_test(result: FirmwareResult, tested: Program, objects: list[str]) -> FirmwareResult:
    name = self_test_name(tested.firmware)
    if not (tested.folder / name).exists():
        return _without(result, f"the self-test ({name} is absent)")
    chip = CHIPS.get(tested.target)
    if chip and free_flash(tested.firmware, chip) < CODE_BYTES + SELF_TEST_BYTES:
        return _without(result, "the self-test (it does not fit beside this table)")
    program = tested.link(tested.bench("selftest_caller.j2"), *objects, tested.object(name, "bench-self.o"))
    outcome = RUNNERS[tested.target](program, CALLER_SCRIPT)
    if outcome.stop or (step := first_wrong_step(outcome.answers)):
        found = outcome.stop or f"fails at its step {step:,}; it was edited, or made for another design"
        return _failed(replace(result, self_test=False), f"{name} {found}")
    result = _without(result, "in the self-test, any steps that did not fit (see its first comment)")
    return replace(result, self_test=True)


def _failed(result: FirmwareResult, failure: str) -> FirmwareResult:
    return replace(result, mismatches=result.mismatches + 1, failure=result.failure or failure)


def _without(result: FirmwareResult, gap: str) -> FirmwareResult:
    return replace(result, not_exercised=[gap, *result.not_exercised])
