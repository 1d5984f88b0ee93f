"""Writes this example's logs. They are synthetic: no real sensor made them.

Each is what a board would print, `millis()` and `analogRead()`, from a slow sensor in a tube, while a pump
sends one packet. No two share a start, an idle level, a drift, a strength, a clock or a pulse's width.
"""

from pathlib import Path

import numpy as np

SLOT_S = 0.5
PREAMBLE = [1, 0, 1, 1, 0, 0, 1, 0]
MESSAGES = {
    "train": ["pH=7.02", "flow ok", "T=21.5C", "valve 3"],
    "test": ["Hello!!", "pH=6.85", "T=22.1C", "refill?"],
}
SAMPLE_MS = 50
HIGHEST_READING = 1023


def bits_of(message):
    return np.unpackbits(np.frombuffer(message.encode("ascii"), np.uint8))


def time_stamps(rng, seconds):
    """A busy loop, whose turns differ in length. Now and then it stalls."""
    samples = int(seconds * 1000 / SAMPLE_MS)
    steps = SAMPLE_MS + rng.randint(-8, 9, samples) + 2 * SAMPLE_MS * (rng.random(samples) < 0.001)
    return np.cumsum(steps)


def pulse(age_s, width):
    """The response to one squirt. It peaks at about 1 late in its slot, and has a tail of several slots."""
    age_s = np.maximum(age_s, 0) / width
    return 1.8 * (np.exp(-age_s / 1.2) - np.exp(-age_s / 0.2))


def write_log(path, rng, symbols):
    slot_s = SLOT_S * rng.uniform(0.999, 1.001)
    start_s = rng.uniform(4, 9)
    stamps_ms = time_stamps(rng, start_s + len(symbols) * slot_s + 3)
    times_s = stamps_ms / 1000

    ones = np.flatnonzero(symbols)
    squirts_s = start_s + slot_s * ones + rng.normal(0, 0.02, len(ones))
    sizes = 60 * rng.uniform(0.85, 1.15) * rng.normal(1, 0.08, len(ones))
    signal = pulse(times_s[:, None] - squirts_s, width=rng.uniform(0.92, 1.08)) @ sizes

    idle = rng.uniform(180, 320) + rng.uniform(-0.4, 0.4) * times_s
    wander = np.cumsum(rng.normal(0, 0.2, len(times_s)))
    noise = rng.normal(0, 5, len(times_s))
    readings = np.clip(np.rint(idle + wander + signal + noise), 0, HIGHEST_READING)

    rows = np.column_stack([stamps_ms + rng.randint(2_000, 90_000), readings])
    np.savetxt(path, rows, "%d", ",", header="time (ms),adc", comments="")


def main():
    rng = np.random.RandomState(1)  # unlike default_rng, it gives the same numbers in every numpy
    for part, messages in MESSAGES.items():
        Path(part).mkdir(exist_ok=True)
        packets = [bits_of(message) for message in messages]
        np.savetxt(f"{part}_bits.txt", packets, "%d", "")
        for number, bits in enumerate(packets, start=1):
            write_log(f"{part}/log{number}.csv", rng, np.concatenate([PREAMBLE, bits]))
    write_log("idle.csv", rng, np.zeros(100))


if __name__ == "__main__":
    main()
