"""The page that `run --out` writes."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import tomli_w

from sourcesim.analysis.model_view import view_for
from sourcesim.analysis.reporting import comparison_plots, comparison_tables
from sourcesim.analysis.reporting.export import to_jsonable
from sourcesim.analysis.reporting.page import Block, Page, Picture

if TYPE_CHECKING:
    from sourcesim.analysis.comparison import Comparison


def report_page(comparison: Comparison) -> Page:
    scenario = comparison.scenario
    run = view_for(scenario).run_name(scenario, comparison.experiment.periods)
    blocks: list[Block] = [
        comparison_tables.main_table(comparison, width=math.inf),
        Picture(
            f"How much the {scenario.objective} varies",
            comparison_plots.distributions(comparison),
            f"A triangle marks each policy's value at risk: 1 {run} in 20 is that bad or worse.",
        ),
        Picture(
            f"What the {scenario.objective} is made of", comparison_plots.components(comparison)
        ),
        *view_for(scenario).blocks(comparison),
    ]
    # One policy would make a chart of a single point, which the table says as well.
    if sum(outcome.exact is not None for outcome in comparison.outcomes.values()) > 1:
        caption = "19 intervals in 20 cross zero. Policies share draws, so they stray together."
        blocks.append(
            Picture("Simulated against exact", comparison_plots.agreement(comparison), caption)
        )
    tables = (
        comparison_tables.risk_table,
        comparison_tables.component_table,
        comparison_tables.service_table,
    )
    return Page(
        scenario.title,
        [*comparison.headline, comparison_tables.verdict(comparison)],
        [*blocks, *(table(comparison) for table in tables)],
        comparison.notes,
        tomli_w.dumps(to_jsonable(scenario.to_dict())),
    )
