"""Probability distributions: the families, their transforms, and the keys that name them."""
