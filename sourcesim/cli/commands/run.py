from __future__ import annotations

from sourcesim.cli import options, terminal


def command(
    scenario: options.ScenarioName,
    policy: options.Policies = None,
    settings: options.Settings = None,
    out: options.Out = None,
    seed: options.Seed = None,
    replications: options.Replications = None,
    periods: options.Periods = None,
    inventory: options.Inventory = None,
    price: options.Price = None,
    season: options.Season = None,
    engine: options.Engine = "auto",
    jobs: options.Jobs = 1,
    scheduler: options.Scheduler = None,
    as_json: options.Json = False,
) -> None:
    """Solve, simulate and compare policies.

    With --inventory, --price or --season, the run starts from today instead of the steady state.
    """
    from sourcesim.analysis.comparison import compare
    from sourcesim.analysis.model_view import view_for
    from sourcesim.analysis.reporting import comparison_tables

    today = {"inventory": inventory, "price": price, "season": season}
    with terminal.working() as progress:
        loaded = options.scenario_from(scenario, settings, out)
        comparison = compare(
            loaded,
            policy or None,
            replications,
            periods,
            seed,
            engine,
            start={key: value for key, value in today.items() if value is not None},
            jobs=jobs,
            scheduler=scheduler,
            progress=progress,
        )
    if as_json:
        terminal.show_json(comparison.to_dict())
    else:
        terminal.say(*comparison.headline)
        terminal.show_table(comparison_tables.main_table(comparison))
        terminal.say(comparison_tables.verdict(comparison))
        for table in view_for(comparison.scenario).tables(comparison):
            terminal.show_table(table, titled=True)
    terminal.warn(comparison_tables.notes(comparison))
    if out:
        with terminal.working() as progress:
            progress("Drawing the report", 0, 1)
            written = comparison.save(out)
        terminal.say_written(written)
