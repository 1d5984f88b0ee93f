"""The generated C, compiled and run against the model: natively, in simavr, or in Unicorn."""

from .session import FirmwareResult, firmware_folder, run_firmware

__all__ = ["FirmwareResult", "firmware_folder", "run_firmware"]
