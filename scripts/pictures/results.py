"""Work out the manual's result plots again, into docs/images: `make plots`."""

import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image

from nanorx import plots

from . import IMAGES
from .sheet import ROOT, example
from .tail import tail_plot

SWEEP = "sweep examples/design.toml --vary link.levels.1=lin:20:200:10 --vary receiver.memory_bits=0,1,3"

# Each plot in the manual, and the file that it is made from.
PLOTS = {
    "memory": "sweep/ber-link-levels-1.png",
    "tracking": "tracking.png",
    "tail": "tail.png",
    "sensor_log": "log.png",
    "sensor_sums": "fitted/sums.png",
    "bounds_csk": "paper/bounds_csk.png",
    "delayed_decoding": "paper/delayed_decoding.png",
    "highest_rate": "paper/highest_rate.png",
    "mcsk_against_rate": "paper/mcsk_against_rate.png",
    "reads_against_slot": "paper/reads_against_slot.png",
    "strong_noise": "paper/strong_noise.png",
}


def draw_sensor_logs(folder: Path) -> None:
    """As docs/walk-packets.md does."""
    program = [sys.executable, "-m", "nanorx.cli"]
    logs = [f"train/log{number}.csv" for number in range(1, 5)]
    training = ["--bits", "train_bits.txt", "--train", "168"]
    for command in (
        [*program, "init", "--example", "sensor_logs", "."],
        [sys.executable, "plot_log.py", logs[0]],
        [*program, "fit", "design.toml", *logs, *training, "--out", "fitted"],
    ):
        subprocess.run(command, cwd=folder, capture_output=True, check=True)


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        plots.tracking_plot(example("tracking.toml")).savefig(folder / "tracking.png")
        tail_plot().savefig(folder / "tail.png")
        draw_sensor_logs(folder)
        for words in (SWEEP.split(), ["paper"]):
            command = [sys.executable, "-m", "nanorx.cli", *words, "--out", str(folder / words[0])]
            subprocess.run(command, cwd=ROOT, stdout=subprocess.DEVNULL, check=True)
        for name, source in PLOTS.items():
            path = IMAGES / f"{name}.png"
            with Image.open(folder / source) as image:
                image.convert("RGB").quantize().save(
                    path, optimize=True
                )  # a palette makes it a third the size
            print(f"Drew {path}")


if __name__ == "__main__":
    main()
