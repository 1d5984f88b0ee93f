"""Plays channel traffic into pin T1 of the program in simavr, and compares its bits with the model."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np

from nanorx.golden import generate_traffic
from nanorx.receiver import Receiver, load_design

SYMBOLS = 256  # simavr prints the serial port in lines of this length
READ_US, QUIET_US, PULSE_US = 2000, 200, 10

design = load_design("design.toml")
counts = generate_traffic(design.link, SYMBOLS, np.random.default_rng(1)).counts
lines = ["$timescale 1us $end", "$var wire 1 ! iogD_5 $end", "$enddefinitions $end", "#0", "0!"]
for read, count in enumerate(counts.ravel()):
    # The pulses keep clear of the ends of a read, where start-up time would decide which read gets them.
    for start in np.linspace(QUIET_US, READ_US - QUIET_US, count).astype(int) + read * READ_US:
        lines += [f"#{start}", "1!", f"#{start + PULSE_US}", "0!"]
lines += [f"#{(counts.size + 2) * READ_US}", "0!"]
Path("build/pulses.vcd").write_text("\n".join(lines) + "\n")

command = ["simavr", "-m", "atmega328p", "-f", "16000000", "--input", "build/pulses.vcd", "build/main.elf"]
run = subprocess.run(command, capture_output=True, text=True, timeout=120)
seen = "".join(re.findall(r"[01]{32,}", run.stdout + run.stderr))
expected = "".join(map(str, Receiver(design.table).decode(counts)))
if seen != expected:
    sys.exit(f"FAIL\n  the ATmega328P: {seen}\n  the model:      {expected}")
print(f"PASS: {SYMBOLS} bits from {counts.sum()} pulses agree with the model")
