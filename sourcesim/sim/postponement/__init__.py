"""The engines of the postponement model."""

from sourcesim.sim.postponement.engines import PostponementEngines

ENGINES = PostponementEngines()
