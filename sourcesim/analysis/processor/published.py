"""The sign table of Boyabatlı (2011), which gives no numbers and no plots."""

from __future__ import annotations

import math

from sourcesim.analysis.processor.sweeps import SWEEPS
from sourcesim.analysis.published_table import Entry, PublishedTable
from sourcesim.analysis.reporting.page import Picture
from sourcesim.analysis.two_stage.common import LEGEND, direction
from sourcesim.sim.parallel.workers import Progress, Workers

_SOURCE = (
    "Boyabatlı (2011), Supply Management in Multi-Product Firms with Fixed Proportions Technology"
)
_COLUMNS = ("Q, no spot", "Q, spot", "Profit")


def reproduce(workers: Workers, progress: Progress, figures: bool) -> list[PublishedTable]:
    results = workers.results([sweep.run for sweep in SWEEPS], "Processor", progress)
    entries = [
        Entry([sweep.what, sweep.when, column], sign, direction(values), 0)
        for sweep, swept in zip(SWEEPS, results, strict=True)
        for column, sign, values in zip(_COLUMNS, sweep.signs, swept, strict=True)
        if not math.isnan(sign)
    ]
    in_the_text = [
        Entry([sweep.what, "section 4.3", _COLUMNS[1]], -1, direction(swept.with_spot), 0)
        for sweep, swept in zip(SWEEPS, results, strict=True)
        if sweep.what == "spot mean"
    ]
    pictures = {}
    if figures:
        from sourcesim.analysis.processor.plots import processor_sweeps

        pictures["sweeps"] = Picture("The sweeps behind the signs", processor_sweeps())
    table = PublishedTable(
        "Processor: how the best reservation and profit move",
        f"{_SOURCE}, table 1",
        ["Rising", "When", ""],
        [*entries, *in_the_text],
        f"Directions over a sweep: {LEGEND}. Q is the best reservation, with no spot market or an "
        "unlimited one, and need is the input that meets mean demand. Section 4.3 has Q fall as "
        "the mean spot price rises, but a dearer rival makes the contract worth more. The "
        "introduction swaps the two effects of correlation. The paper overlooks that unlimited "
        "spot below the salvage value makes profit infinite; we floor the price there.",
        pictures,
        across=True,
    )
    return [table]
