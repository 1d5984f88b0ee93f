"""What a core's tracking loops and front end ask of the circuit around it, for people and programs."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from nanorx.hdl_model import Core


def loop_facts(core: "Core") -> dict[str, Any]:
    pace = {
        "strobe": None if core.timer else core.strobe,
        "ticks_per_slot": core.ticks_per_read * core.sizes.reads,
        "cycles_per_tick": core.cycles_per_tick,
    }
    facts: dict[str, Any] = {}
    if core.loops:
        # Behind a front end, a tick's job also depends on its molecules.
        after_read = core.cycles_per_tick if core.front_end else core.cycles_after_read
        after_decision = core.cycles_per_tick if core.front_end else core.cycles_after_decision
        facts["tracking"] = {
            "loops": core.loops.names,
            "cycles_after_read": after_read,
            "cycles_after_decision": after_decision,
            **pace,
        }
    if core.front_end:
        sample_bits = core.sample_bits or None
        facts["front_end"] = {"blocks": list(core.front_end_blocks), "sample_bits": sample_bits, **pace}
    return facts


def loop_lines(core: "Core") -> list[str]:
    if not (core.loops or core.front_end):
        return []
    ticks = core.ticks_per_read * core.sizes.reads
    often = "once in a nominal slot" if ticks == 1 else f"{ticks} times in a nominal slot"
    if core.timer:
        pace = f"Its timer ends a {core.strobe} every {core.tick_period:,} clock cycles, {often}."
    else:
        pace = f"Raise `{core.strobe}` {often}, at least {core.cycles_per_tick} clock cycles apart."
    lines = [block.note for block in core.blocks if block.note]
    where = "The front end is" if core.front_end else "The loops are"
    return [*lines, pace, f"{where} in {core.module}; nanorx_receiver and nanorx_decoder alone hold none."]
