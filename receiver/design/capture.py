"""The `[capture]` section: how a recording becomes counts."""

from ..schema import Positive, Section


class CaptureSection(Section):
    sample_period_s: Positive | None = None
    start_s: float | None = None
