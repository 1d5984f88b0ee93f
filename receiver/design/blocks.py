"""The blocks that a design puts around its table: the stored ones if they suit it, or derived ones."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from nanorx.golden import InputError, Link
from nanorx.support.errors import warn

from ..derive.correlate import with_correlate
from ..derive.loops import Choices, derive_loops
from ..derive.sensor import with_sensor
from ..derive.wake import derive_front_end
from ..table import Table
from ..table.front_end import FrontEnd
from ..table.loops import Loops
from .sections import Settings


def with_blocks(table: Table, settings: Settings, link: Callable[[], Link] | None, path: Path) -> Table:
    """`link` gives the channel model, if the design has one. `path` is for warnings."""
    _warn_of_what_is_unused(table, settings, path)
    loops = _loops(table, settings, link)
    front_end = _with_raw_samples(_front_end(table, loops, settings, link), table, loops, settings)
    if front_end and front_end.wake:
        front_end = replace(front_end, crc=settings.link.crc)
    if (loops, front_end) == (table.loops, table.front_end):
        return table
    return table.with_parts(loops=loops, front_end=front_end)


def _warn_of_what_is_unused(table: Table, settings: Settings, path: Path) -> None:
    tracking = settings.tracking
    given = tracking.model_fields_set
    if not (tracking.timing or tracking.gain):
        if table.loops and not given & {"timing", "gain"}:
            warn(f"{path}: the table's loops are not used; set tracking.timing or tracking.gain")
        if tracking.choices != Choices():
            warn(f"{path}: a key of [tracking] has no effect; set tracking.timing or tracking.gain")
    only_a_sensor = table.sensor and not table.wake
    if tracking.wake and only_a_sensor and settings.capture.sample_bits is None:
        warn(f"{path}: the table's sensor block was made without wake, and is not used; run `nanorx fit`")
    if tracking.wake and table.crc and not settings.link.crc:
        warn(f'{path}: the table\'s CRC is not checked; set link.crc = "{table.crc.name}"')
    if not tracking.wake:
        if settings.link.crc and "wake" not in given:
            warn(f"{path}: link.crc is not checked; set tracking.wake")
        if table.wake and "wake" not in given:
            warn(f"{path}: the table's wake block is not used; set tracking.wake")
        if tracking.preamble or tracking.correlate or tracking.false_wakes_an_hour:
            warn(f"{path}: a key of [tracking] has no effect; set tracking.wake")


def _loops(table: Table, settings: Settings, link: Callable[[], Link] | None) -> Loops | None:
    tracking = settings.tracking
    if not (tracking.timing or tracking.gain):
        return None
    if stored := tracking.chosen_from(table.loops):
        return stored
    if link is None:
        raise _missing("loops")
    return derive_loops(
        link(), table.architecture, tracking.timing, tracking.gain, tracking.choices, table.tail
    )


def _front_end(
    table: Table, loops: Loops | None, settings: Settings, link: Callable[[], Link] | None
) -> FrontEnd | None:
    tracking, stored, sizes = settings.tracking, table.front_end, table.architecture
    if not tracking.wake:
        return stored if stored and stored.wake is None else None
    symbols = settings.link.packet_symbols
    if symbols is None:
        raise InputError("tracking.wake needs to know how long a packet is; set link.packet_symbols")
    preamble = tracking.preamble_symbols(sizes.levels)
    if stored and (wake := stored.wake) and not tracking.false_wakes_an_hour:
        known = wake.lead + wake.preamble
        same_preamble = (
            len(preamble) >= len(wake.preamble) and known[len(known) - len(preamble) :] == preamble
        )
        same_ticks = stored.ticks(sizes, table.loops) == stored.ticks(sizes, loops)
        if same_preamble and same_ticks and bool(stored.correlate) == tracking.correlate:
            return replace(stored, wake=replace(wake, packet_symbols=symbols))
    if link is None:
        if stored and stored.correlate and not tracking.correlate:
            raise InputError("the table times its packets by correlation; set tracking.correlate = true")
        raise _missing("correlate block" if tracking.correlate else "wake block")
    derived = derive_front_end(link(), loops, preamble, tracking.false_wakes_an_hour)
    return (
        with_correlate(derived, link(), loops, derived.ticks(sizes, loops)) if tracking.correlate else derived
    )


def _with_raw_samples(
    front_end: FrontEnd | None, table: Table, loops: Loops | None, settings: Settings
) -> FrontEnd | None:
    """`capture.sample_bits` turns the gain and the offset into a sensor block, or resizes the stored one."""
    capture = settings.capture
    if capture.sample_bits is None:
        return front_end
    if front_end and front_end.sensor and (front_end.wake or capture.gain is None):
        return replace(front_end, sensor=replace(front_end.sensor, bits=capture.sample_bits))
    if capture.gain is None:
        raise InputError("capture.sample_bits needs the sensor's gain; set capture.gain, or run `nanorx fit`")
    counted = front_end if front_end and front_end.wake else None
    gain, offset = capture.gain * capture.sample_step, capture.offset / capture.sample_step
    return with_sensor(counted, table.architecture, loops, gain, offset, capture.sample_bits)


def _missing(block: str) -> InputError:
    return InputError(
        f"the table does not have the {block} that [tracking] asks for, and there is no channel to derive "
        "from; run `nanorx fit`"
    )
