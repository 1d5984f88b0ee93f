"""One module for each command, with a function of the same name.

These modules are all imported for `nanorx --help`, so they import the rest inside their functions.
"""
