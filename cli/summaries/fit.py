"""A fit to the design that was `given`, for people and programs."""

from typing import Any

from nanorx.receiver import Design
from nanorx.receiver.fitting import Fit
from nanorx.receiver.table.front_end import FRACTION_BITS
from nanorx.support.wording import several

from ..terminal import columns
from .score import score_lines
from .table import table_lines

_METHODS = {
    "mlda": "MLDA from fitted taps",
    "equaliser": "an equaliser from fitted taps",
    "signed": "signed weights, trained directly",
}


def fit_json(result: Fit, given: Design, auto: bool) -> dict[str, Any]:
    settings, response = result.design.settings, result.response
    keys = ("method", "train", "tested", "validation_errors", "is_poisson")
    report = {key: getattr(result, key) for key in keys}
    report |= {key: getattr(result, key) if result.tested else None for key in ("errors", "threshold_errors")}
    report |= {key: getattr(response, key) for key in ("dispersion", "taps", "noise")}
    report |= {"files": [], "doubts": list(result.doubts)}
    if auto:
        report["auto"] = [reason._asdict() for reason in result.reasons]
    if result.capture.levels > 2:
        report["levels"] = list(response.levels)
    if given.architecture.looks_ahead or result.table.architecture.looks_ahead:
        report["delay"] = settings.receiver.delay
        report["delay_errors"] = {str(delay): errors for delay, errors in result.delay_errors.items()}
    if result.capture.is_plain_binary and result.tested:
        report["accord_errors"] = _accord_errors(result)
    if result.followed:
        report |= {"slips": result.slips if result.tested else None, "tracking": result.followed.as_dict()}
    if result.received:
        report |= result.received.as_dict()
        report |= {"separation": result.separation, "start_spread": result.start_spread}
    report["slot_s"] = settings.link.slot_s
    return report | settings.capture.model_dump(include={"start_s", "gain", "offset"})


def fit_lines(result: Fit, given: Design, find_timing: bool) -> list[str]:
    tried = ", ".join(
        f"{errors} for {_METHODS[name]}" for name, errors in sorted(result.validation_errors.items())
    )
    lines = [
        *_reason_lines(result),
        *table_lines(result.table),
        f"Chosen: {_METHODS[result.method]}",
        f"  errors in cross-validation on {result.train:,} symbols: {tried}",
        *_choice_lines(result),
        *_capture_lines(result, given, find_timing),
        *_front_end_lines(result),
        _channel_line(result),
        *_test_lines(result),
    ]
    if result.followed:
        lines.append("The whole recording, with the loops:")
        lines += [f"  {line}" for line in score_lines(result.followed)]
    if result.received:
        lines += score_lines(result.received)
    return lines


def _accord_errors(result: Fit) -> int:
    return result.capture.plain_binary_errors(result.decoded.bits, result.test_start)


def _capture_lines(result: Fit, given: Design, find_timing: bool) -> list[str]:
    slot_s, capture = result.design.settings.link.slot_s, result.design.settings.capture
    is_same_slot = slot_s == given.settings.link.slot_s
    is_same_start = given.wakes or capture.start_s == given.settings.capture.start_s
    lines = []
    if find_timing or not is_same_slot or not is_same_start:
        start = "" if capture.start_s is None else f" from {capture.start_s:.6g} s"
        lines.append(f"Timing: slots of {slot_s:.6g} s{start}")
        if is_same_slot:
            lines.append("  that is link.slot_s, since the training symbols show no other period")
    if capture.gain is not None:
        offset = f"{'+' if capture.offset < 0 else '-'} {abs(capture.offset):.4g}"
        lines.append(f"Counts: {capture.gain:.4g} × (mean reading {offset})")
    return lines


def _reason_lines(result: Fit) -> list[str]:
    rows = []
    for key, value, score, other, other_score in result.reasons:
        if other is None:
            why = "no errors were left for more to cure"
        elif other_score is None:
            why = f"{str(other).lower()} could not be fitted"
        else:
            verdict = "is worse" if other < value else "is not clearly better"
            why = f"{str(other).lower()} {verdict}: {other_score:.2f} errors against {score:.2f}"
        rows.append([f"  {key} = {str(value).lower()}", why])
    if not rows:
        return []
    heading = "Sizes, by the errors and near misses in held-out symbols, with the gain and the clock varied:"
    return [heading, *columns(rows)]


