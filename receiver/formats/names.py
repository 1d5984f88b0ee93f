"""Names that go into generated code."""

import re

from nanorx.golden import InputError


def require_prefix(prefix: str) -> None:
    """One rule for C, Verilog, VHDL and file names. VHDL is what forbids a double or last underscore."""
    if len(prefix) > 32 or not re.fullmatch(r"[A-Za-z](_?[A-Za-z0-9])*", prefix):
        raise InputError(
            f"the prefix is {prefix!r}; give up to 32 letters, digits and single underscores, such as rx_a"
        )
