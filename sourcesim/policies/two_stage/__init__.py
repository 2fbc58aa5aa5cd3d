"""What the policies of the commit, reveal, react and settle models share."""
