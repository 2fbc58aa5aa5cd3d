"""The arguments and options that commands share."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from sourcesim.errors import SourcesimError

if TYPE_CHECKING:
    from sourcesim.scenarios.base import Scenario

ScenarioName = Annotated[
    str, Argument(metavar="SCENARIO", help="A .toml or .json file, or an example's name.")
]
Policies = Annotated[
    list[str] | None,
    Option("--policy", metavar="NAME", help="A built-in policy, or file.py:Name. Repeatable."),
]
Settings = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Change a key, as in costs.holding=2. Repeatable."),
]
Seed = Annotated[int | None, Option(help="Makes the result repeatable. Drawn if left out.")]
Replications = Annotated[int | None, Option(help="Runs to simulate; up to 10,000 by default.")]
Periods = Annotated[int | None, Option(help="Periods in a run; by default a year, or the horizon.")]
Engine = Annotated[str, Option(help="auto, batch or events.")]
Jobs = Annotated[int, Option(help="Local processes to use; -1 for every core.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Work on this Dask scheduler.")]
Out = Annotated[Path | None, Option(metavar="DIR", help="Write the report and data files here.")]
Json = Annotated[bool, Option("--json", help="Print JSON instead of text.")]
Inventory = Annotated[float | None, Option(help="Today's net stock; negative for a backlog.")]
Price = Annotated[
    str | None,
    Option(metavar="NUMBER", help="Today's spot price, or latest for the history's last."),
]
Pipeline = Annotated[
    list[float] | None,
    Option(help="Units due this period. Repeat it for the next period, and so on."),
]
Down = Annotated[
    list[int] | None, Option(help="A contract, from 0, whose supplier is down. Repeatable.")
]
Term = Annotated[
    int | None,
    Option(metavar="N", help="Plan for N periods from today, and settle the closing stock."),
]
Season = Annotated[str | None, Option(help="Today's season, from 0; or a month's name.")]


def changes_from(settings: list[str] | None) -> dict[str, Any]:
    from sourcesim.scenarios.overrides import parse_assignment

    return dict(map(parse_assignment, settings or []))


def one_policy(names: list[str] | None) -> str | None:
    if names and len(names) > 1:
        raise SourcesimError("this command takes one --policy", fix="`run` compares several")
    return names[0] if names else None


def start_from(
    inventory: float | None,
    price: str | None,
    season: str | None,
    pipeline: list[float] | None,
    down: list[int] | None,
) -> dict[str, Any]:
    """Today's state, as far as it was given."""
    given = {"inventory": inventory, "price": price, "season": season}
    given = {key: value for key, value in given.items() if value is not None}
    lists = {"pipeline": pipeline, "down": down}
    return {**given, **{key: values for key, values in lists.items() if values}}


def scenario_from(
    name: str | Scenario,
    settings: list[str] | None,
    out: Path | None = None,
    term: int | None = None,
) -> Scenario:
    """Load the scenario, and meet a bad output folder now rather than after the work."""
    from sourcesim.analysis.reporting.export import prepare_folder
    from sourcesim.analysis.term import load_term

    scenario = load_term(name, term, changes_from(settings))
    if out:
        prepare_folder(out)
    return scenario
