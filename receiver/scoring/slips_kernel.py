"""The compiled search for slips."""

import numpy as np

from nanorx.golden.arrays import Integers
from nanorx.support.jit import kernel

REACH = 128  # symbols, of one slip
# Another offset gains 1 for each bit that the present one has wrong, and loses this for each of its own.
# So it gains only where under a sixth of its bits are wrong and the present one is guessing.
_COST_OF_AN_ERROR = 3
# The gain that shows a slip of one symbol, and what each doubling of its size adds. Random decisions give a
# false one in about 100,000 symbols.
_EVIDENCE = 10
_EVIDENCE_A_DOUBLING = 3
_FIRST_SYMBOLS = 8  # a slip within these was there from the start, as after an idle channel


@kernel
def find_offsets(decided: Integers, sent: Integers, wrong: Integers) -> Integers:
    """Decision `k` stands for sent symbol `k + offsets[k]`. Each other offset has a CUSUM test."""
    offsets = np.zeros(len(decided), dtype=np.int64)
    moves = np.arange(-REACH, REACH + 1)
    needed = _EVIDENCE + _EVIDENCE_A_DOUBLING * np.log2(np.maximum(np.abs(moves), 1))
    gains = np.zeros(len(moves), dtype=np.int64)
    since = np.zeros(len(moves), dtype=np.int64)
    offset = 0
    number = 0
    is_gaining = False
    while number < len(decided):
        offsets[number] = offset
        place = number + offset
        best = -1
        if 0 <= place < len(sent) and sent[place] >= 0:
            present = wrong[sent[place], decided[number]]
            if present or is_gaining:
                is_gaining = False
                for move in range(max(REACH - place, 0), min(len(sent) + REACH - place, len(moves))):
                    other = sent[place + move - REACH]
                    if other < 0:
                        continue
                    if not gains[move]:
                        since[move] = number
                    gain = present - _COST_OF_AN_ERROR * wrong[other, decided[number]]
                    gains[move] = max(gains[move] + gain, 0)
                    is_gaining |= gains[move] > 0
                    if gains[move] >= needed[move] and (best < 0 or needed[move] < needed[best]):
                        best = move
        if best >= 0:
            offset += moves[best]
            is_idle_start = offset == moves[best] and since[best] + offset <= _FIRST_SYMBOLS
            offsets[0 if is_idle_start else since[best] : number + 1] = offset
            gains[:] = 0
        number += 1
    return offsets
