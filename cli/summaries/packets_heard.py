"""The packets in recordings, in words."""

from typing import TYPE_CHECKING

from ..terminal import columns

if TYPE_CHECKING:
    from nanorx.receiver.captures.packets import Packet, Received
    from nanorx.receiver.fitting import Fit

_MOST_LISTED = 40


def front_end_lines(result: "Fit") -> list[str]:
    """A fitted front end, in the recording's own units."""
    from nanorx.receiver.table.front_end import FRACTION_BITS

    table, settings = result.table, result.design.settings
    if (front_end := table.front_end) is None:
        return []
    ticks = front_end.ticks(table.architecture, table.loops)
    tick_s = settings.link.slot_s / ticks
    step = settings.capture.sample_step if front_end.sensor else 1.0
    lines = []
    if sensor := front_end.sensor:
        unit = "the recording's own whole numbers" if step == 1 else f"the readings in steps of {step:g}"
        lines.append(f"Samples: {unit}, one every {1e3 * tick_s:.4g} ms{', inverted' * sensor.inverted}")
    if wake := front_end.wake:
        slack, margin = (step * level / 2**FRACTION_BITS for level in (wake.slack, wake.margin))
        lines += [
            f"Wake: once the ticks' rise beyond {slack:.3g} adds up to {margin:.3g}; "
            f"then it waits {wake.wait * tick_s:.4g} s",
            f"  the weakest start is {result.separation:.2g} times as high as the highest idle rise",
        ]
    return lines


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
    for packet in _listed(received):
        errors = "false" if packet.errors is None else f"{packet.errors:,} error{'s' * (packet.errors != 1)}"
        remarks = [errors] if received.sent_packets else []
        if not packet.complete:
            remarks.append("cut short")
        rows.append([f"  {packet.file}", f"{packet.time:.3f} s", ", ".join(remarks)])
    lines = [received_line(received), *(columns(rows, "<><") if rows else [])]
    if len(received.packets) > _MOST_LISTED:
        lines.append("  --json lists the others")
    return lines


def _listed(received: "Received") -> "list[Packet]":
    """If there is no room for all, those with a fault are chosen first."""
    packets = received.packets
    flawless = 0 if received.sent_packets else None
    is_good = [packet.complete and packet.errors == flawless for packet in packets]
    chosen = sorted(range(len(packets)), key=lambda number: is_good[number])[:_MOST_LISTED]
    return [packets[number] for number in sorted(chosen)]
