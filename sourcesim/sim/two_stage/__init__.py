"""What the commit, reveal, react and settle models share."""
