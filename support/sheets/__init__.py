"""Columns of numbers, from files as people save them."""

from .open import open_sheet
from .sheet import Block, Options, Sheet

__all__ = ["Block", "Options", "Sheet", "open_sheet"]
