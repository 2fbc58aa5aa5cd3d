"""The engines of the offshore model."""

from sourcesim.sim.offshore.engines import OffshoreEngines

ENGINES = OffshoreEngines()
