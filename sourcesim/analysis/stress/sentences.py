"""A study's answer, and its caveats, in words."""

from __future__ import annotations

from collections import Counter
from typing import TYPE_CHECKING

from sourcesim.analysis.stress.naming import counted
from sourcesim.analysis.stress.worst_case import WorstCase
from sourcesim.analysis.wording import NO_VALUE, listed, number

if TYPE_CHECKING:
    from sourcesim.analysis.stress.result import StressTest

_ERRORS_SHOWN = 3


def points(percent: float) -> str:
    """A percentage, to two decimals unless it is large."""
    text = number(percent, 3, like=max(min(abs(percent), 1e3), 1) if abs(percent) < 1e6 else None)
    return f"{round(percent, 2) + 0:.2f}" if text != NO_VALUE and abs(percent) < 100 else text


def headline(result: StressTest) -> list[str]:
    count, failed = len(result.scored), result.failed
    tally = f"{counted(count, 'instance')}; " + (
        f"{failed:,} with an error." if failed else "none failed."
    )
    if result.design.study.search:
        return [*(_found(case) for case in result.worst_cases.values()), f"Tried {tally}"]
    overall = result.quartiles()
    lines = [
        f"{name} {_falls_behind(result, name, overall['mean'][name])} on average, "
        f"and {points(overall['max'][name])}% at worst."
        for name in result.contenders
    ]
    return [*lines, tally]


def _falls_behind(result: StressTest, name: str, mean: float) -> str:
    is_cost = result.scenario.objective == "cost"
    direction = "more" if is_cost == (round(mean, 2) >= 0) else "less"
    against = set(result.table.loc[result.table["policy"] == name, "reference"].dropna())
    if result.design.worlds:
        other = "if it had known"
    else:
        other = "the optimum" if against == {result.scorer.optimum.name} else "the best policy"
    return f"{'costs' if is_cost else 'earns'} {points(abs(mean))}% {direction} than {other}"


def _found(case: WorstCase) -> str:
    how = "confirmed exactly"
    if case.gap_stderr is not None:
        how = f"confirmed on fresh draws (standard error {points(case.gap_stderr)})"
    return (
        f"The worst case found for {case.policy} is {points(case.gap_percent)}% from the optimum, "
        f"{how if case.confirmed else 'but solving it again failed'}."
    )


def notes(result: StressTest) -> list[str]:
    table, design, scorer = result.table, result.design, result.scorer
    found = [*result.scenario.notes, *(design.cases.notes if design.cases else ())]
    solved = table[table["expected"].notna()]
    if simulated := list(solved.loc[solved["stderr"].notna(), "policy"].unique()):
        found.append(
            f"Simulated where there is no exact value: {listed(simulated)} "
            f"({scorer.replications:,} replications, seed {scorer.seed}). The results give each "
            "standard error."
        )
    if count := solved.loc[solved["reference"] != scorer.optimum.name, "instance"].nunique():
        found.append(
            f"No optimum could be had in {counted(count, 'instance')}. A gap there is from the "
            "best policy that ran, and is left empty if only one did."
        )
    undefined = solved[result.measure.removesuffix("_percent")].notna()
    if count := solved.loc[undefined & solved[result.measure].isna(), "instance"].nunique():
        found.append(
            f"In {counted(count, 'instance')} the {result.scenario.objective} to compare with is "
            "0, so the difference is in money only, and is not in the quartiles."
        )
    found += [
        f"The worst case for {name} holds a SciPy distribution, so it has no scenario file."
        for name, case in result.worst_cases.items()
        if case.file_text() is None
    ]
    return [*found, *_errors(result)]


def _errors(result: StressTest) -> list[str]:
    failed = result.table.dropna(subset="error").drop_duplicates(["instance", "error"])
    counts = Counter(failed["error"])
    first = failed.groupby("error")["instance"].min()
    lines = [
        f"Instance {first[error]}{f' and {count - 1:,} more' if count > 1 else ''}: {error}"
        for error, count in counts.most_common(_ERRORS_SHOWN)
    ]
    if (rest := len(counts) - _ERRORS_SHOWN) > 0:
        lines.append(f"The error column of the results has {counted(rest, 'other message')}.")
    return lines
