"""Fitting models to a series."""
