"""A core's timing constraints, in SDC."""

from nanorx.support.templating import render

from .core import Core

_LONGEST_PERIOD_NS = 100  # a slower clock is no harder to meet, and tools limit the period


def constraints(core: Core, slot_s: float) -> str:
    clock_hz = core.timer * core.sizes.reads / slot_s
    untimed = ("clock", "pulse") if core.options.asynchronous_pulses else ("clock",)
    inputs = [port for port in core.ports if port.is_input and port.role not in untimed]
    return render(
        __package__,
        "nanorx.sdc.j2",
        core=core,
        clock_hz=clock_hz,
        period_ns=min(1e9 / clock_hz, _LONGEST_PERIOD_NS) if clock_hz else _LONGEST_PERIOD_NS,
        inputs=[f"{port.name}*" if port.bits else port.name for port in inputs],
    )
