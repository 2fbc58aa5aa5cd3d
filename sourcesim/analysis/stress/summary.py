"""A study's answer, and its caveats, in words."""

from __future__ import annotations

from collections import Counter
from typing import TYPE_CHECKING

from sourcesim._shared import counted
from sourcesim.analysis.model_view import view_for
from sourcesim.analysis.reporting.formatting import listed, number
from sourcesim.analysis.stress.worst_case import WorstCase

if TYPE_CHECKING:
    from sourcesim.analysis.stress.result import StressTest

_ERRORS_SHOWN = 3


def points(percent: float) -> str:
    """A percentage, to two decimals unless it is large."""
    return f"{round(percent, 2) + 0:.2f}" if abs(percent) < 100 else number(percent, 3)


def headline(result: StressTest) -> list[str]:
    failures = f"{result.failed:,} with an error" if result.failed else "none failed"
    tally = f"{counted(len(result.scored), 'instance')}; {failures}."
    if result.design.study.search:
        return [
            *(_worst_case_sentence(case) for case in result.worst_cases.values()),
            f"Tried {tally}",
        ]
    return [*(_verdict(result, name) for name in result.contenders), tally]


def _verdict(result: StressTest, name: str) -> str:
    own = result.table[result.table["policy"] == name]
    is_cost = result.scenario.objective == "cost"
    gaps = own["gap_percent"].dropna()
    parts = []
    if not gaps.empty:
        from_optimum = set(own["reference"].dropna()) == {result.scorer.optimum.name}
        other = "the optimum" if from_optimum else "the best policy"
        direction = "more" if is_cost == (round(gaps.mean(), 2) >= 0) else "less"
        parts.append(
            f"{name} {'costs' if is_cost else 'earns'} {points(abs(gaps.mean()))}% {direction} "
            f"than {other}{' that knew' if result.design.worlds else ''}"
            + (f" on average, and {points(gaps.max())}% at worst." if len(gaps) > 1 else ".")
        )
    if result.design.worlds and name != result.scorer.optimum.name:
        regrets = own["regret_percent"].dropna()
        if not regrets.empty:
            parts.append(
                f"{'Its regret' if parts else f'The regret of {name}'}, against itself had it "
                f"known, is {points(regrets.mean())}%{' on average' if len(regrets) > 1 else ''}."
            )
    return " ".join(parts)


def _worst_case_sentence(case: WorstCase) -> str:
    how = "confirmed exactly"
    if case.gap_stderr is not None:
        how = f"confirmed on fresh draws (standard error {points(case.gap_stderr)})"
    return (
        f"The worst case found for {case.policy} is {points(case.gap_percent)}% from the optimum, "
        f"{how if case.confirmed else 'but solving it again failed'}."
    )


def notes(result: StressTest) -> list[str]:
    table = result.table
    design = result.design
    scorer = result.scorer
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
            "best policy that ran, and is left empty if only one did. With "
            f"{scorer.optimum.name} among the policies, its error says why."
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
    return [*found, *_horizon_mismatch(result), *_errors(result)]


def _horizon_mismatch(result: StressTest) -> list[str]:
    """A warning if policies plan for one horizon and are judged on another."""
    basis = view_for(result.scenario).basis
    for instance, rows in result.scored[: len(result.design.worlds)]:
        if instance.actual and any("expected" in row for row in rows):
            planned = basis(instance.planned.scenario())
            actual = basis(instance.actual.scenario())
            if planned != actual:
                return [
                    f"Policies plan for the {planned}, but are judged by the {actual}, and part of "
                    "each gap comes from that alone. To avoid it, put the horizon under [set]."
                ]
    return []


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
