"""The page that `run --out` writes."""

from __future__ import annotations

import math

import tomli_w

from sourcesim.analysis import plots, summary
from sourcesim.analysis.comparison import Comparison
from sourcesim.analysis.files import plain
from sourcesim.analysis.page import Block, Page, Picture
from sourcesim.analysis.view import view_for


def report_page(comparison: Comparison) -> Page:
    scenario = comparison.scenario
    run = view_for(scenario).run_name(scenario, comparison.experiment.periods)
    blocks: list[Block] = [
        summary.main_table(comparison, width=math.inf),
        Picture(
            f"How much the {scenario.objective} varies",
            plots.distributions(comparison),
            f"A triangle marks each policy's value at risk: 1 {run} in 20 is that bad or worse.",
        ),
        Picture(f"What the {scenario.objective} is made of", plots.components(comparison)),
        *view_for(scenario).blocks(comparison),
    ]
    if any(outcome.exact for outcome in comparison.outcomes.values()):
        caption = "19 intervals in 20 cross zero. Policies share draws, so they stray together."
        blocks.append(Picture("Simulated against exact", plots.agreement(comparison), caption))
    tables = (summary.risk_table, summary.component_table, summary.service_table)
    return Page(
        scenario.title,
        [*comparison.headline, summary.verdict(comparison)],
        [*blocks, *(table(comparison) for table in tables)],
        summary.notes(comparison),
        tomli_w.dumps(plain(scenario.to_dict())),
    )
