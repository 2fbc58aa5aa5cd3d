"""The engines of the network model."""

from sourcesim.sim.network.engines import NetworkEngines

ENGINES = NetworkEngines()
