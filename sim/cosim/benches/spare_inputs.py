"""A user's design, whose spare inputs the adapter stirs before each reset. The reset must undo what they did.

A memory that was loaded at power-up is the exception: a table that can be written outlasts a reset.
"""

from collections.abc import Iterator
from typing import Any

import cocotb
from cocotb.handle import ArrayObject, HierarchyArrayObject, HierarchyObject
from cocotb.triggers import FallingEdge, Timer

from ..adapter import INSTANCE
from .playback import compare


@cocotb.test()
async def reset_undoes_spare_inputs(harness: Any) -> None:
    cocotb.start_soon(_reload_memories(harness))
    await compare(harness)


async def _reload_memories(harness: Any) -> None:
    await Timer(1, "ns")
    words = _memory_words(getattr(harness.dut, INSTANCE))
    loaded = [(word, word.value) for word in words if set(str(word.value)) <= {"0", "1"}]
    while loaded:
        await FallingEdge(harness.dut.nanorx_stirs)
        await FallingEdge(harness.clk)
        for word, value in loaded:
            word.value = value


def _memory_words(scope: Any, in_memory: bool = False) -> Iterator[Any]:
    for child in scope:
        if isinstance(child, ArrayObject | HierarchyObject | HierarchyArrayObject):
            yield from _memory_words(child, isinstance(child, ArrayObject))
        elif in_memory:
            yield child
