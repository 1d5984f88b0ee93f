"""A table from a recording and the bits that were sent."""

from .fit import Fit, fit

__all__ = ["Fit", "fit"]
