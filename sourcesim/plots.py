"""Every plot of the reports, as a function that returns a Matplotlib figure."""

from sourcesim.analysis.backtesting.plots import (
    backtest_costs,
    backtest_decisions,
    backtest_forecasts,
    backtest_savings,
    backtest_years,
)
from sourcesim.analysis.fitting.plots import fit_diagnostics, fit_fan
from sourcesim.analysis.network.plots import network_map, shock_response
from sourcesim.analysis.offshore.plots import (
    offshore_by_cost,
    offshore_by_drift,
    offshore_by_process,
    offshore_by_timing,
    offshore_order_curve,
)
from sourcesim.analysis.postponement.plots import postponement_by_substitution
from sourcesim.analysis.processor.plots import (
    processor_by_spot_access,
    processor_reservation_curve,
    processor_sweeps,
)
from sourcesim.analysis.replenishment.plots import stock_positions
from sourcesim.analysis.reporting.comparison_plots import agreement, components, distributions
from sourcesim.analysis.reservation.contract_value.plots import (
    contract_savings,
    offer_ranges,
    risk_trade_off,
)
from sourcesim.analysis.reservation.fan_chart import price_fan
from sourcesim.analysis.reservation.plots import capacity_curve, levels, traced_run
from sourcesim.analysis.stress.plots import gap_boxes, gap_map

__all__ = [
    "agreement",
    "backtest_costs",
    "backtest_decisions",
    "backtest_forecasts",
    "backtest_savings",
    "backtest_years",
    "capacity_curve",
    "components",
    "contract_savings",
    "distributions",
    "fit_diagnostics",
    "fit_fan",
    "gap_boxes",
    "gap_map",
    "levels",
    "network_map",
    "offer_ranges",
    "offshore_by_cost",
    "offshore_by_drift",
    "offshore_by_process",
    "offshore_by_timing",
    "offshore_order_curve",
    "postponement_by_substitution",
    "price_fan",
    "processor_by_spot_access",
    "processor_reservation_curve",
    "processor_sweeps",
    "risk_trade_off",
    "shock_response",
    "stock_positions",
    "traced_run",
]