def _choice_lines(result: Fit) -> list[str]:
    sizes = result.table.architecture
    lines = []
    if len(result.delay_errors) > 1 or (sizes.looks_ahead and not result.reasons):
        tried = ", ".join(f"{errors} for delay {delay}" for delay, errors in result.delay_errors.items())
        lines.append(f"Look-ahead: delay = {sizes.delay}, the shortest that no other clearly beats")
        lines.append(f"  errors in cross-validation: {tried}")
    if sizes.levels > 2:
        levels = ", ".join(f"{level:.4g}" for level in result.response.levels)
        lines.append(f"Levels: {levels}, on the scale of the largest in link.levels")
    if timing := result.table.timing:
        lines.append(f"Timing loop: {timing.ticks} ticks a slot, and {several(timing.views, 'view')}")
    if sizes.zones > sizes.levels:
        lines.append(
            f"Zones: {sizes.levels} of {sizes.zones} are used; `nanorx tune --free-memory` can use more"
        )
    return lines


def _front_end_lines(result: Fit) -> list[str]:
    """A fitted front end, in the recording's own units."""
    table, settings = result.table, result.design.settings
    tick_s = settings.link.slot_s / table.ticks
    step = settings.capture.sample_step if table.sensor else 1.0
    lines = []
    if sensor := table.sensor:
        unit = "the recording's own whole numbers" if step == 1 else f"the readings in steps of {step:g}"
        sign = ", inverted" if sensor.inverted else ""
        lines.append(f"Samples: {unit}, one every {1e3 * tick_s:.4g} ms{sign}")
    if wake := table.wake:
        drift, threshold = (step * level / 2**FRACTION_BITS for level in (wake.slack, wake.margin))
        lines += [
            f"Wake: at a CUSUM of {threshold:.3g}, with a drift of {drift:.3g} a tick; "
            f"then it waits {wake.wait * tick_s:.4g} s",
            f"  the weakest start is {result.separation:.2g} times as high as the highest idle CUSUM",
            f"  the training packets start within {result.start_spread:.2f} slot of each other",
        ]
    if correlate := table.correlate:
        lines.append(
            f"Correlate: a template of {correlate.span * tick_s:.4g} s, in the wait's last "
            f"{correlate.window * tick_s:.4g} s; then it holds for {correlate.hold * tick_s:.4g} s"
        )
    return lines


def _test_lines(result: Fit) -> list[str]:
    if not result.tested:
        return ["Not tested: no symbols are left after the training ones"]
    tested = f"{result.tested // result.capture.bits_per_symbol:,} symbols"
    plain = "a plain threshold"
    if result.capture.levels > 2:
        tested += f", of {result.tested:,} bits"
        plain = "plain thresholds"
    slips = ""
    if result.followed:
        slips = f", and {result.slips:,} slipped slots"
        plain += " and no loops"
    lines = [f"Errors in the other {tested}: {result.errors:,}{slips} ({plain}: {result.threshold_errors:,})"]
    if result.capture.is_plain_binary:
        accord_errors = _accord_errors(result)
        lines.append(
            f"  those are Gray-coded bits; in AcCoRD's own plain binary, {accord_errors:,} are wrong"
        )
    return lines


def _channel_line(result: Fit) -> str:
    if result.received:
        return "The design has no channel model, since taps do not show what wakes the receiver"
    if not result.counted:
        return "Spread: the reads are scaled readings and not counts, so the design has no channel model"
    spread = f"Spread: {result.response.dispersion:.3g} times the variance of Poisson counts"
    if not result.response.is_even:
        spread += ", but not alike in weak and strong reads"
    return f"{spread}, so the design has {'the fitted channel' if result.is_poisson else 'no channel model'}"
