"""Recordings, from the file to a row of counts for each symbol."""

from .capture import Capture, read_capture, stream_capture

__all__ = ["Capture", "read_capture", "stream_capture"]
