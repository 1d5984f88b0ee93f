"""Floating point: channels, the link, the paper's decoders, error analysis and bounds."""

from .channels import Channel, Diffusion1D, Measured
from .decoder import GoldenDecoder, GoldenTable, mlda
from .errors import InputError
from .link import Link
from .traffic import Traffic, generate_traffic

__all__ = [
    "Channel",
    "Diffusion1D",
    "GoldenDecoder",
    "GoldenTable",
    "InputError",
    "Link",
    "Measured",
    "Traffic",
    "generate_traffic",
    "mlda",
]
