"""The firmware folder, with a self-test that a user runs on their own board."""

import numpy as np

from nanorx.receiver.formats import Firmware
from nanorx.receiver.formats.flash import AVR_OBJECT_BYTES, flash_macros
from nanorx.receiver.table.words import Word
from nanorx.support.arguments import checked
from nanorx.support.progress import working

from .build import harness
from .plan import DIRECTED, FIRST_LOAD, FRONT_END, LOOPS, WHOLE_PACKET, Effort, plan_for
from .steps import ANSWER_BITS, Script

SELF_TEST_BYTES = 16_000  # half an ATmega328P
_SEED = 1
# Of the room, against one for each other part.
_SHARES = {DIRECTED: 10, LOOPS: 16, FRONT_END: 16, WHOLE_PACKET: 10}
_EFFORT = Effort(ticks=30_000, looks_apart=16, mixed_slots=60)

# templates/selftest_caller.j2 answers each of these steps with the next bits of the self-test's result.
CALLER_SCRIPT = Script([bytes([shift]) for shift in range(0, 16, ANSWER_BITS)])


@working("Making the self-test")
@checked
def firmware_folder(firmware: Firmware) -> dict[str, str | bytes]:
    """The C, its self-test with the model's answers, and a loadable receiver's image, by file name.

    Parameters:
        firmware: The receiver, with its table and prefix.

    >>> from nanorx.receiver import Architecture, Table
    >>> table = Table(Architecture(reads=1, memory_bits=0), weights=[[1]], thresholds=[10])
    >>> list(firmware_folder(Firmware(table)))
    ['nanorx.h', 'nanorx.c', 'nanorx_selftest.c']
    """
    plan = plan_for(firmware, np.random.default_rng(_SEED), effort=_EFFORT)
    whole = {name: plan.packed(steps) for name, steps in plan.parts.items() if steps}
    kept = whole | _fitted({name: steps for name, steps in whole.items() if name != FIRST_LOAD})
    coverage = plan.coverage({name: steps[: len(kept.get(name, ()))] for name, steps in plan.parts.items()})
    files: dict[str, str | bytes] = {**firmware.files()}
    files[self_test_name(firmware)] = harness(
        firmware,
        "selftest.c",
        whole=whole,
        kept=kept,
        coverage=coverage,
        image_bytes=plan.image_bytes,
        flash_macros=flash_macros([Word(8)]),
        script_bytes=sum(len(step) for steps in kept.values() for step in steps),
        largest_avr_object=AVR_OBJECT_BYTES,
    )
    return files | ({"table.bin": firmware.image} if firmware.loadable else {})


def self_test_name(firmware: Firmware) -> str:
    return f"{firmware.prefix}_selftest.c"


def first_wrong_step(answers: bytes) -> int:
    """What the self-test returned, from the answers to `CALLER_SCRIPT`."""
    return sum(answer << shift for answer, (shift,) in zip(answers, CALLER_SCRIPT.packed, strict=True))


def _fitted(parts: dict[str, list[bytes]]) -> dict[str, list[bytes]]:
    """The start of each part. Those that need less than their share leave the rest to the others."""
    shares = {name: _SHARES.get(name, 1) for name in parts}
    kept = {}
    room = SELF_TEST_BYTES
    for name in sorted(parts, key=lambda name: sum(map(len, parts[name])) / shares[name]):
        allowed = room * shares[name] // sum(shares.values())
        del shares[name]
        ends = np.cumsum([len(step) for step in parts[name]])
        kept[name] = parts[name][: np.searchsorted(ends, allowed, side="right")]
        room -= sum(map(len, kept[name]))
    return kept
