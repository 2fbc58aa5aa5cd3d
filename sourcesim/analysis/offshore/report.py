"""The offshore model's part of the report."""

from __future__ import annotations

from sourcesim.analysis.offshore import plots
from sourcesim.analysis.reporting.page import Block, Picture
from sourcesim.scenarios.offshore.scenario import Offshore


def offshore_blocks(scenario: Offshore) -> list[Block]:
    curve = Picture(
        "Profit against the offshore order",
        plots.offshore_order_curve(scenario),
        "The gap between the two peaks is the value of the local option.",
    )
    return [curve, *four_views(scenario, scenario).values()]


def four_views(scenario: Offshore, for_timing: Offshore) -> dict[str, Picture]:
    return {
        "process": Picture(
            "Brownian and geometric demand",
            plots.offshore_by_process(scenario),
            "At the scenario's own level of demand, both have the same drift and volatility.",
        ),
        "drift": Picture(
            "Drift and volatility",
            plots.offshore_by_drift(scenario),
            "Brownian demand, so both are in units.",
        ),
        "cost": Picture(
            "The two unit costs",
            plots.offshore_by_cost(scenario),
            "Nothing is ordered offshore unless it is cheaper than onshore.",
        ),
        "timing": Picture(
            "When to top up, and when to sell",
            plots.offshore_by_timing(for_timing),
            f"The best profit, at an onshore cost of {for_timing.costs.onshore:g}. A later top-up "
            "knows more, so it never earns less.",
        ),
    }
