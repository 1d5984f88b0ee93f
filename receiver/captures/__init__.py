"""Recordings, from the file to a row of counts for each symbol."""

from .capture import read_capture, stream_capture
from .rows import Capture

__all__ = ["Capture", "read_capture", "stream_capture"]
