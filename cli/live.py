"""`decode --serial`: each packet as it ends, and on a terminal the recent signal."""

import json
import math
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from nanorx.receiver import InputError
from nanorx.receiver.scoring.scorer import Scorer
from nanorx.support.progress import Step, working
from nanorx.support.sheets.delimited import numbers_in
from nanorx.support.sheets.port import Port, open_port
from nanorx.support.wording import digits, several

from . import display, terminal
from .summaries.score import packet_remarks

_HEIGHTS = "▁▂▃▄▅▆▇█"
_WIDTH = 32
_RECENT_LINES = 256
_SECONDS_BETWEEN_DRAWINGS = 0.4
_BITS_IN_LINE = 64


@contextmanager
def listening(name: str, baud: int, record: Path | None, force: bool) -> Iterator[Port]:
    """The first Ctrl-C ends the port as a file ends, so nothing is lost. A second ends the program."""
    with open_port(name, baud, record, force) as port, terminal.on_first_interrupt(port.stop):
        if not sys.stderr.isatty():
            display.end()
        try:
            yield port
        except InputError as error:
            if not port.has_ended:
                raise
            terminal.warn(str(error))  # it ended too soon
        if port.fault:
            terminal.warn(f"{name} has ended: {port.fault}")


def only_record(port: Port) -> int:
    """Until the port ends. Gives the number of lines."""
    lines = -1  # the first is our own
    with working("Recording") as step:
        terminal.note(
            f"Recording {port.name} without decoding, since the design has no table; Ctrl-C ends it"
        )
        status = _Status(port, step)
        while chunk := port.read(1 << 16):
            lines += chunk.count(b"\n")
            status.show(f"{lines:,} lines")
    return lines


class LiveDecoder:
    """Unless it `keeps` them for a report, the packets and `bits` are forgotten once they are shown."""

    def __init__(self, scorer: Scorer, as_text: bool, as_json: bool, keeps: bool) -> None:
        self.bits: list[str] = []
        self.packets = 0
        self._scorer = scorer
        self._as_text = as_text
        self._as_json = as_json
        self._keeps = keeps
        self._unshown = ""

    def run(self, port: Port, sent: Path | None) -> None:
        scorer = self._scorer
        scorer.warm_up()
        with working("Decoding") as step:
            terminal.note(f"Decoding {port.name}; Ctrl-C ends it")
            status = _Status(port, step)
            for part in scorer.read(port, sent):
                bits = "".join(map(digits, scorer.take(part)))
                if self._keeps and bits:
                    self.bits.append(bits)
                self._show(bits)
                status.show(self._state())
        scorer.finish()
        self._show("", is_last=True)

    def _state(self) -> str:
        scorer = self._scorer
        words = []
        if scorer.score.wakes:
            words.append("awake" if scorer.awake else "asleep")
        if scorer.design.table.loops:
            words.append("locked" if scorer.locked else "not locked")
        return " ".join([", ".join(words), self._unshown[-_WIDTH // 2 :]])

    def _show(self, bits: str, is_last: bool = False) -> None:
        score = self._scorer.score
        say = terminal.note if self._as_json else terminal.say
        for packet in score.packets[self.packets if self._keeps else 0 :]:
            self.packets += 1
            content = json.dumps(packet.text, ensure_ascii=False) if self._as_text else digits(packet.bits)
            say(f"packet {self.packets}: {content} {', '.join(packet_remarks(packet))}")
        if not (score.wakes or self._as_json):
            self._show_bits(bits, is_last)
        if not self._keeps:
            self._scorer.forget()

    def _show_bits(self, bits: str, is_last: bool) -> None:
        if not sys.stdout.isatty():
            print(bits, end="\n" if is_last else "", flush=True)
            return
        self._unshown += bits  # the status would overwrite an unfinished line
        if is_last or len(self._unshown) >= _BITS_IN_LINE:
            terminal.say(self._unshown)
            self._unshown = ""

    def summary(self) -> str:
        score = self._scorer.score
        found = several(self.packets, "packet") if score.wakes else several(score.symbols, "symbol")
        return f"{found} in {several(score.runs, 'run')}"


class _Status:
    def __init__(self, port: Port, step: Step) -> None:
        self._port = port
        self._step = step
        self._signal = ""
        self._drawn_at = -math.inf
        step(None, "waiting for rows of numbers")

    def show(self, state: str) -> None:
        if sys.stderr.isatty() and time.monotonic() - self._drawn_at > _SECONDS_BETWEEN_DRAWINGS:
            self._signal = sparkline(self._port.recent.decode(errors="replace"))
            self._drawn_at = time.monotonic()
        self._step(None, f"{self._signal}  {state}")


def sparkline(text: str) -> str:
    """The last number of the whole lines in `text`, and its range.

    >>> sparkline("12\\nms:1,adc:300\\nms:2,adc:370\\nnoise\\nms:4,adc:340\\nms:5,a")
    '▁█▅ 300 to 370'
    """
    lines = text.splitlines()[1:-1][-_RECENT_LINES:]
    values = [
        row[-1] for row in map(numbers_in, lines) if row and row[-1] is not None and math.isfinite(row[-1])
    ]
    if not values:
        return "no numbers; check --baud" if lines else ""
    values = [round(part.mean(), 3) for part in np.array_split(values, min(len(values), _WIDTH))]
    low, high = min(values), max(values)
    heights = (round((value - low) / (high - low or 1) * (len(_HEIGHTS) - 1)) for value in values)
    return f"{''.join(_HEIGHTS[height] for height in heights)} {low:.4g} to {high:.4g}"
