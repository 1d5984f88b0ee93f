"""What a verdict on a user's design adds: the blocks that it lacks, and other causes of a mismatch."""

from collections.abc import Iterator, Sequence

from nanorx.hdl_model import Core
from nanorx.hdl_model.proving.contract import FLAGS, SYNCHRONISER_DELAY

from .adapter import Adapter
from .runner import BenchResult
from .spelling import argument


def skipped_blocks(adapter: Adapter, core: Core) -> list[str]:
    """A phrase for those of `core` that the design was not compared with, if there are any."""
    if core.table is adapter.core.table:
        return []
    blocks = ["the front end"] if core.front_end else []
    if core.loops:
        blocks.append("the tracking loops")
    roles = "tick, sample or last" if core.front_end else "tick or locked"
    return [
        f"{' and '.join(blocks)}, since the design has no {roles} port (name one with {argument('ports')})"
    ]


def advice(adapter: Adapter, core: Core, results: Sequence[BenchResult]) -> Iterator[str]:
    """After a failure. The first of `results` is that of the main bench."""
    main, spare = results[0], adapter.roles.spare
    names = ", ".join(map(str, spare))
    if not main.failure:
        if spare:
            tie = argument("tie", str(spare[0]), "0")
            yield f"a reset does not undo what {names} did before it; if that is meant, give {tie}"
        return
    if main.outcome.in_a_mix:
        cycles, option = adapter.reset_cycles, argument("reset_cycles")
        yield f"the mixes have resets of {cycles} cycles, and if the design needs more, give {option}"
    for phrase in skipped_blocks(adapter, core):
        yield f"it was compared without {phrase}"
    if spare and not main.outcome.traffic_symbols:
        yield f"{names} had no role, and stayed 0; {argument('tie', str(spare[0]), '1')} gives another level"
    sizes, count = core.sizes, adapter.roles.spans.get("count")
    if count and sizes.window > sizes.types and len(count.bits) >= sizes.window * sizes.counter_bits:
        yield f"if {count} takes all of a symbol's counts, give {argument('port', 'counts', str(count))}"
    if adapter.core.timer:
        yield (
            f"its timer must end the first read {adapter.core.tick_period} cycles after the first cycle that "
            f"follows a reset; {argument('timer_lag')} allows more or fewer"
        )
    if adapter.core.options.asynchronous_pulses and adapter.design.pulse_delay is None:
        yield (
            f"if its synchroniser does not take {SYNCHRONISER_DELAY} cycles, give {argument('pulse_delay')}, "
            "and if it gets its pulses from one outside it, set core.asynchronous_pulses=false"
        )
    for flag in FLAGS:
        if flag in adapter.ports and getattr(adapter.design.ports, flag) is None:
            yield f"if {flag} is not meant as the core's sticky flag, give {argument('port', flag, '')}"
