"""Integers: the design file, the table, and the bit-accurate receiver."""

from nanorx.golden import InputError

from .architecture import Architecture
from .counter import Counter
from .decoder import Decision, Decoder
from .design import Design, load_design
from .design.table_file import load_table
from .fast import Decoded, FastReceiver
from .fast.packets import FastPacketReceiver, Heard
from .fast.tracking import FastTrackingReceiver, Tracked
from .front_end import FrontEnd
from .loops import Loops
from .memory import Memory
from .model import Receiver
from .packets import PacketReceiver
from .quantise import quantise
from .table import Table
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
    "Tracked",
    "TrackingReceiver",
    "load_design",
    "load_table",
    "quantise",
]
