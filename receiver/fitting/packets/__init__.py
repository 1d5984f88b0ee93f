"""Fitting a receiver that wakes, from recordings of packets whose places are not known."""
