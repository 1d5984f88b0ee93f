"""C receivers, compiled and run against the model: natively, in simavr, or in Unicorn."""

from .program import UserC
from .result import FirmwareResult
from .selftest import firmware_folder
from .session import run_firmware

__all__ = ["FirmwareResult", "UserC", "firmware_folder", "run_firmware"]
