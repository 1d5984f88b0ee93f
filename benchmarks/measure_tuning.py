"""What tuning gains over the floating-point MLDA with the same memory, and what that costs.

It needs Yosys.
"""

import tempfile

from common import EXAMPLE_PATH, command
from figures import record

from nanorx.hdl_model import Core
from nanorx.hdl_model.synthesis import lut4
from nanorx.receiver import load_design
from nanorx.sim.rates import analyse

ONE_READ = {"receiver.reads": 1, "channel.noise_rate": 0.4, "receiver.counter_bits": 10}
LINKS = [(1, 200, 3), (0.5, 400, 2), (0.5, 400, 3), (0.25, 800, 3), (5, 40, 3)]


def rows():
    for slot_s, level, memory_bits in LINKS:
        changes = ONE_READ | {
            "link.slot_s": slot_s,
            "link.levels.1": level,
            "receiver.memory_bits": memory_bits,
        }
        design = load_design(EXAMPLE_PATH, changes)
        golden, ratios, areas, times = analyse(design, "golden").ber, [], [lut4(Core.from_design(design))], []
        for job in ([], ["--free-memory"]):
            with tempfile.TemporaryDirectory() as folder:
                settings = [f"--set={key}={value}" for key, value in changes.items()]
                times.append(command("tune", EXAMPLE_PATH, "--out", folder, *job, *settings)[0])
                tuned = load_design(f"{folder}/design.toml")
                ratios.append(analyse(tuned).ber / golden)
                areas.append(lut4(Core.from_design(tuned)))
        ratios.append(analyse(design, "genie_threshold").ber / golden)
        yield (
            slot_s,
            level,
            memory_bits,
            f"{golden:.1e}",
            *(f"{each:.3f}" for each in ratios),
            ", ".join(map(str, areas)),
            ", ".join(f"{each:.0f}" for each in times),
        )


record(
    "Tuning",
    """CSK with one read, `levels = [0, s]`, `rho2 = 0.3`, `noise_rate = 0.4` and a 10-bit counter. The
    three ratios are error rates over that of golden's MLDA, by analysis. The seconds are for the
    command, without and with `--free-memory`.""",
    [
        "slot_s",
        "s",
        "B",
        "MLDA",
        "tuned",
        "free memory",
        "genie_threshold",
        "LUT4s: derived, tuned, free",
        "seconds",
    ],
    rows(),
)
