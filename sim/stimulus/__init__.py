"""What to play: traffic, each block's directed cases, and the cases that every receiver shares."""

from ..run import Pace as Pace  # earlier releases had these two here
from ..run import Run as Run
