"""Plumbing that knows nothing of receivers. It is not public."""
