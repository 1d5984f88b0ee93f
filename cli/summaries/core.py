"""What a core's tracking loops ask of the circuit around it, for people and programs."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from nanorx.hdl_model import Core


def loop_names(core: "Core") -> list[str]:
    return [name for name in ("timing", "gain") if core.loops and getattr(core.loops, name)]


def loop_facts(core: "Core") -> dict[str, Any]:
    if not core.loops:
        return {}
    facts = {
        "loops": loop_names(core),
        "strobe": None if core.timer else core.strobe,
        "ticks_per_slot": core.loops.ticks(core.sizes),
        "cycles_after_read": core.cycles_after_read,
        "cycles_after_decision": core.cycles_after_decision,
        "cycles_per_tick": core.cycles_per_tick,
    }
    return {"tracking": facts}


def loop_lines(core: "Core") -> list[str]:
    if not core.loops:
        return []
    ticks = core.loops.ticks(core.sizes)
    often = "once in a nominal slot" if ticks == 1 else f"{ticks} times in a nominal slot"
    if core.timer:
        pace = f"Its timer ends a {core.strobe} every {core.tick_period:,} clock cycles, {often}."
    else:
        pace = f"Raise `{core.strobe}` {often}, at least {core.cycles_per_tick} clock cycles apart."
    return [
        f"It tracks {' and '.join(loop_names(core))}, and has the output `locked`.",
        pace,
        "The loops are in nanorx_tracking_receiver; nanorx_receiver and nanorx_decoder alone hold none.",
    ]
