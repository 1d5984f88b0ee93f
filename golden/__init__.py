"""Floating point: channels, the link, the paper's decoders, error analysis and bounds."""

from nanorx.support.errors import InputError, InputWarning

from .channels import Channel, Measured
from .cube import Cube3D
from .decoder import GoldenDecoder, GoldenTable, conventional, mlda
from .equaliser import golden_table
from .impaired import impaired_link
from .impairments import Impairments
from .link import Link
from .media import Diffusion1D, Drift1D, Sphere3D
from .packets import GoldenFrontEnd, find_packets
from .ticks import PacketTraffic, TickTraffic, generate_packets, generate_ticks
from .tracking import GoldenLoops, track
from .traffic import Traffic, generate_traffic

__all__ = [
    "Channel",
    "Cube3D",
    "Diffusion1D",
    "Drift1D",
    "GoldenDecoder",
    "GoldenFrontEnd",
    "GoldenLoops",
    "GoldenTable",
    "Impairments",
    "InputError",
    "InputWarning",
    "Link",
    "Measured",
    "PacketTraffic",
    "Sphere3D",
    "TickTraffic",
    "Traffic",
    "conventional",
    "find_packets",
    "generate_packets",
    "generate_ticks",
    "generate_traffic",
    "golden_table",
    "impaired_link",
    "mlda",
    "track",
]
