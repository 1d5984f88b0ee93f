"""Commands, terminal output, plots and reports."""

from .app import main

__all__ = ["main"]
