"""The loops' registers that a proof compares with the model's, since ports show a fault only much later."""

from collections.abc import Callable, Iterator
from operator import attrgetter
from typing import NamedTuple

from nanorx.receiver import Table, TrackingReceiver


class Register(NamedTuple):
    """`path` is its name in `nanorx_top`, and `role` the name of the reference's. It counts against `claim`.

    `modelled` reads it from the model. It is compared at rest or, if it is `held`, all through a read's job,
    with the model as it was before that read.
    """

    role: str
    path: str
    claim: str
    modelled: Callable[[TrackingReceiver], int]
    signed: bool = False
    held: bool = False


def loop_registers(table: Table) -> list[Register]:
    if table.loops is None:
        return []
    registers = [*_counts(table), *_lock()]
    if table.loops.timing:
        registers += _timing(table.loops.timing.views)
    if table.loops.gain:
        registers += _gain(table.architecture.types)
    return registers


def _entry(name: str, index: int) -> Callable[[TrackingReceiver], int]:
    return lambda model: attrgetter(name)(model)[index]


def _counts(table: Table) -> Iterator[Register]:
    sizes = table.architecture

    def count(molecule: int) -> Callable[[TrackingReceiver], int]:
        return lambda model: model.counters[molecule].count

    def lanes(model: TrackingReceiver) -> int:
        return sum(counter.count << lane * sizes.counter_bits for lane, counter in enumerate(model.counters))

    for molecule in range(sizes.types):
        path = f"receiver.molecule[{molecule}].counter.count"
        yield Register(f"count_{molecule}", path, "arrivals", count(molecule))
    yield Register("read_counts", "receiver.held_counts", "arrivals", lanes, held=True)


def _timing(views: int) -> Iterator[Register]:
    block = "receiver.with_timing.timing"
    for name, claim in {
        "phase": "slots",
        "segment": "slots",
        "step": "timing",
        "frequency": "timing",
    }.items():
        yield Register(
            f"timing_{name}", f"{block}.{name}", claim, attrgetter(f"timing.{name}"), name == "frequency"
        )
    for view in range(views):
        for name in ("error", "lock_sum"):
            path = f"{block}.view[{view}].{name}"
            yield Register(f"timing_{name}_{view}", path, "timing", _entry(f"timing.{name}s", view), True)


def _gain(types: int) -> Iterator[Register]:
    block = "receiver.with_gain.gain"
    yield Register("gain_register", f"{block}.gain_register", "gain", attrgetter("gain.register"))
    for molecule in range(types):
        for name, inner in {"total": "total", "remainder": "scaler.remainder"}.items():
            path = f"{block}.molecule[{molecule}].{inner}"
            yield Register(f"gain_{name}_{molecule}", path, "gain", _entry(f"gain.{name}s", molecule))


def _lock() -> Iterator[Register]:
    def misses(model: TrackingReceiver) -> int:
        """The core stops counting at the number that makes a block bad."""
        return min(model.lock.misses, (1 << model.loops.lock.block_bits) // 4)

    yield Register("lock_misses", "receiver.lock.misses", "lock", misses)
    yield Register("lock_sum", "receiver.lock.lock_sum", "lock", attrgetter("lock.lock_sum"), signed=True)
    for name in ("confidence", "symbols", "heard", "heard_before", "varied"):
        yield Register(f"lock_{name}", f"receiver.lock.{name}", "lock", attrgetter(f"lock.{name}"))
