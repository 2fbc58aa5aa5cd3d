"""A processor whose input yields several outputs in fixed proportions."""

from sourcesim.scenarios.processor.scenario import Processor

SCENARIO = Processor
