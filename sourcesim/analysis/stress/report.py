"""The page that `stress --out` writes."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import tomli_w

from sourcesim.analysis.reporting.export import to_jsonable
from sourcesim.analysis.reporting.page import Block, Page, Picture
from sourcesim.analysis.stress import plots, tables
from sourcesim.analysis.stress.design import ACTUAL

if TYPE_CHECKING:
    from sourcesim.analysis.stress.result import StressTest


def report_page(result: StressTest) -> Page:
    blocks: list[Block] = [*tables.leading(result, 200 if result.design.cases else 30)]
    if result.contenders:
        blocks += [*_pictures(result), tables.worst_instances(result, 5)]
        blocks += tables.by_level(result).values()
    return Page(result.title, result.headline, blocks, result.notes, _inputs(result))


def _pictures(result: StressTest) -> list[Picture]:
    noun = tables.noun(result.measure)
    factors = tables.mapped_factors(result)
    pictures = [Picture(f"{noun} by policy", plots.gap_boxes(result), plots.CAPTION)]
    if len(factors) == 1:
        along = "what happens" if factors == [ACTUAL] else factors[0]
        pictures.append(Picture(f"{noun} against {along}", plots.gap_map(result)))
    if len(factors) == 2:
        pictures += [
            Picture(f"Where {name} falls behind", plots.gap_map(result, name))
            for name in result.contenders
        ]
    if keys := tables.grouping_factors(result):
        pictures += [
            Picture(f"{noun} of {name} by level", plots.gap_boxes(result, keys, name))
            for name in result.contenders
        ]
    return pictures


def _inputs(result: StressTest) -> str:
    """The study as it ran, with its scenario written out."""
    keys = {key: value for key, value in result.design.study if value and key != "set"}
    keys["policies"] = [builder.name for builder in result.scorer.builders]
    keys["scenario"] = result.scenario.to_dict()
    for key, needed in (("design", "samples"), ("evaluations", "search")):
        if needed not in keys:
            del keys[key]
    return tomli_w.dumps(_without_none(to_jsonable(keys)))


def _without_none(data: Any) -> Any:
    if isinstance(data, dict):
        return {key: _without_none(value) for key, value in data.items()}
    if isinstance(data, list):
        return list(map(_without_none, data))
    return "" if data is None else data
