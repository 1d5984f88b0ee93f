"""Runs for a receiver with a front end. The Verilog benches, the C runs and the self-tests share them.

In these runs `arrivals` are the inputs `[tick][type]`, raw samples or counts, and `aligns` are ticks.
"""

import itertools
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from nanorx.golden import InputError, generate_packets, generate_ticks
from nanorx.receiver import Design, Table
from nanorx.receiver.blocks.wake import Mode
from nanorx.support.progress import working

from ..run import Run
from ..tick_stimulus import MAX_TICKS
from .loop_sequencer import SpentError
from .packet_sequencer import PacketDriver

FULL_TICKS = 60_000

_FEW_SYMBOLS = 4
_SYMBOLS_A_THRESHOLD = 8
_SPARE_SLOTS = 3


def packet_traffic(design: Design, symbols: int, rng: np.random.Generator) -> list[Run]:
    """One stream of at least `symbols`, in whole packets: the impaired channel's, or else made-up ones."""
    table = design.table
    front_end, sizes = table.front_end, table.architecture
    assert front_end
    ticks, wake = front_end.ticks(sizes, table.loops), front_end.wake
    packets = -(-symbols // wake.packet_symbols) if wake else 1
    slots = symbols + sizes.delay
    if wake:  # some packets come as soon as the receiver listens, and others after its rest
        deaf = (wake.pause + (1 << wake.level_bits)) / ticks + sizes.delay + 1
        longest = wake.rest / ticks + _SPARE_SLOTS
        slots = int(packets * (len(wake.lead + wake.preamble) + wake.packet_symbols + deaf + longest))
    if slots * ticks > MAX_TICKS:
        raise InputError(f"one comparison takes at most {MAX_TICKS:,} ticks; give fewer symbols")
    if not design.has_channel:
        return _made_up_traffic(table, symbols, rng)
    if wake:
        gaps = deaf + longest * rng.random(packets + 1) ** 2
        known = wake.lead + wake.preamble
        counts = generate_packets(design.link, design.impairments, ticks, known, gaps, rng).counts
    else:
        counts = generate_ticks(design.link, design.impairments, ticks, slots, rng).counts
    label = "channel traffic" if design.impairments.ideal else "impaired channel traffic"
    return [Run(label, inputs_for(design, counts), traffic=True)]


@working("Finding cases for the front end")
def directed_packet_runs(
    table: Table, rng: np.random.Generator, ticks: int = FULL_TICKS, most: int | None = None
) -> list[Run]:
    """Each mode, tie, time and limit of the front end, `align`, resets and the table, in at most `ticks`.

    Every input fits its word, and no count is over `most`. `front_end_coverage` says what they reach.
    """
    assert table.front_end
    driver = PacketDriver(table, rng, ticks, most)
    left = ticks
    for scene, share in _WAKE_SCENES if table.front_end.wake else _SENSOR_SCENES:
        driver.left = allowed = int(left * share)
        with suppress(SpentError):
            scene(driver)
        left -= allowed - driver.left
    return driver.finish()


def _made_up_traffic(table: Table, symbols: int, rng: np.random.Generator) -> list[Run]:
    assert table.front_end
    wake = table.front_end.wake
    driver = PacketDriver(table, rng, MAX_TICKS)
    driver.reset("made-up packets" if wake else "random traffic")
    with suppress(SpentError):
        for _ in range(0, symbols, wake.packet_symbols if wake else symbols):
            _packet(driver, driver.left if wake else symbols + table.architecture.delay)
            if wake:
                driver.settle()
                driver.calm(int(rng.integers(wake.rest + driver.model.ticks)))
    return [replace(run, traffic=True) for run in driver.finish()]


def _packet(driver: PacketDriver, symbols: int = _FEW_SYMBOLS) -> None:
    driver.start_packet()
    driver.send_preamble()
    driver.send_close(symbols + driver.sizes.delay)


def _ties(driver: PacketDriver) -> None:
    """An error in the slack or the recent level also shows at the ties with the margin, as a wake."""
    assert driver.front_end.wake
    for share in (0.0, 0.1, 0.6):
        driver.reset("the ties of slack and margin", share)
        driver.settle()
        for target in (0, 1, driver.front_end.wake.margin):
            driver.rise_to(target)
            driver.hold(driver.lowest if target > 1 else driver.idle)
            driver.calm(3)
        driver.wake_up()
        driver.hold(driver.idle, 2)


def _sensor_limits(driver: PacketDriver) -> None:
    """A decision on each side of a threshold follows each limit, and shows a molecule more or less."""
    debt, full = driver.front_end.debt, driver.sizes.count.highest
    deficits, surpluses = (-1, -debt, -debt - 1, -full * full), (full - 1, full, full + 1, full * full)
    for share, limits in ((0.3, deficits), (0.0, surpluses)):
        driver.reset("debt and saturation", share)
        _packet(driver, 1)
        for molecules, side in itertools.product(limits, (0, 1)):
            if driver.mode is not Mode.RECEIVING:
                driver.align()
                driver.send_preamble()
            _slot_of(driver, molecules)
            driver.send_close(1 + driver.sizes.delay, side)


def _slot_of(driver: PacketDriver, molecules: int) -> None:
    """A deficit lasts to the slot's end, and so does more than a counter holds. Others take one tick."""
    slot, _ = driver.decoders.position
    while driver.mode is Mode.RECEIVING and driver.decoders.position[0] == slot:
        driver.play([driver.height_for(molecules, molecule) for molecule in range(driver.sizes.types)])
        if 0 < molecules <= driver.sizes.count.highest + 1:
            molecules = 0


def _input_limits(driver: PacketDriver) -> None:
    """The largest levels and excesses of either sign."""
    assert driver.front_end.wake
    for first, second in ((driver.lowest, driver.highest), (driver.highest, driver.lowest)):
        driver.reset("the input's limits")
        driver.hold(first, (1 << driver.front_end.wake.level_bits) + 2)
        driver.hold(second, 3)
        driver.align()
        for height in (second, first):
            driver.hold(height, driver.model.ticks * (1 + driver.sizes.delay) + 1)


def _aligns(driver: PacketDriver) -> None:
    sizes, ticks = driver.sizes, driver.model.ticks
    driver.reset("alignment")
    driver.align()
    driver.hold(driver.idle)
    driver.align()
    if wake := driver.front_end.wake:
        driver.settle()
        driver.rise_to(wake.margin // 2)
        driver.align()
    for further in (0, 1, ticks // sizes.reads, ticks // 2 + 1, ticks - 1):
        driver.send_preamble()
        driver.send_close(1 + sizes.delay)
        driver.hold(driver.height_for(1), further)
        driver.align()
    _packet(driver)
    if wake:
        driver.reset("alignment while waiting and settling")
        driver.wake_up()
        driver.hold(driver.idle, wake.wait // 2)
        driver.align()
        driver.end_packet()
        driver.hold(driver.idle, wake.pause // 2 + 1)
        driver.align()
        _packet(driver)


def _wrong_preambles(driver: PacketDriver) -> None:
    assert driver.front_end.wake
    driver.reset("wrong preambles")
    for place in range(len(driver.front_end.wake.preamble)):
        driver.start_packet()
        driver.send_preamble(wrong_at=place)
        driver.send_close(driver.left)
        driver.hold(driver.idle)


def _rests(driver: PacketDriver) -> None:
    """The input falls after each packet, so each tick that the idle level follows changes the next."""
    wake = driver.front_end.wake
    assert wake
    driver.reset("a whole packet, a close one, and a rest", 0.3)
    _packet(driver, driver.left)
    driver.wake_up(at_once=True)
    driver.end_packet()
    driver.idle = (driver.idle + driver.lowest) // 2
    driver.settle()
    driver.calm(wake.rest + min(1 << wake.idle_bits, driver.model.ticks))
    _packet(driver, 4 * _FEW_SYMBOLS)


def _table(driver: PacketDriver) -> None:
    sizes = driver.sizes
    symbols = _SYMBOLS_A_THRESHOLD * sizes.states * sizes.zones * sizes.types * (1 + sizes.delay)
    wake = driver.front_end.wake
    driver.reset("the table walk", 0.0)
    for _ in range(0, symbols, wake.packet_symbols if wake else symbols):
        _packet(driver, wake.packet_symbols if wake else symbols)


# Each scene may take this share of what the scenes before it have left. Each run's end is a reset.
_Scenes = tuple[tuple[Callable[[PacketDriver], None], float], ...]
_WAKE_SCENES: _Scenes = (
    (_ties, 0.2),
    (_input_limits, 0.2),
    (_rests, 0.7),
    (_sensor_limits, 0.3),
    (_aligns, 0.6),
    (_wrong_preambles, 0.7),
    (_table, 1.0),
)
_SENSOR_SCENES: _Scenes = ((_sensor_limits, 0.3), (_aligns, 0.3), (_table, 1.0))
