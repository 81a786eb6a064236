"""The numbers that say how `select` shows itself."""

SECONDS_BEFORE_PROGRESS = 2.0
"""Unless it is asked for, progress shows only after this long, so that quick calls stay quiet."""
