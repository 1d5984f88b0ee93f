"""Recordings, from the file to a row of counts for each symbol, or to a tracking receiver's ticks."""

from .capture import read_capture, stream_capture, stream_ticks
from .rows import Capture, Ticks

__all__ = ["Capture", "Ticks", "read_capture", "stream_capture", "stream_ticks"]
