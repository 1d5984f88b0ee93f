"""One score for a recording, whichever receiver decodes it. `recording.py` is the way in."""
