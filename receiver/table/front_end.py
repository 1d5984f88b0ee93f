"""The constants of the blocks before the counter: `sensor` scales, and `wake` finds packets."""

from dataclasses import dataclass

from nanorx.golden import InputError
from nanorx.golden.crc import CrcName, require_room
from nanorx.support.arguments import checked

from .architecture import Architecture
from .constants import Row, store
from .correlate import CorrelateConstants
from .loops import MAX_TICK_BITS, Loops
from .words import Word

FRACTION_BITS = 6  # levels are in 64ths of an input's unit
PACKET_CONFIDENCE = 4  # a wake gives the phase, so the loops start each packet in gear 3

MAX_SAMPLE_BITS = 24
MAX_SHIFT = 24
MAX_MULTIPLIER = 255
MAX_PACKET_SYMBOLS = 100_000
MAX_KNOWN_SYMBOLS = 64
MAX_FOLLOWING_BITS = 16
_MAX_TICKS = (1 << 24) - 1
_MAX_LEVEL = 1 << (MAX_SAMPLE_BITS + FRACTION_BITS + 1)


def levels_fit(bias: int, slack: int = 0, margin: int = 0) -> bool:
    """Whether the constants can hold these. A derivation asks first, so that it can name a key to change."""
    return max(abs(bias), slack) <= _MAX_LEVEL and margin <= _MAX_LEVEL << MAX_TICK_BITS


@dataclass(frozen=True, kw_only=True)
class SensorConstants:
    """How a raw sample becomes molecules: each unit is `multiplier / 2 ** shift` of them in a tick.

    Parameters:
        bits: The width of a sample, in two's complement. An unsigned ADC needs one more than it has.
        inverted: Whether molecules lower the sample.
    """

    bits: int
    multiplier: int
    shift: int
    inverted: bool = False

    def __post_init__(self) -> None:
        store(self, "bits", 0, 2, MAX_SAMPLE_BITS)
        store(self, "multiplier", 0, 1, MAX_MULTIPLIER)
        store(self, "shift", 0, 0, MAX_SHIFT)


@dataclass(frozen=True, kw_only=True)
class WakeConstants:
    """For the block that finds packets. Times are in ticks, and levels in 64ths of an input's unit.

    Parameters:
        packet_symbols: What a packet carries.
        slack: Only what a tick has over the recent level and this adds to the rise.
        margin: A rise over this wakes the receiver.
        wait: From the wake to the first decoded slot. With `correlate`, to the end of its search.
        lead: The symbols that are taken to have passed by then. They set the decoder's first state.
        preamble: The symbols that must be decoded next. They are not part of the packet.
        level_bits, idle_bits: The recent level and the idle level follow over `2 ** bits` ticks.
        pause: After a packet, the time until the recent level is measured again.
        rest: After that, the time in which the packet's tail is kept out of the idle level.
    """

    packet_symbols: int
    slack: int
    margin: int
    wait: int
    level_bits: int
    idle_bits: int
    pause: int = 0
    rest: int = 0
    lead: Row = ()
    preamble: Row = ()

    def __post_init__(self) -> None:
        store(self, "packet_symbols", 0, 1, MAX_PACKET_SYMBOLS)
        store(self, "slack", 0, 0, _MAX_LEVEL)
        store(self, "margin", 0, 0, _MAX_LEVEL << MAX_TICK_BITS)
        store(self, "level_bits", 0, 1, MAX_FOLLOWING_BITS)
        store(self, "idle_bits", 0, self.level_bits, MAX_FOLLOWING_BITS)
        for name in ("wait", "pause", "rest"):
            store(self, name, 0, 0, _MAX_TICKS)
        for name in ("lead", "preamble"):
            store(self, name, 1, 0, 7)
            if len(getattr(self, name)) > MAX_KNOWN_SYMBOLS:
                raise InputError(f"{name} has over {MAX_KNOWN_SYMBOLS} symbols; shorten it")

    @property
    def timer(self) -> Word:
        return Word.holding(0, max(self.wait, self.rest, self.pause + (1 << self.level_bits)), signed=False)


@checked
@dataclass(frozen=True, kw_only=True)
class FrontEnd:
    """The constants of the blocks before the counter. `Design.table.front_end` has them.

    Parameters:
        sensor: `None` if the input is a count of molecules, and not a raw sample.
        wake: `None` if the receiver is always awake.
        tick_bits: Without the timing loop, a read has `2 ** tick_bits` ticks. With it, this is not used.
        bias: Added to each input, in 64ths of its unit: minus the sensor's offset, or with `wake`, the idle
            level for which the table was made.
        debt: Up to this many molecules below zero are taken from later ticks, so that noise keeps its mean.
        crc: With `wake`, the check that ends each packet: "crc16" or "crc8".
        correlate: `None` if a packet is timed by the wake alone.

    >>> from nanorx.receiver import load_design
    >>> load_design("examples/packets.toml").table.front_end.wake.packet_symbols
    100
    """

    sensor: SensorConstants | None = None
    wake: WakeConstants | None = None
    tick_bits: int = 0
    bias: int = 0
    debt: int = 0
    crc: CrcName | None = None
    correlate: CorrelateConstants | None = None

    def __post_init__(self) -> None:
        store(self, "tick_bits", 0, 0, MAX_TICK_BITS)
        store(self, "bias", 0, -_MAX_LEVEL, _MAX_LEVEL)
        store(self, "debt", 0, 0, _MAX_TICKS)
        if self.sensor is None and self.wake is None:
            raise InputError("the front end has neither sensor nor wake; give one, or leave it out")
        if self.crc and self.wake is None:
            raise InputError("the front end has a crc, but no wake to find packets; leave the crc out")
        if self.correlate and not (self.wake and self.correlate.window <= self.wake.wait):
            raise InputError("correlate searches while wake waits; give a wait of at least its window")

    def ticks(self, sizes: Architecture, loops: Loops | None) -> int:
        """The inputs that the receiver takes in a nominal slot."""
        return loops.timing.ticks if loops and loops.timing else sizes.reads << self.tick_bits

    def ticks_in_step(self, loops: Loops | None) -> int:
        """How many of those make one step of the receiver behind: a read, or the timing loop's tick."""
        return 1 if loops and loops.timing else 1 << self.tick_bits

    def input(self, sizes: Architecture) -> Word:
        """The word of a tick's input. A larger one saturates."""
        return Word(self.sensor.bits, signed=True) if self.sensor else sizes.count

    def lowest_level(self, sizes: Architecture) -> int:
        """The least that an input can give, in 64ths of its unit."""
        word = self.input(sizes)
        return (-word.highest if self.sensor and self.sensor.inverted else word.lowest) << FRACTION_BITS

    def require_fit(self, sizes: Architecture) -> None:
        if sizes.counter_overflow == "wrap":
            raise InputError(
                'wake and raw samples need a counter that stays full; set counter_overflow = "saturate"'
            )
        if self.crc:
            require_room(self.crc, self.wake.packet_symbols if self.wake else None, sizes.levels)
        if self.wake is None:
            return
        if max(self.wake.lead + self.wake.preamble, default=0) >= sizes.levels:
            raise InputError(f"lead or preamble has a symbol over {sizes.levels - 1}; correct it")
        if len(self.wake.lead) % sizes.types:
            raise InputError("with MCSK, give lead an even number of symbols")
