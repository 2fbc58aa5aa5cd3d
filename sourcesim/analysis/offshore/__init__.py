"""Words, plots and advice for the offshore model."""

from sourcesim.analysis.offshore.view import OffshoreView

VIEW = OffshoreView()
