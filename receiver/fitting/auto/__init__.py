"""Choosing the sizes and the blocks that a design leaves out."""
