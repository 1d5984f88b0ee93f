"""The one exception that stands for a fault the user can cure."""

import math


class InputError(ValueError):
    """Bad input or a missing tool. The message names the place, the cause and the cure."""


def require_positive(**values: float) -> None:
    for name, value in values.items():
        if not (math.isfinite(value) and value > 0):
            raise InputError(f"{name} is {value}; give a finite number above 0")
