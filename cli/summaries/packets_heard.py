"""The packets in recordings, in words."""

from typing import TYPE_CHECKING

from ..terminal import columns

if TYPE_CHECKING:
    from nanorx.receiver.captures.packets import Received

_MOST_LISTED = 40


def received_line(received: "Received") -> str:
    found = len(received.packets)
    line = f"{found:,} packet{'s' * (found != 1)} in {received.seconds:,.0f} s"
    if received.sent_packets:
        false = len(received.false_packets)
        line += f"; {received.sent_packets:,} sent, {len(received.missed):,} missed, {false:,} false"
    if received.rejected:
        line += f"; wakes with a wrong preamble: {received.rejected:,}"
    return line


def received_lines(received: "Received") -> list[str]:
    rows = []
    for packet in received.packets[:_MOST_LISTED]:
        errors = "false" if packet.errors is None else f"{packet.errors:,} error{'s' * (packet.errors != 1)}"
        remarks = [errors] if received.sent_packets else []
        if not packet.complete:
            remarks.append("cut short")
        rows.append([f"  {packet.file}", f"{packet.time:.3f} s", ", ".join(remarks)])
    lines = [received_line(received), *(columns(rows, "<><") if rows else [])]
    if len(received.packets) > _MOST_LISTED:
        lines.append("  --json lists the others")
    return lines
