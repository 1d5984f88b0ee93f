"""A design's top level for a board, and its pins."""

import math
from dataclasses import dataclass
from urllib.parse import quote

from nanorx.receiver import Design, InputError
from nanorx.receiver.design.provenance import provenance
from nanorx.support.errors import warn
from nanorx.support.templating import packaged, render

from ..core import Core
from .boards import Board, Pin

BOARD_TOP = "nanorx_board"
PIN_FILE = f"{BOARD_TOP}.pcf"

_LONGEST_READ = 2_000_000_000  # in clock cycles, as for core.clocks_per_read
_MOST_SLOT_ERROR = 1e-4  # about a crystal's
_MOST_BAUD_ERROR = 0.02
_LONGEST_TITLE = 64
_BITS_PER_CHARACTER = 11  # the UART's ten, and one to spare
_SYMBOLS_IN_LINE = 64
_AROUND_LINE, _AROUND_PACKET = len("\r\n"), len("packet 999999:  CRC good\r\n")


@dataclass(frozen=True)
class TopLevel:
    """`core` has the synchroniser, and its timer counts the `board`'s clock."""

    core: Core
    board: Board
    baud: int

    @classmethod
    def of(cls, design: Design, board: Board, baud: int) -> "TopLevel":
        given = Core(design.table, design.settings.core, design.name)
        if given.sample_bits:
            raise InputError(
                f"{design.path}: this design takes a sensor's samples, and the {board.name} has no ADC; "
                "use `nanorx firmware --arduino`, or `nanorx rtl` with an ADC of your own"
            )
        slot_s = design.settings.link.slot_s
        ticks = design.table.ticks
        clocks_per_tick = round(slot_s * board.clock_hz / ticks)
        least, most = given.cycles_per_tick, _LONGEST_READ // given.ticks_per_read
        if not least <= clocks_per_tick <= most:
            raise InputError(
                f"{design.path}: link.slot_s is {slot_s:g}, and on the {board.name} this receiver can time "
                f"{least * ticks / board.clock_hz:.3g} to {most * ticks / board.clock_hz:.3g} s; "
                "correct it, or change receiver.reads"
            )
        options = {
            "clocks_per_read": clocks_per_tick * given.ticks_per_read,
            "asynchronous_pulses": True,
            "table_memory": "block_rom" if given.clocked_table else "rom",  # nothing here could write it
        }
        top = cls(Core(design.table, given.options.model_copy(update=options), design.name), board, baud)
        top._require_time_to_print()
        if abs(error := top.slot_s / slot_s - 1) > _MOST_SLOT_ERROR:
            warn(
                f"the {board.name}'s clock gives a slot of {top.slot_s:.9g} s, which is {error:+.2%} off; "
                "give the sender that slot, or set tracking.timing = true"
            )
        return top

    @property
    def slot_s(self) -> float:
        return self.core.timer * self.core.sizes.reads / self.board.clock_hz

    @property
    def clocks_per_bit(self) -> int:
        return round(self.board.clock_hz / self.baud)

    @property
    def packet_symbols(self) -> int:
        """0 for an endless stream."""
        wake = self.core.table.wake
        return wake.packet_symbols if wake else 0

    def _require_time_to_print(self) -> None:
        """A queue bears the text around the bits, so only the mean rate counts."""
        clock_hz = self.board.clock_hz
        if self.clocks_per_bit < 2 or abs(self.baud * self.clocks_per_bit / clock_hz - 1) > _MOST_BAUD_ERROR:
            raise InputError(
                f"the {self.board.name}'s clock cannot make {self.baud} baud; "
                f"give 115200, or a rate that divides {clock_hz // 2}"
            )
        symbols = self.packet_symbols
        around = _AROUND_PACKET / symbols if symbols else _AROUND_LINE / _SYMBOLS_IN_LINE
        needed = math.ceil((self.core.sizes.bits_per_symbol + around) * _BITS_PER_CHARACTER / self.slot_s)
        if self.baud < needed:
            raise InputError(
                f"printing these bits takes {needed} baud, and the port has {self.baud}; "
                "raise --baud, or link.slot_s"
            )

    @property
    def pins(self) -> dict[str, Pin]:
        """By the top level's port."""
        board = self.board
        pins = {"clk": board.clock}
        pins |= {f"pulse_{kind}": board.pulses[kind] for kind in range(self.core.sizes.types)}
        if not self.packet_symbols:
            pins["start"] = board.start
        return pins | {"tx": board.serial, "led_ready": board.green, "led_fault": board.red}

    def files(self) -> dict[str, str]:
        """The Verilog, its memory files and the pins."""
        core = self.core
        values = {
            "top": self,
            "core": core,
            "header": provenance(core.table, core.name, f"board --board {self.board.name.lower()}"),
            "title": f"# {quote(core.name, safe=' ', errors='backslashreplace')}"[:_LONGEST_TITLE],
            "symbols_in_line": _SYMBOLS_IN_LINE,
        }
        generated = {
            name: render(__package__, f"{name}.j2", **values) for name in (f"{BOARD_TOP}.v", PIN_FILE)
        }
        return core.used_files() | packaged(__package__, "verilog", ".v") | generated
