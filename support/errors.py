"""The one exception and the one warning for things that the user can cure."""

import math
import warnings
from contextlib import AbstractContextManager


class InputError(ValueError):
    """Bad input or a missing tool. The message names the place, the cause and the cure."""


class InputWarning(UserWarning):
    """Part of the input was dropped, filled in or assumed."""


def warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=2)


def quiet() -> AbstractContextManager[None]:
    """For a pass over input whose warnings another pass gives."""
    return warnings.catch_warnings(action="ignore", category=InputWarning)


def require_positive(**values: float) -> None:
    for name, value in values.items():
        if not (math.isfinite(value) and value > 0):
            raise InputError(f"{name} is {value}; give a finite number above 0")


def require_not_negative(**values: float) -> None:
    for name, value in values.items():
        if value < 0:
            raise InputError(f"{name} is {value}; give 0 or more")
