"""Every plot of the reports, as a function that returns a Matplotlib figure."""

from sourcesim.analysis.backtesting.plots import (
    backtest_costs,
    backtest_decisions,
    backtest_savings,
    backtest_years,
)
from sourcesim.analysis.fitting.plots import fit_diagnostics
from sourcesim.analysis.plots import agreement, components, distributions
from sourcesim.analysis.reservation.plots import capacity_curve, levels, traced_run
from sourcesim.analysis.reservation.value_plots import contract_savings, risk_trade_off
from sourcesim.analysis.stress.plots import gap_boxes, gap_map

__all__ = [
    "agreement",
    "backtest_costs",
    "backtest_decisions",
    "backtest_savings",
    "backtest_years",
    "capacity_curve",
    "components",
    "contract_savings",
    "distributions",
    "fit_diagnostics",
    "gap_boxes",
    "gap_map",
    "levels",
    "risk_trade_off",
    "traced_run",
]
