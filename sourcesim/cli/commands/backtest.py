from __future__ import annotations

from typing import Annotated

from typer import Option

from sourcesim.cli import options, terminal


def command(
    scenario: options.ScenarioName,
    policy: options.Policies = None,
    train: Annotated[
        int | None, Option(help="Periods to learn from before starting; 36 for months.")
    ] = None,
    renew: Annotated[
        int | None, Option(help="Periods between fitting and reserving anew; 12 for months.")
    ] = None,
    window: Annotated[
        int | None, Option(help="Fit to this many recent periods, not all of the past.")
    ] = None,
    from_today: Annotated[
        bool, Option("--from-today", help="Plan each term from that day's price and stock.")
    ] = False,
    settings: options.Settings = None,
    out: options.Out = None,
    seed: options.Seed = None,
    jobs: options.Jobs = 1,
    as_json: options.Json = False,
) -> None:
    """Replay the history, with policies that know only its past."""
    with terminal.working() as progress:
        from sourcesim.analysis.backtesting.summary import main_table
        from sourcesim.analysis.backtesting.walk_forward import backtest, load_for_backtest

        stated = load_for_backtest(scenario, renew, options.changes_from(settings))
        loaded = options.scenario_from(stated, None, out)
        result = backtest(
            loaded,
            policy or None,
            train=train,
            renew=renew,
            window=window,
            from_today=from_today,
            seed=seed,
            jobs=jobs,
            progress=progress,
        )
        progress("Checking the forecasts", 0, 1)
        headline = result.headline
    if as_json:
        terminal.show_json(result.to_dict())
    else:
        terminal.say(*headline)
        terminal.show_table(main_table(result))
    terminal.warn(result.notes)
    if out:
        terminal.say_written(result.save(out))
