"""Loops that `fit` made: on arrival times against derived loops, and on the acetone traces.

The traces are in the folder given, or else in `../shared/data`.
"""

import itertools
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
from figures import record

from nanorx.golden import Impairments, InputWarning, generate_ticks
from nanorx.receiver import Design, FastReceiver, load_design
from nanorx.receiver.captures import read_capture
from nanorx.receiver.fitting import fit
from nanorx.receiver.scoring.recording import scorer_for
from nanorx.sim.montecarlo import Stop, simulate

ROOT = Path(__file__).resolve().parents[1]
SENSOR = {"reads": 5, "memory_bits": 4, "weight_bits": 8, "counter_bits": 12}
ACETONE_TIMINGS = {5: (5.107, 13.0), 15: (15.12, 5.0), 25: (25.025, 0.0)}
WRONG_TIMINGS = list(itertools.product((-0.01, 0.01), (-0.2, 0.2)))
SYMBOLS = 300_000
RECORDINGS = 5


def last_errors(bits, sent):
    """In place, so a slip spoils them. A bit that was not decided is an error."""
    return 100 - int(np.sum(bits[100:200] == sent[100 : min(len(bits), 200)]))


def acetone_rows(folder):
    bits = folder / "acetone" / "bits.txt"
    for (nominal, (slot_s, start_s)), gain in itertools.product(ACETONE_TIMINGS.items(), (False, True)):
        path = folder / "acetone" / f"BER{nominal}secExperimentalData.xlsx"
        values = {"format": 1, "link": {"slot_s": slot_s}, "receiver": SENSOR}
        values["capture"] = {"sample_period_s": 1.0, "start_s": start_s}
        result = fit(Design(values | {"tracking": {"timing": True, "gain": gain}}), path, 100, bits=bits)
        tracking, fixed, locks = [], [], 0
        for clock, start in WRONG_TIMINGS:
            wrong = {"link.slot_s": slot_s * (1 + clock), "capture.start_s": start_s + start * slot_s}
            capture = read_capture(path, result.design.with_table(result.table).with_values(wrong), bits)
            scorer = scorer_for(result.design.with_table(result.table))
            (decided,) = scorer.take(capture.ticks[0])
            sent = capture.ticks[0].sent
            tracking.append(last_errors(decided, sent))
            fixed.append(last_errors(FastReceiver(result.table).decode(capture.counts), sent))
            locks += scorer.finish().locked
        timing = result.table.loops.timing
        yield (
            f"{nominal} s",
            "both" if gain else "timing",
            f"{timing.views}, {timing.ticks}",
            ", ".join(map(str, tracking)),
            f"{locks} of 4",
            f"{min(fixed)} to {max(fixed)}",
        )


def arrival_rows(folder):
    design = load_design(ROOT / "examples" / "tracking.toml")

    def rate(table):
        run = simulate(design.with_table(table), ["fixed"], stop=Stop(symbols=SYMBOLS, errors=SYMBOLS))
        return run.rates["fixed"].errors / SYMBOLS, run.slips

    derived, _ = rate(design.table)
    for train in (200, 1000):
        ratios, slips = [], 0
        for seed in range(RECORDINGS):
            wrong = Impairments(clock_error=0.01, phase=0.3)
            traffic = generate_ticks(design.link, wrong, 256, train + 10, np.random.default_rng(seed))
            np.savez(
                folder / "arrivals.npz",
                time=np.repeat(np.arange(len(traffic.counts)) + 0.5, traffic.counts[:, 0]) / 256,
            )
            (folder / "bits.txt").write_text("".join(map(str, traffic.bits)))
            fitted, slipped = rate(
                fit(design, folder / "arrivals.npz", train, bits=folder / "bits.txt").table
            )
            ratios.append(fitted / derived)
            slips += slipped
        yield train, f"{min(ratios):.2g} to {max(ratios):.2g}", slips


data = Path(sys.argv[1]) if sys.argv[1:] else ROOT.parent / "shared" / "data"
with (
    warnings.catch_warnings(action="ignore", category=InputWarning),
    tempfile.TemporaryDirectory() as scratch,
):
    record(
        "Loops fitted to arrival times",
        """Five recordings of `examples/tracking.toml`, with a clock 1 % off and a start 0.3 slot late.
        Each fitted receiver then runs 300,000 symbols on that example's impaired link.""",
        ["training symbols", "error rate over the derived design's", "slips"],
        arrival_rows(Path(scratch)),
    )
    if data.is_dir():
        header = [
            "trace",
            "loops",
            "views, ticks",
            "errors",
            "locked",
            "fixed clock",
        ]
        record(
            "Loops fitted to real traces",
            """The acetone traces are fitted on their first 100 bits. They are then decoded with
            `link.slot_s` 1 % short and long, each with a start 0.2 slot early and late. Errors are in
            the last 100 bits, in place, so a slip costs about 50. The method was developed on made-up
            sensors and the first 100 bits, but the idea of views came from a trial that saw all 200,
            so this is no wholly blind test.""",
            header,
            acetone_rows(data),
        )
    else:
        print(f"Not measured: {data} is absent")
