"""A design on simpler links than its own, for tuning and for comparison."""

from ..table import Table
from .design import Design, keys_of

# Spelt out, so that a stored table's blocks go without a warning.
_NO_LOOPS = {"timing": False, "gain": False, "wake": False}
_TIMING_KEYS = ("clock_error", "phase")
_KEYS_OF_ONE_TABLE = ("table", "zones", "accumulator_bits", "fraction_bits")


def is_ideal(design: Design) -> bool:
    """Whether it has no impairments, no loops and no wake block."""
    return design.impairments.ideal and not design.adapts


def ideal_design(design: Design) -> Design:
    """The bare table, on the link that it is made for."""
    if is_ideal(design):
        return design
    _ = design.table  # loops that cannot be made are told now, and not after a long search
    return design.with_values({"impairments": None, "tracking": _NO_LOOPS})


def told_design(design: Design) -> Design:
    """A receiver with no loops, which is told what the design's loops have to find. Other impairments stay.

    It has an ideal clock in place of a timing loop. In place of a gain loop it has a table that is derived
    for the true gain, with the design's word lengths.
    """
    tracking = design.settings.tracking
    gain = design.impairments.gain
    changes: dict[str, object] = {"tracking": _NO_LOOPS, "capture.sample_bits": None}
    if tracking.wake:
        changes["impairments.phase"] = None
    if tracking.timing:
        changes |= {f"impairments.{key}": None for key in _TIMING_KEYS}
    if tracking.gain and gain != 1:
        changes |= derived_like(design) | {
            "link.levels": [gain * level for level in design.link.levels],
            "impairments.gain": None,
        }
    return design.with_values(changes)


def derived_like(design: Design) -> dict[str, object]:
    """The changes that put a derived table in the place of the design's own, with the same word lengths."""
    changes = keys_of(design.table.bare) | {f"receiver.{key}": None for key in _KEYS_OF_ONE_TABLE}
    return changes | {"receiver.memory_bits": design.golden.memory_bits}


def what_is_told(design: Design) -> str:
    """What `told_design` has in place of the loops, in words."""
    tracking = design.settings.tracking
    parts = {
        "each packet's start given": tracking.wake,
        "an ideal clock": tracking.timing,
        "a table made for the true gain": tracking.gain,
    }
    told = [part for part, is_told in parts.items() if is_told]
    return " and ".join(filter(None, [", ".join(told[:-1]), *told[-1:]]))


def restored(tuned: Design, table: Table, original: Design) -> Design:
    """`tuned`, which came from `ideal_design(original)`, with `table` and the original's link and loops."""
    if is_ideal(original):
        return tuned.with_table(table)
    # Stored loops may have been fitted to a recording, so they stay while they fit.
    if tuned.link.levels == original.link.levels and (table.architecture, table.tail) == (
        original.architecture,
        original.table.tail,
    ):
        table = table.with_parts(loops=original.table.loops, front_end=original.table.front_end)
    sections = {name: original.values.get(name) for name in ("impairments", "tracking")}
    return tuned.with_table(table).with_values(sections)
