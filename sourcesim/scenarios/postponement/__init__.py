"""Capacity for two substitutes, with price, quantity or delivery postponed."""

from sourcesim.scenarios.postponement.scenario import Postponement

SCENARIO = Postponement
