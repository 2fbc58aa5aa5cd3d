"""Every plot of the reports, as a function that returns a Matplotlib figure."""

from sourcesim.analysis.plots import agreement, components, distributions
from sourcesim.analysis.reservation.plots import capacity_curve, levels, traced_run

__all__ = ["agreement", "capacity_curve", "components", "distributions", "levels", "traced_run"]
