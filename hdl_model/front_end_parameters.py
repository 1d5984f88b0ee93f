"""The front end's constants as parameters of `nanorx_packet_receiver`."""

from nanorx.receiver import Table
from nanorx.receiver.words import Word

from .literals import WIDE, concatenation, literal

_KNOWN_SYMBOL = Word(3)


def front_end_parameters(table: Table) -> dict[str, str]:
    """Each parameter's value as Verilog. A table without a front end has none."""
    front_end = table.front_end
    if front_end is None:
        return {}
    parameters: dict[str, int | str] = {}
    if not (table.loops and table.loops.timing):
        parameters["TICK_BITS"] = front_end.tick_bits
    if sensor := front_end.sensor:
        parameters |= {
            "SAMPLE_BITS": sensor.bits,
            "INVERTED": int(sensor.inverted),
            "MULTIPLIER": sensor.multiplier,
            "SHIFT": sensor.shift,
        }
    parameters |= {"BIAS": literal(front_end.bias, WIDE), "DEBT": literal(front_end.debt, WIDE)}
    if wake := front_end.wake:
        state_bits = table.architecture.memory_bits
        parameters |= {
            "WAKE": 1,
            "PACKET_SYMBOLS": wake.packet_symbols,
            "SLACK": literal(wake.slack, WIDE),
            "MARGIN": literal(wake.margin, WIDE),
            "WAIT": wake.wait,
            "RECENT_BITS": wake.level_bits,
            "IDLE_BITS": wake.idle_bits,
            "PAUSE": wake.pause,
            "REST": wake.rest,
            "START_STATES": sum(state << state_bits * each for each, state in enumerate(table.start_states)),
        }
        if wake.preamble:
            parameters["PREAMBLE_SYMBOLS"] = len(wake.preamble)
            parameters["PREAMBLE"] = concatenation(wake.preamble, _KNOWN_SYMBOL)
    return {name: str(value) for name, value in parameters.items()}
