"""The design file."""

from .design import Design
from .file import design_files, load_design

__all__ = ["Design", "design_files", "load_design"]
