"""The engines of the processor model."""

from sourcesim.sim.processor.engines import ProcessorEngines

ENGINES = ProcessorEngines()
