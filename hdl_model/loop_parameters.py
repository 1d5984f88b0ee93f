"""The tracking loops' constants as parameters of `nanorx_tracking_receiver`."""

from collections.abc import Sequence

from nanorx.receiver import Architecture, Loops
from nanorx.receiver.loops import GAIN, GAIN_FRACTION_BITS, ROW_WEIGHT, SCALE_BITS
from nanorx.receiver.words import Word

from .literals import WIDE, concatenation, literal

_SHIFT = Word(8, signed=True)
_HIGHEST_OCTAVE = 3
_LEAST_SLOT_SUM_BITS = ROW_WEIGHT.bits + 2  # two weights, and a copy of their sign


def loop_parameters(loops: Loops, sizes: Architecture) -> dict[str, str]:
    """Each parameter's value as Verilog."""
    parameters: dict[str, int | str] = {
        "HISTORY_BITS": loops.history_bits,
        "BLOCK_BITS": loops.lock.block_bits,
        "QUIET_SYMBOL": loops.lock.quiet_symbol,
        "FLOOR": literal(loops.lock.floor, WIDE),
    }
    if timing := loops.timing:
        parameters |= {
            "TIMING": 1,
            "SEGMENTS": timing.segments,
            "TICK_BITS": timing.tick_bits,
            "VIEWS": timing.views,
            "SLOT_SUM_BITS": max(loops.slot_sum(sizes).bits, _LEAST_SLOT_SUM_BITS),
            "FREQUENCY_BITS": timing.frequency_bits,
            "LOCK_THRESHOLD": literal(timing.lock_threshold, WIDE),
            "ERROR_ROWS": concatenation(timing.error_rows, ROW_WEIGHT),
            "LOCK_ROWS": concatenation(timing.lock_rows, ROW_WEIGHT),
            "TIMING_SHIFTS": concatenation(timing.shifts, _SHIFT),
        }
    if gain := loops.gain:
        parameters |= {
            "GAIN": 1,
            "TOTAL_BITS": gain.total.bits,
            "MEAN": literal(gain.mean, gain.total),
            "EXPECTED": concatenation(gain.expected, gain.total),
            "TOLERANCES": concatenation(gain.tolerances, gain.total),
            "LEARNS": concatenation(gain.learns, Word(1)),
            "GAIN_SHIFTS": concatenation(gain.shifts, _SHIFT),
        }
    return {name: str(value) for name, value in parameters.items()}


def shifter_steps(shifts: Sequence[int]) -> int:
    """`nanorx_shifter` allows for every shift that a gear and an octave can ask for."""
    return max(shifts) + max(_HIGHEST_OCTAVE - min(shifts), 0)


def serial_scaler_steps(sizes: Architecture) -> int:
    """`nanorx_scaler` takes a step for each bit of the scale, and then moves the remainder into place."""
    return GAIN.bits - GAIN_FRACTION_BITS + max(sizes.counter_bits, SCALE_BITS)
