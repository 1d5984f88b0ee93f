"""From golden's floating point to the integer constants of the blocks."""
