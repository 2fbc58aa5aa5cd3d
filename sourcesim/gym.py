"""Importing this module registers the Gymnasium environment `sourcesim/Sourcing-v0`."""

from sourcesim.analysis.learning.environments import NAME

__all__ = ["NAME"]
