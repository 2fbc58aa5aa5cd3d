"""The reservation model's part of the report."""

from __future__ import annotations

import numpy as np

from sourcesim.analysis.comparison import Comparison
from sourcesim.analysis.reporting.page import Block, Picture
from sourcesim.analysis.reservation import plots
from sourcesim.analysis.reservation.fan_chart import price_fan
from sourcesim.analysis.reservation.today import season_names


def reservation_blocks(comparison: Comparison) -> list[Block]:
    scenario = plots.reservation_of(comparison)
    when = " Shown for the first period." if scenario.last_period else ""
    if scenario.season_count > 1:
        when = f" Shown for {season_names(scenario)[scenario.demand.initial_season]}."
    blocks: list[Block] = []
    has_prices = scenario.spot.law.sd > 0
    if (
        has_prices
        and scenario.spot.persistent
        and scenario.horizon
        and comparison.experiment.periods > 1
    ):
        blocks.append(Picture("Where the spot price may go", price_fan(comparison)))
    # At a constant price each policy's level is a single point, which the headline gives.
    if has_prices and scenario.inventory.storable:
        caption = (
            "A line ends where the policy would rather wait than buy spot. For a policy without "
            f"levels, it is what it orders into an empty store.{when}"
        )
        blocks.append(Picture("How far each policy buys", plots.levels(comparison), caption))
    if scenario.contracts:
        curve = plots.capacity_curve(comparison)
        caption = "The policy is solved again at each capacity, and meets the same draws."
        if comparison.planned is not scenario:
            caption += " It is planned for the long run, and played from today."
        if np.size(curve.axes[0].lines[0].get_xdata()) > 1:
            blocks.append(Picture("Cost and risk against capacity", curve, caption))
    caption = f"The first replication, under {comparison.reference.name}."
    if scenario.contracts:
        caption += " Dashed lines are contract prices."
    if comparison.experiment.periods > plots.TRACED_PERIODS:
        caption += f" Only its first {plots.TRACED_PERIODS} periods are drawn."
    return [*blocks, Picture("One run, traced", plots.traced_run(comparison), caption)]
