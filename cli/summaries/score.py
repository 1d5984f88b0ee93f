"""What a receiver's blocks found in a recording, in words."""

from nanorx.receiver.scoring.score import Packet, Score
from nanorx.support.wording import several

from ..terminal import columns

_MOST_LISTED = 40


def score_lines(score: Score) -> list[str]:
    if score.wakes:
        return _packet_lines(score)
    return _loop_lines(score) if score.locked_at else []


def _loop_lines(score: Score) -> list[str]:
    lines = [_lock_line(score)]
    found = []
    if score.clock_error is not None:
        found.append(f"a clock error of {100 * score.clock_error:+.2f} %")
    if score.gain is not None:
        found.append(f"a gain of {score.gain:.3g}")
    if found:
        doubt = "" if score.locked else ", but were not locked"
        lines.append(f"At the end the loops found {' and '.join(found)}{doubt}")
    before, total = score.before_lock, score.tally
    if total.compared:
        lines.append(f"Before lock: {_count(before.errors, before.compared, score.slips_before_lock)}")
    if total.compared > before.compared:
        slips = score.slips - score.slips_before_lock
        lines.append(
            f"After lock: {_count(total.errors - before.errors, total.compared - before.compared, slips)}"
        )
    return lines


def _count(errors: int, compared: int, slips: int) -> str:
    return f"{errors:,} errors in {compared:,} bits, and {slips:,} slipped slots"


def _lock_line(score: Score) -> str:
    times = [each for each in score.locked_at if each is not None]
    if not times:
        return "The receiver never locked"
    line = f"Locked after {times[0]:,} symbols"
    if score.runs > 1:
        line = f"Locked in {len(times):,} of {score.runs:,} runs, within {max(times):,} symbols"
    if score.locks_lost:
        line += f", and lost the lock {'once' if score.locks_lost == 1 else f'{score.locks_lost:,} times'}"
    return line


def _packet_lines(score: Score) -> list[str]:
    line = f"{several(len(score.packets), 'packet')} in {score.seconds:,.0f} s"
    if score.sent_packets:
        line += (
            f"; {score.sent_packets:,} sent, {len(score.missed):,} missed, {len(score.false_packets):,} false"
        )
    if score.rejected:
        line += f"; wakes with a wrong preamble or lead-in: {score.rejected:,}"
    rows = []
    for packet in _listed(score):
        remarks = []
        if score.sent_packets:
            remarks.append("false" if packet.errors is None else several(packet.errors, "error"))
        remarks += packet_remarks(packet)
        rows.append([f"  {packet.file}", f"{packet.time:.3f} s", ", ".join(remarks)])
    lines = [line, *(columns(rows, "<><") if rows else [])]
    if len(score.packets) > _MOST_LISTED:
        lines.append("  --json lists the others")
    return lines


def packet_remarks(packet: Packet) -> list[str]:
    remarks = []
    if not packet.complete:
        remarks.append("cut short")
    elif packet.crc_ok is not None:
        remarks.append("CRC good" if packet.crc_ok else "CRC BAD")
    remarks.append(f"margin {packet.margin:.2f}")
    if packet.doubtful:
        remarks.append("DOUBTFUL")
    return remarks


def _listed(score: Score) -> list[Packet]:
    """If there is no room for all, those with a fault are chosen first."""
    packets = score.packets
    flawless = 0 if score.sent_packets else None

    def is_good(number: int) -> bool:
        packet = packets[number]
        is_trusted = packet.crc_ok is not False and not packet.doubtful
        return is_trusted and packet.complete and packet.errors == flawless

    return [packets[number] for number in sorted(sorted(range(len(packets)), key=is_good)[:_MOST_LISTED])]
