"""Fitting the tracking loops to the training symbols of a recording."""
