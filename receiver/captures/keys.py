"""A word about each `[capture]` key that has no effect on a recording."""

from nanorx.support.errors import warn

from ..design.capture import CaptureSection
from .recording import Recording

_TIMED = "a recording with times or a sample period"
_COLUMNS = "a file with columns"
_ACCORD = "AcCoRD's output"
APPLIES_TO = {
    "kind": "a file that can be of that kind",
    "sample_period_s": "a trace or running total that has no times of its own",
    "start_s": _TIMED,
    "end_s": _TIMED,
    "max_gap_s": "samples that are cut into reads by time",
    "gain": "a trace",
    "offset": "a trace with a capture.gain",
    "sample_bits": "a trace",
    "sample_step": "a trace, with capture.sample_bits",
    "initial_total": "a running total",
    "column": "columns of counts or samples",
    "time_column": _COLUMNS,
    "bit_column": "columns of counts or samples",
    "level_column": "columns of counts or samples",
    "run_column": _COLUMNS,
    "type_column": "arrival times",
    "time_unit_s": "a time column of plain numbers",
    "sheet": "a workbook or a file of named arrays",
    "skip_lines": "columns in text or in a workbook",
    "decimal": "CSV and other plain text in columns",
    "observer": _ACCORD,
    "molecule": _ACCORD,
    "transmitter": f"{_ACCORD} with an active actor",
}


def warn_of_unused_keys(settings: CaptureSection, recording: Recording) -> None:
    used = set(recording.keys_used)
    if settings.kind == recording.kind:
        used.add("kind")
    if recording.has_times or recording.is_resampled:
        used |= {"start_s", "end_s"}
    if recording.is_resampled:
        used.add("max_gap_s")
    if recording.kind == "total":
        used.add("initial_total")
    if recording.kind == "trace" and settings.gain is not None:
        used |= {"gain", "offset"}
    if settings.sample_bits is not None or recording.kind == "trace":
        used |= {"sample_bits", "sample_step"}
    for key in settings.model_dump(exclude_defaults=True):
        if key not in used:
            warn(f"{recording.source}: capture.{key} is ignored, since it applies only to {APPLIES_TO[key]}")
