"""The errors of `fit` on outside recordings, in the folder given or else in `../shared/data`."""

import sys
import warnings
from pathlib import Path
from unittest.mock import patch

from figures import record

from nanorx.golden import InputWarning
from nanorx.receiver import Design
from nanorx.receiver.fitting import fit

FIT_MODULE = sys.modules[fit.__module__]
SENSOR = {"reads": 5, "memory_bits": 4, "weight_bits": 8, "counter_bits": 12}
ACETONE_TIMINGS = {5: (5.107, 13.0), 15: (15.12, 5.0), 25: (25.025, 0.0)}


def design(slot_s, receiver, **capture):
    return Design({"format": 1, "link": {"slot_s": slot_s}, "receiver": receiver, "capture": capture})


def rows(folder):
    bits = folder / "acetone" / "bits.txt"
    for nominal, (slot_s, start_s) in ACETONE_TIMINGS.items():
        path = folder / "acetone" / f"BER{nominal}secExperimentalData.xlsx"
        given = fit(design(slot_s, SENSOR, sample_period_s=1.0, start_s=start_s), path, 100, bits=bits)
        found = fit(design(nominal, SENSOR, sample_period_s=1.0), path, 100, bits=bits, timing=True)
        timed = f"{found.errors}, at {found.design.settings.link.slot_s:.3f} s"
        doubts = "; ".join(given.doubts + found.doubts)
        yield f"acetone, {slot_s} s from {start_s:g} s", given.errors, given.threshold_errors, timed, doubts
    result = fit(design(0.004, {"reads": 4, "memory_bits": 3}), folder / "accord" / "ook.txt", 1000)
    yield "AcCoRD, on-off keying", result.errors, result.threshold_errors, "", "; ".join(result.doubts)


def look_ahead_rows(folder):
    bits = folder / "acetone" / "bits.txt"
    for nominal, (slot_s, start_s) in ACETONE_TIMINGS.items():
        path = folder / "acetone" / f"BER{nominal}secExperimentalData.xlsx"
        sensor = design(slot_s, SENSOR, sample_period_s=1.0, start_s=start_s)
        free = fit(sensor.with_values({"receiver.delay": 3}), path, 100, bits=bits)
        with patch.object(FIT_MODULE, "shortest_good", lambda choices: len(choices) - 1):
            forced = [
                fit(sensor.with_values({"receiver.delay": delay}), path, 100, bits=bits) for delay in range(4)
            ]
        tried = ", ".join(map(str, free.delay_errors.values()))
        errors = ", ".join(str(each.errors) for each in forced)
        yield f"acetone, {slot_s} s", tried, free.table.architecture.delay, errors


data = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).resolve().parents[2] / "shared" / "data"
if data.is_dir():
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        record(
            "Fitting real traces",
            """Each [recording](fitting.md#measured-on-real-traces) is trained on its first half, and
            tested on the last 100 bits, or 1,000 for AcCoRD. Acetone has 5 reads, 4 memory bits, 8-bit
            weights and a 12-bit counter; AcCoRD has 4 reads and 3 memory bits. The given timings were
            fitted on all 200 bits. `--find-timing` starts from 5, 15 and 25 s. It was developed with
            these traces in view, so its column is no blind test.""",
            ["recording", "errors", "plain threshold", "with `--find-timing`", "warnings"],
            rows(data),
        )
        header = ["recording", "errors in cross-validation, delay 0 to 3", "chosen", "errors if forced"]
        record(
            "Fitting look-ahead",
            """The same acetone traces. The test is on the last 100 bits, less any that a delay leaves
            undecided.""",
            header,
            look_ahead_rows(data),
        )
else:
    print(f"Not measured: {data} is absent")
