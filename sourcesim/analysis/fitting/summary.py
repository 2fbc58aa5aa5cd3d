"""A fit in words, in tables, and as a block of a scenario."""

from __future__ import annotations

import calendar
import textwrap
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import tomli_w

from sourcesim._shared import counted
from sourcesim.analysis.fitting.calibration import Score, recommended_process
from sourcesim.analysis.reporting.formatting import NO_VALUE, number
from sourcesim.analysis.reporting.page import Table
from sourcesim.errors import Note, option
from sourcesim.scenarios.history.fit.distribution_fit import law_of
from sourcesim.scenarios.history.fit.fitted_history import Fitted
from sourcesim.scenarios.history.options import SERIES

_MOST_LISTED_VALUES = 60


def headline(fitted: Fitted, evidence_of_kind: str | None) -> list[str]:
    period = fitted.periods.period or "period"
    is_price = fitted.kind == "price"
    subject = "The price" if is_price else f"Demand {'an' if period == 'hour' else 'a'} {period}"
    sentences = [f"{subject} is {fitted.model.description()}.", *fitted.observations.account()]
    if evidence_of_kind:
        taken, other = ("prices", "demand") if is_price else ("demand", "price")
        fix = f"if not, give {option('kind', other)}."
        sentences.append(Note(f"Taken as {taken}, {evidence_of_kind}", fix=fix))
    is_listed = not fitted.drifts and fitted.estimate.best.family == "empirical"
    if is_listed and fitted.options.fit == "auto":
        sentences.append(
            "Zero is too common for a named distribution, so the values stand as they are."
        )
    return [*sentences, " ".join([*fitted.periods.steps, f"Fitted to {fitted.extent}."])]


def recommendation(fitted: Fitted, scores: Sequence[Score]) -> str:
    """Which process to use, going by the walk-forward test."""
    best = recommended_process(list(scores))
    if best is None:
        return "The history is too short to test either process on it."
    score = next(score for score in scores if score.process == best)
    sentence = (
        f"Tested on this history, the {best} process does best: its 9-in-10 range held "
        f"{score.inside} times in {score.forecasts}"
    )
    if score.fails:
        sentence += ", which is still too few, so allow for more risk than it shows"
    if best == fitted.options.process:
        return f"{sentence}."
    return Note(sentence, fix=f"give {option('process', best)} to use it.")


def calibration_table(fitted: Fitted, scores: Sequence[Score]) -> Table | None:
    if not scores:
        return None
    rows = [
        [score.process, *map(str, (score.inside, score.above, score.below)), f"{score.loss:.1f}"]
        for score in scores
    ]
    figure = "average price" if fitted.kind == "price" else "total"
    return Table(
        "Both processes, tested walk-forward",
        ["Process", "Inside", "Above", "Below", "Loss %"],
        rows,
        f"Each was refitted along the history, and forecast the {figure} of the next "
        f"{counted(scores[0].span, fitted.unit)}. 9 in 10 should fall inside its range. Loss is "
        "the pinball loss of its quantiles, and less is better.",
    )


def season_names(fitted: Fitted) -> list[str]:
    period = fitted.periods.period
    count = fitted.estimate.season_count
    if period in ("month", "day"):
        return list(calendar.month_name[1:] if period == "month" else calendar.day_name)
    return [f"{period} {index + (period != 'hour')}" for index in range(count)]


def criterion_table(fitted: Fitted) -> Table | None:
    candidates = fitted.estimate.candidates
    if len(candidates) < 2 or fitted.drifts:
        return None
    rows = [
        [each.family, f"{each.autocorrelation:g}", f"{each.bic - candidates[0].bic:,.1f}"]
        for each in candidates
    ]
    columns = ["Distribution", "Autocorrelation", "BIC over the best"]
    shown = slice(None, None, 1 if fitted.kind == "price" else 2)
    caption = "Chosen by the lowest Bayesian information criterion (BIC). Under 2 is a toss-up."
    return Table("Distributions tried", columns[shown], [row[shown] for row in rows], caption)


def tables(fitted: Fitted) -> list[Table]:
    found = [criterion_table(fitted)]
    if not fitted.drifts and fitted.estimate.season_count > 1:
        laws = zip(season_names(fitted), map(law_of, fitted.estimate.best.tables), strict=True)
        rows = [
            [name, str(index), number(law.mean), number(law.sd) if law.sd else NO_VALUE]
            for index, (name, law) in enumerate(laws)
        ]
        found.append(Table("Seasons", ["Season", "Number", "Mean", "SD"], rows))
    return [table for table in found if table]


def block(fitted: Fitted) -> str:
    """The fit as TOML. A long list of values is replaced by a reference to the history file."""
    keys = fitted.model.keys
    period = fitted.period
    listed = sum(len(table.get("values", ())) for table in fitted.estimate.best.tables)
    # A drifting model is out of date as soon as the file gains a row, so it too names the file.
    if (listed > _MOST_LISTED_VALUES or fitted.drifts) and fitted.options.history != SERIES:
        keys = fitted.options.model_dump(exclude_defaults=True)
        keys["history"] = Path(fitted.options.history).as_posix()
    heading = "[spot]" if fitted.kind == "price" else "[demand]"
    lines = [f'{heading}  # with period = "{period}" at the top of the file' if period else heading]
    if "values" in keys:
        rounded = {**keys, "probabilities": [float(f"{p:.6g}") for p in keys["probabilities"]]}
        wrapped = (
            textwrap.fill(line, 78, subsequent_indent="  ", break_on_hyphens=False)
            for line in _assignments(rounded)
        )
        return "\n".join([*lines, *wrapped, ""])
    if "seasons" not in keys:
        return "\n".join([*lines, *_assignments(keys), ""])
    seasons = zip(keys["seasons"], season_names(fitted), strict=True)
    entries = (f"  {_inline_toml(season)},  # {name}" for season, name in seasons)
    return "\n".join([*lines, "seasons = [", *entries, "]", ""])


def _assignments(table: Mapping[str, Any]) -> list[str]:
    lines = []
    for key, value in table.items():
        name = key if key.isascii() and key.isidentifier() else _inline_toml(key)
        lines.append(f"{name} = {_inline_toml(value)}")
    return lines


def _inline_toml(value: Any) -> str:
    """TOML on one line; the library would give each list entry and table lines of its own."""
    if isinstance(value, Mapping):
        return f"{{ {', '.join(_assignments(value))} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_inline_toml, value))}]"
    return tomli_w.dumps({"v": value}).removeprefix("v = ").strip()
