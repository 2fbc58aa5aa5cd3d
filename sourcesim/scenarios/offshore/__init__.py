"""An offshore order with an onshore top-up."""

from sourcesim.scenarios.offshore.scenario import Offshore

SCENARIO = Offshore
