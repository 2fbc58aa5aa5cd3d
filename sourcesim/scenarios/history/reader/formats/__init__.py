"""File formats: each turns bytes into grids of cells."""
