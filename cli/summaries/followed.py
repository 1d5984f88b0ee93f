"""What a tracking receiver found in a recording, in words."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from nanorx.receiver.captures.followed import Followed


def followed_lines(followed: "Followed") -> list[str]:
    lines = [_lock_line(followed)]
    found = []
    if followed.clock_error is not None:
        found.append(f"a clock error of {100 * followed.clock_error:+.2f} %")
    if followed.gain is not None:
        found.append(f"a gain of {followed.gain:.3g}")
    if found:
        doubt = "" if followed.locked else ", but were not locked"
        lines.append(f"At the end the loops found {' and '.join(found)}{doubt}")
    if followed.tally.compared:
        before, total = followed.before_lock, followed.tally
        lines.append(f"Before lock: {_count(before.errors, before.compared, followed.slips_before_lock)}")
        if total.compared > before.compared:
            slips = followed.slips - followed.slips_before_lock
            after = _count(total.errors - before.errors, total.compared - before.compared, slips)
            lines.append(f"After lock: {after}")
    return lines


def _count(errors: int, compared: int, slips: int) -> str:
    return f"{errors:,} errors in {compared:,} bits, and {slips:,} slipped slots"


def _lock_line(followed: "Followed") -> str:
    times = [each for each in followed.locked_at if each is not None]
    if not times:
        return "The receiver never locked"
    line = f"Locked after {times[0]:,} symbols"
    if len(followed.locked_at) > 1:
        line = f"Locked in {len(times):,} of {len(followed.locked_at):,} runs, within {max(times):,} symbols"
    if followed.locks_lost:
        line += (
            f", and lost the lock {'once' if followed.locks_lost == 1 else f'{followed.locks_lost:,} times'}"
        )
    return line
