"""The sender's encoder in C, run on this machine against the model."""

import subprocess
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from nanorx.receiver.formats.sender import TRAINING_SEED, Sender
from nanorx.support.templating import render
from nanorx.support.tools import scratch_folder

from .build import COMPILERS, STRICT, checking_flags

_PACKETS = 8  # of each kind
_ENDED = [-1, -1]
_TIMEOUT_S = 60


class SenderResult(NamedTuple):
    packets: int
    mismatches: int


def run_sender(sender: Sender, sources: Mapping[str, str | bytes], seed: int = 1) -> SenderResult:
    """The first training packets, and some with any number and seed. Each must end, and stay ended."""
    asked = [(number, TRAINING_SEED) for number in range(_PACKETS)]
    asked += map(tuple, np.random.default_rng(seed).integers(1 << 32, size=(_PACKETS, 2)).tolist())
    expected = [
        [*sender.known, *sender.packet(sender.training_payload(*each)).tolist(), *_ENDED] for each in asked
    ]
    bench = render(__package__, "sender.c.j2", p=sender.prefix, asked=asked, slots=len(expected[0]))
    with scratch_folder({**sources, "bench-main.c": bench}) as folder:
        files = ("bench-main.c", f"{sender.prefix}_sender.c")
        program = COMPILERS["host"].build(
            folder, *STRICT, *checking_flags("host"), *files, output="sender.elf"
        )
        try:
            printed = subprocess.run([program], capture_output=True, timeout=_TIMEOUT_S).stdout
        except subprocess.TimeoutExpired:
            printed = b""
    lines = printed.splitlines()
    agreeing = sum(list(map(int, line.split())) == own for line, own in zip(lines, expected, strict=False))
    return SenderResult(len(asked), len(asked) - agreeing)
