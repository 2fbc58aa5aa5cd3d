"""The reservation model's part of the report."""

from __future__ import annotations

from sourcesim.analysis.comparison import Comparison
from sourcesim.analysis.reporting.page import Block, Picture
from sourcesim.analysis.reservation import plots
from sourcesim.analysis.reservation.today import season_names


def reservation_blocks(comparison: Comparison) -> list[Block]:
    scenario = plots.reservation_of(comparison)
    when = " Shown for the first period." if scenario.last_period else ""
    if scenario.season_count > 1:
        when = f" Shown for {season_names(scenario)[scenario.demand.initial_season]}."
    blocks: list[Block] = [
        Picture(
            "How far each policy buys",
            plots.levels(comparison),
            "A line ends where the policy would rather wait than buy spot. For a policy without "
            f"levels, it is what it orders into an empty store.{when}",
        )
    ]
    if scenario.contracts:
        caption = "The policy is solved again at each capacity, and meets the same draws."
        blocks.append(
            Picture("Cost and risk against capacity", plots.capacity_curve(comparison), caption)
        )
    caption = f"The first replication, under {comparison.reference.name}."
    if scenario.contracts:
        caption += " Dashed lines are contract prices."
    if comparison.experiment.periods > plots.TRACED_PERIODS:
        caption += f" Only its first {plots.TRACED_PERIODS} periods are drawn."
    return [*blocks, Picture("One run, traced", plots.traced_run(comparison), caption)]
