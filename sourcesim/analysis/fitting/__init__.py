"""`fit`: from a history to a block of a scenario."""
