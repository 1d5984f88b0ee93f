"""Writes trace.csv and bits.txt for a made-up sensor: slow, noisy, drifting, and with an odd clock."""

from pathlib import Path

import numpy as np

SYMBOLS, SLOT_S, START_S, SAMPLE_S = 400, 2.013, 7.3, 0.1

rng = np.random.default_rng(1)
bits = rng.integers(0, 2, SYMBOLS)
times = np.arange(0, START_S + (SYMBOLS + 0.5) * SLOT_S, SAMPLE_S)
ages = np.maximum(times[:, None] - START_S - SLOT_S * np.flatnonzero(bits), 0)
concentration = (np.exp(-ages / 5.0) - np.exp(-ages / 0.8)).sum(axis=1)
volts = 0.05 + concentration * np.linspace(0.4, 0.8, len(times)) + rng.normal(0, 0.02, len(times))

np.savetxt(
    "trace.csv", np.column_stack([times, volts]), "%.4f", ",", header="time (s),sensor (V)", comments=""
)
Path("bits.txt").write_text("".join(map(str, bits)) + "\n")
