"""A study's JSON summary and its files."""

from __future__ import annotations

import contextlib
import json
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sourcesim.analysis.reporting.export import (
    Content,
    PathLike,
    envelope,
    json_text,
    to_jsonable,
    write_files,
)
from sourcesim.analysis.stress import tables
from sourcesim.analysis.stress.frames import csv_pieces
from sourcesim.analysis.stress.worst_case import file_names
from sourcesim.scenarios.base import files_of
from sourcesim.scenarios.input_files import is_input

if TYPE_CHECKING:
    from sourcesim.analysis.stress.result import StressTest


def summary(result: StressTest) -> dict[str, Any]:
    overall = {name: result.quartiles(of=name) for name in result.measures}
    by_level = {key: result.quartiles(key) for key in tables.grouping_factors(result)}
    worst = result.worst()
    files = file_names(result.worst_cases)
    policies = []
    for name in (builder.name for builder in result.scorer.builders):
        case = result.worst_cases.get(name)
        policies.append(
            {
                "name": name,
                **{key: found.to_dict("index")[name] for key, found in overall.items()},
                "by_level": {
                    key: found.loc[[name]].droplevel(0).to_dict("index")
                    for key, found in by_level.items()
                },
                "worst_instances": worst[worst["policy"] == name].to_dict("records"),
                "worst_case": case
                and {
                    "values": case.values,
                    "gap_percent": case.gap_percent,
                    "gap_stderr": case.gap_stderr,
                    "confirmed": case.confirmed,
                    "file": files[name] if case.file_text() else None,
                },
            }
        )
    return {
        **envelope(result.scenario),
        "study": result.title,
        "kind": result.design.kind,
        "seed": result.scorer.seed,
        "instances": len(result.scored),
        "failed": result.failed,
        "measure": result.measure,
        "headline": result.headline,
        "notes": result.notes,
        "policies": to_jsonable(policies),
    }


def save(result: StressTest, folder: PathLike) -> list[Path]:
    from sourcesim.analysis.stress.report import report_page

    contents: dict[str, Content] = {
        "report.html": report_page(result).html(),
        "results.csv": partial(csv_pieces, result.table),
        "summary.json": json_text(summary(result)),
    }
    for policy, name in file_names(result.worst_cases).items():
        if text := result.worst_cases[policy].file_text():
            contents[name] = text
    earlier = _earlier_worst_cases(Path(folder))
    inputs = [result.design.origin, *files_of(result.scenario)]
    if cases := result.design.study.cases:
        inputs.append(str(result.design.folder / cases))
    written = write_files(folder, contents, inputs)
    for path in earlier - set(written):
        if is_input(path, inputs):
            continue
        # An earlier study's worst case must not pass for this one's, but it is not thrown away.
        with contextlib.suppress(OSError):
            path.replace(path.with_suffix(".toml.old"))
    return written


def _earlier_worst_cases(folder: Path) -> set[Path]:
    """The worst-case files that the folder's summary names, but not a user's copies of them."""
    with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
        policies = json.loads((folder / "summary.json").read_bytes())["policies"]
        named = [policy["worst_case"]["file"] for policy in policies if policy["worst_case"]]
        return {path for path in folder.glob("worst-*.toml") if path.name in named}
    return set()
