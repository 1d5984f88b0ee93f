"""How thresholds cut a state's sum into zones, in three real tables."""

import itertools

from matplotlib.figure import Figure

from nanorx.receiver import Receiver, Table

from .sheet import DARK_ORANGE, INK, Sheet, example, spaced

# The design, what it shows, and one symbol's counts. The first two are worked by hand in arithmetic.md.
TABLES = (
    ("design.toml", "Two levels: one threshold", [12, 7, 3, 2]),
    ("four_levels.toml", "Four levels: three thresholds", [110, 38, 20, 12]),
    ("map/design.toml", "Two levels in four zones: a larger sum need not mean a 1", [100]),
)

_LEFT, _RIGHT = 20, 850
_STRIP_HEIGHT, _SPACING = 58, 146
_SYMBOL_FILLS = ("#f3f6f9", "#cfe3f3", "#a9cdea", "#83b7e0")


def figure() -> Figure:
    sheet = Sheet(920, _SPACING * len(TABLES))
    for number, (name, title, counts) in enumerate(TABLES):
        top = number * _SPACING + 18
        sheet.text(_LEFT, top, title, ha="left", weight="bold")
        sheet.note(_RIGHT, top, f"examples/{name}, state 0", "right")
        _draw_state(sheet, example(name).table, counts, top + 38)
    return sheet.figure


def _draw_state(sheet: Sheet, table: Table, counts: list[int], top: float) -> None:
    (decision,) = Receiver(table).trace([counts])
    thresholds = decision.thresholds
    widest = thresholds[-1] * (1 + 1 / len(thresholds) ** 2)  # the last zone has no end
    bottom = top + _STRIP_HEIGHT

    def place(total: float) -> float:
        return _LEFT + (_RIGHT - _LEFT) * total / widest

    for zone, (left, right) in enumerate(itertools.pairwise(map(place, (0, *thresholds, widest)))):
        symbol = table.symbols[decision.state, zone]
        sheet.rectangle(left, top, right - left, _STRIP_HEIGHT, _SYMBOL_FILLS[symbol])
        sheet.text((left + right) / 2, top + 13, f"zone {zone}", weight="bold")
        outcome = f"symbol {symbol}\nnext state {table.next_state[decision.state, zone]}"
        sheet.note((left + right) / 2, top + 30, outcome, color=INK)
    for threshold in thresholds:
        sheet.line((place(threshold), top), (place(threshold), bottom + 5))
        sheet.note(place(threshold), bottom + 15, f"threshold {threshold}", color=INK)
    sheet.arrow((_LEFT, bottom), (_RIGHT + 22, bottom))
    sheet.text(_RIGHT + 28, bottom, "sum", ha="left")
    sheet.note(_LEFT, bottom + 15, "0", color=INK)

    x = place(decision.sum)
    sheet.arrow((x, top - 20), (x, top), color=DARK_ORANGE)
    counted = f"counts {spaced(counts)} give" if len(counts) > 1 else f"count {counts[0]} gives"
    sheet.note(x + 8, top - 13, f"the {counted} the sum {decision.sum}", "left", DARK_ORANGE)
