"""`sourcesim app`: a local page, built with Dash, over the public functions."""
