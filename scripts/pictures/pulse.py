"""A release with its tail, a slot's reads, and the receiver that decides that slot."""

import numpy as np
from matplotlib.figure import Figure

from nanorx.golden.arrays import Floats
from nanorx.receiver import Design, Receiver, Table
from nanorx.receiver.blocks.decoder import Decision

from .sheet import BLUE, DARK_ORANGE, INK, ORANGE, PALE_BLUE, RULE, SMALL, Sheet, example, spaced

SENT = (1, 0, 0, 1)

_LEFT, _SLOT_WIDTH, _FLOOR = 40, 92, 228
_MOLECULE_HEIGHT = 7.6
_ROW_HEIGHT = 19


def figure() -> Figure:
    design = example("design.toml")
    own, tail = _arrivals(design)
    counts = np.rint(own + tail + design.link.noise).astype(int)
    decisions = Receiver(design.table).trace(counts)
    assert tuple(each.bit for each in decisions) == SENT

    sheet = Sheet(920, 290)
    _draw_arrivals(sheet, design, own, tail)
    for read, count in enumerate(counts[-1]):
        middle = _LEFT + _SLOT_WIDTH * (len(SENT) - 1 + (read + 0.5) / design.link.reads)
        sheet.note(middle, _FLOOR - _MOLECULE_HEIGHT * count - 11, str(count), color=INK)
    _draw_receiver(sheet, design.table, counts[-1].tolist(), decisions[-1])
    return sheet.figure


def _arrivals(design: Design) -> tuple[Floats, Floats]:
    """The mean molecules `[slot][read]` from each slot's own release, and from the earlier ones."""
    link = design.link
    taps = link.channel.taps(link.slot_s, link.reads, len(SENT))
    released = np.array(link.levels)[list(SENT)]
    tail = np.zeros_like(taps)
    for slot, level in enumerate(released[:-1], 1):
        tail[slot:] += level * taps[1 : 1 + len(SENT) - slot]
    return np.outer(released, taps[0]), tail


def _draw_arrivals(sheet: Sheet, design: Design, own: Floats, tail: Floats) -> None:
    link = design.link
    read_width = _SLOT_WIDTH / link.reads
    right = _LEFT + _SLOT_WIDTH * len(SENT)
    sheet.text(12, 18, "Molecules that arrive in each read", ha="left", weight="bold")
    for (slot, read), molecules in np.ndenumerate(own):
        top = _FLOOR
        for part, color in ((link.noise, RULE), (tail[slot, read], ORANGE), (molecules, BLUE)):
            if part:
                top -= part * _MOLECULE_HEIGHT
                left = _LEFT + slot * _SLOT_WIDTH + read * read_width
                sheet.rectangle(left + 1, top, read_width - 2, part * _MOLECULE_HEIGHT, color)
    sheet.line((_LEFT, 76), (_LEFT, _FLOOR), (right, _FLOOR), width=0.8)
    for count in range(0, 21, 10):
        sheet.note(_LEFT - 6, _FLOOR - count * _MOLECULE_HEIGHT, str(count), ha="right")
    for slot in range(len(SENT) + 1):
        sheet.line(*((_LEFT + slot * _SLOT_WIDTH, y) for y in (_FLOOR, _FLOOR + 26)), width=0.8)
    for slot, bit in enumerate(SENT):
        sheet.text(_LEFT + (slot + 0.5) * _SLOT_WIDTH, _FLOOR + 15, f"sent {bit}")
    slots = f"One bit in each slot of {link.slot_s:g} s. Grey is background noise."
    sheet.note(_LEFT, _FLOOR + 43, slots, ha="left")

    late = 1 - own[0].sum() / link.levels[1]
    sheet.note(70, 90, f"A 1 releases about {link.levels[1]:g}\nmolecules, and a 0 none.", "left", BLUE)
    sheet.note(
        136, 139, f"The tail: {late * 100:.0f} % come late,\nand add to later bits.", "left", DARK_ORANGE
    )
    sheet.arrow((178, 166), (170, 200), color=DARK_ORANGE)
    last = right - _SLOT_WIDTH
    sheet.line((last, 76), (last, 70), (right, 70), (right, 76), width=0.8)
    sheet.note(last + _SLOT_WIDTH / 2, 58, f"{link.reads} reads a slot", color=INK)
    sheet.arrow((right, 70), (452, 70))


def _draw_receiver(sheet: Sheet, table: Table, counts: list[int], decision: Decision) -> None:
    weights = table.weights[decision.state]
    sheet.text(452, 18, "The receiver decides the last slot", ha="left", weight="bold")
    sheet.block(452, 44, 96, 52, "counter", spaced(counts))
    sheet.arrow((548, 70), (570, 70))
    sheet.block(570, 44, 150, 52, "weighted sum", f"{weights[0]} × {counts[0]} + … = {decision.sum}")
    sheet.arrow((720, 70), (742, 70))
    sheet.block(742, 44, 98, 52, "threshold", f"{decision.sum} > {decision.threshold}")
    sheet.arrow((840, 70), (860, 70))
    sheet.text(864, 70, f"bit {decision.bit}", ha="left", weight="bold")

    bits = table.architecture.memory_bits

    def in_order_sent(state: int) -> str:
        return " ".join(f"{state:0{bits}b}")

    shown = (0, None, decision.state, None, len(table.weights) - 1)
    sheet.rectangle(480, 126, 360, 124, "white", BLUE)
    sheet.text(490, 140, "table", ha="left", weight="bold")
    sheet.note(645, 140, "weights")
    sheet.note(791, 140, "threshold")
    for row, state in enumerate(shown):
        y = 161 + row * _ROW_HEIGHT
        if state is None:
            sheet.note(645, y - 3, "…")
            continue
        font = {"weight": "bold"} if state == decision.state else {}
        if font:
            sheet.rectangle(481, y - _ROW_HEIGHT / 2, 358, _ROW_HEIGHT, PALE_BLUE)
            sheet.arrow((880, 160), (880, y), (840, y))
        sheet.text(490, y, f"after {in_order_sent(state)}", SMALL, "left", **font)
        sheet.text(645, y, spaced(table.weights[state]), SMALL, **font)
        sheet.text(791, y, str(table.thresholds[state]), SMALL, **font)
    sheet.arrow((645, 126), (645, 96))
    sheet.arrow((791, 126), (791, 96))
    sheet.arrow((880, 82), (880, 108))
    sheet.block(846, 108, 69, 52, "memory", in_order_sent(decision.state))
    sheet.note(
        452, 271, f"The last {bits} bits choose the row: the more tail, the higher the threshold.", ha="left"
    )
