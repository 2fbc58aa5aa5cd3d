"""What the views of the commit, reveal, react and settle models share."""
