"""Running on this machine."""

import subprocess
from pathlib import Path

import numpy as np

from nanorx.golden.arrays import Integers
from nanorx.receiver.formats import Firmware

from .build import COMPILERS, harness


def run_native(firmware: Firmware, calls: Integers, folder: Path) -> tuple[list[int], None]:
    (folder / "run-host.c").write_text(harness(firmware, "host.c"))
    program = COMPILERS["host"].link(folder, "run-host.c", f"{firmware.prefix}.c", output="run-host")
    try:
        output = subprocess.run(
            [program], input=calls.astype(np.uint32).tobytes(), capture_output=True, timeout=60
        ).stdout
    except subprocess.TimeoutExpired as error:
        output = error.stdout or b""
    return list(output), None
