"""Integers: the design file, the table, and the bit-accurate receiver."""

from nanorx.golden import InputError

from .architecture import Architecture
from .counter import Counter
from .decoder import Decision, Decoder
from .design import Design, load_design
from .design.table_file import load_table
from .fast import Decoded, FastReceiver
from .memory import Memory
from .model import Receiver
from .quantise import quantise
from .table import Table

__all__ = [
    "Architecture",
    "Counter",
    "Decision",
    "Decoded",
    "Decoder",
    "Design",
    "FastReceiver",
    "InputError",
    "Memory",
    "Receiver",
    "Table",
    "load_design",
    "load_table",
    "quantise",
]
