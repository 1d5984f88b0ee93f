"""The block diagram. Its wires are those of nanorx_packet_receiver.v and nanorx_tracking_receiver.v."""

from matplotlib.figure import Figure

from .sheet import BLUE, DARK_ORANGE, MONOSPACE, PALE_BLUE, PALE_ORANGE, RULE, SMALL, Sheet

_WIDTH, _HEIGHT = 120, 64
_TOP, _MIDDLE, _BOTTOM = 24, 140, 276

# The left edge, the top edge, the job, and whether a design may leave it out.
BLOCKS = {
    "table": (640, _TOP, "a row for\neach state", False),
    "memory": (450, _TOP, "the state: what\nwas decided", False),
    "sensor": (80, _MIDDLE, "turns its input\ninto molecules", True),
    "counter": (280, _MIDDLE, "counts molecules\nfor one read", False),
    "gain": (460, _MIDDLE, "scales counts to\na known strength", True),
    "decoder": (640, _MIDDLE, "weighted sum,\nthen thresholds", False),
    "wake": (80, _BOTTOM, "waits for a\npacket to start", True),
    "timing": (280, _BOTTOM, "follows the\nsender's slots", True),
    "lock": (460, _BOTTOM, "judges the loops,\nsets their speed", True),
}


def figure() -> Figure:
    sheet = Sheet(920, 460)
    sheet.rectangle(264, 10, 570, 346, "none", RULE)
    for name, (left, top, job, optional) in BLOCKS.items():
        sheet.block(left, top, _WIDTH, _HEIGHT, name, job, optional)
    _draw_data_path(sheet)
    _draw_loops(sheet)
    _draw_key(sheet)
    return sheet.figure


def _port(sheet: Sheet, x: float, y: float, name: str, ha: str = "center") -> None:
    sheet.text(x, y, name, SMALL, ha, family=MONOSPACE, weight="bold")


def _draw_data_path(sheet: Sheet) -> None:
    y = _MIDDLE + _HEIGHT / 2
    _port(sheet, 8, y - 15, "pulse or\nsample", "left")
    sheet.arrow((56, y), (80, y))
    _port(sheet, 8, 56, "read or tick", "left")
    sheet.arrow((98, 56), (264, 56))
    sheet.arrow((140, 56), (140, _MIDDLE))
    sheet.note(180, 45, "marks the time")
    for start, end, label in ((200, 280, ""), (400, 460, "count"), (580, 640, "count")):
        sheet.arrow((start, y), (end, y))
        sheet.note((start + end) / 2, y - 11, label)
    sheet.note(232, y - 11, "molecules")
    sheet.arrow((760, y), (858, y))
    sheet.note(790, y - 11, "symbol")
    _port(sheet, 862, y, "m_axis", "left")

    sheet.arrow((570, 56), (640, 56))
    sheet.note(605, 45, "state")
    sheet.arrow((710, 88), (710, _MIDDLE))
    sheet.note(717, 106, "weights,\nthresholds", "left")
    sheet.arrow((660, _MIDDLE), (660, 116), (510, 116), (510, 88))
    sheet.note(585, 105, "next state")


def _draw_loops(sheet: Sheet) -> None:
    def wire(label: str, x: float, y: float, ha: str, *points: tuple[float, float]) -> None:
        sheet.arrow(*points, color=DARK_ORANGE)
        sheet.note(x, y, label, ha, DARK_ORANGE)

    upper, lower = _MIDDLE + _HEIGHT, _BOTTOM
    pairs = {"sensor": ("level", "idle\nlevel"), "counter": ("each\nmolecule", "end of\na read")}
    for name, (down, up) in (pairs | {"gain": ("miss", "gear")}).items():
        x = BLOCKS[name][0] + _WIDTH / 2 + 4
        wire(down, x - 14, 232, "right", (x - 8, upper), (x - 8, lower))
        wire(up, x + 14, 232, "left", (x + 8, lower), (x + 8, upper))
    sheet.arrow((430, _MIDDLE + _HEIGHT / 2), (430, 258), (476, 258), (476, lower), color=DARK_ORANGE)
    wire("lock sum", 430, 287, "center", (400, 298), (460, 298))
    wire("gear", 430, 331, "center", (460, 320), (400, 320))
    wire("restart", 232, 297, "center", (200, 308), (264, 308))
    sheet.arrow((580, 308), (858, 308), color=DARK_ORANGE)
    _port(sheet, 862, 308, "locked", "left")
    sheet.arrow((80, 308), (50, 308), color=DARK_ORANGE)
    _port(sheet, 8, 308, "awake", "left")

    bus, bottom = 376, _BOTTOM + _HEIGHT
    y = _MIDDLE + _HEIGHT / 2
    wire("the decided symbols", 680, bus + 12, "center", (816, y), (816, bus), (140, bus), (140, bottom))
    for x in (365, 520):
        sheet.arrow((x, bus), (x, bottom), color=DARK_ORANGE)
    sheet.arrow((816, 240), (610, 240), (610, 192), (580, 192), color=DARK_ORANGE)
    sheet.line((816, 240), (816, y), color=DARK_ORANGE, marker="o", markersize=4)


def _draw_key(sheet: Sheet) -> None:
    y = 418
    sheet.rectangle(12, y - 8, 26, 16, PALE_BLUE, BLUE)
    sheet.note(46, y, "in every design", "left")
    sheet.rectangle(170, y - 8, 26, 16, PALE_ORANGE, DARK_ORANGE, linestyle="--")
    sheet.note(204, y, "built only if the design asks for it; otherwise the data passes straight on", "left")
    _port(sheet, 700, y, "name", "left")
    sheet.note(736, y, "a port of the core", "left")
    inside = "In the Verilog, a block is the module nanorx_NAME, and decoder holds table and memory."
    sheet.note(12, y + 24, inside, "left")
