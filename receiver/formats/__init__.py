"""A table as files for other tools, and as C."""

from .arduino import ArduinoLibrary
from .firmware import Firmware
from .table_files import FORMATS, table_files

__all__ = ["FORMATS", "ArduinoLibrary", "Firmware", "table_files"]
