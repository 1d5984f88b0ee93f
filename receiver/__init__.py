"""Integers: the design file, the table, and the bit-accurate receiver."""

from nanorx.golden import InputError

from .blocks.counter import Counter
from .blocks.decoder import Decision, Decoder
from .blocks.memory import Memory
from .design import Design, load_design
from .design.table_file import load_table
from .fast import Decoded, FastReceiver
from .fast.packets import FastPacketReceiver, Heard
from .fast.tracking import FastTrackingReceiver, Tracked
from .model import Receiver
from .packets import PacketReceiver, receiver_for
from .quantise import quantise
from .table import Table
from .table.architecture import Architecture
from .table.front_end import FrontEnd
from .table.loops import Loops
from .table.tail import Tail
from .tracking import TrackingReceiver

__all__ = [
    "Architecture",
    "Counter",
    "Decision",
    "Decoded",
    "Decoder",
    "Design",
    "FastPacketReceiver",
    "FastReceiver",
    "FastTrackingReceiver",
    "FrontEnd",
    "Heard",
    "InputError",
    "Loops",
    "Memory",
    "PacketReceiver",
    "Receiver",
    "Table",
    "Tail",
    "Tracked",
    "TrackingReceiver",
    "load_design",
    "load_table",
    "quantise",
    "receiver_for",
]
