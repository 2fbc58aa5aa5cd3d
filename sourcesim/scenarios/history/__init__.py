"""Price and demand histories: reading the files, and fitting distributions to them."""
