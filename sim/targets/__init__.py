"""C receivers, compiled and run against the model: natively, in simavr, or in Unicorn."""

from .result import FirmwareResult
from .selftest import firmware_folder
from .session import run_firmware
from .subject import UserC

__all__ = ["FirmwareResult", "UserC", "firmware_folder", "run_firmware"]
