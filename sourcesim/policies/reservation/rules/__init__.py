"""Rules that raise one stock position to a level, whatever the sources are."""
