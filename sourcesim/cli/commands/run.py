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
    term: options.Term = None,
    inventory: options.Inventory = None,
    price: options.Price = None,
    season: options.Season = None,
    pipeline: options.Pipeline = None,
    down: options.Down = None,
    engine: options.Engine = "auto",
    jobs: options.Jobs = 1,
    scheduler: options.Scheduler = None,
    as_json: options.Json = False,
) -> None:
    """Solve, simulate and compare policies.

    With --inventory, --price, --season, --pipeline or --down, the run starts from today. With
    --term, capacities and policies are also chosen for that start.
    """
    with terminal.working() as progress:
        from sourcesim.analysis.comparison import compare
        from sourcesim.analysis.model_view import view_for
        from sourcesim.analysis.reporting import comparison_tables

        loaded = options.scenario_from(scenario, settings, out, term)
        comparison = compare(
            loaded,
            policy or None,
            replications,
            periods,
            seed,
            engine,
            start=options.start_from(inventory, price, season, pipeline, down),
            budgeted=True,
            jobs=jobs,
            scheduler=scheduler,
            progress=progress,
        )
        progress("Summing up", 0, 1)
        headline = comparison.headline
    if as_json:
        terminal.show_json(comparison.to_dict())
    else:
        terminal.say(*headline)
        terminal.show_table(comparison_tables.main_table(comparison))
        terminal.say(comparison_tables.verdict(comparison))
        for table in view_for(comparison.scenario).tables(comparison):
            terminal.show_table(table, titled=True)
    terminal.warn(comparison.notes)
    if out:
        with terminal.working() as progress:
            progress("Drawing the report", 0, 1)
            written = comparison.save(out)
        terminal.say_written(written)
