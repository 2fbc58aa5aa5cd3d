"""Networks of stock points, with contracts and spot markets at the top."""

from sourcesim.scenarios.network.scenario import Network

SCENARIO = Network
