from __future__ import annotations

from sourcesim.cli import options, terminal


def command(
    scenario: options.ScenarioName,
    policy: options.Policies = None,
    settings: options.Settings = None,
    term: options.Term = None,
    inventory: options.Inventory = None,
    price: options.Price = None,
    season: options.Season = None,
    pipeline: options.Pipeline = None,
    down: options.Down = None,
    jobs: options.Jobs = 1,
    seed: options.Seed = None,
    as_json: options.Json = False,
) -> None:
    """Give each policy's parameters and exact objective."""
    with terminal.working() as progress:
        from sourcesim.analysis.comparison import solve_all
        from sourcesim.analysis.model_view import view_for
        from sourcesim.analysis.reporting import comparison_tables
        from sourcesim.analysis.reporting.export import envelope
        from sourcesim.analysis.term import planned_and_played
        from sourcesim.sim.parallel.workers import Workers

        start = options.start_from(inventory, price, season, pipeline, down)
        stated = options.scenario_from(scenario, settings, term=term)
        planned, loaded = planned_and_played(stated, None, start)
        entries = solve_all(planned, policy or None, loaded, Workers(jobs), progress)
    notes = [*loaded.notes, *comparison_tables.solving_notes(loaded, entries)]
    if as_json:
        policies = [entry.to_dict() for entry in entries]
        known = {
            each["name"]: each["expected"] for each in policies if each["expected"] is not None
        }
        body = {"worth": view_for(loaded).worth(known), "notes": notes, "policies": policies}
        terminal.show_json({**envelope(loaded), "seed": seed, **body})
    else:
        terminal.say(loaded.title)
        terminal.show_table(comparison_tables.solution_table(loaded, entries))
        for table in view_for(loaded).parameter_tables(loaded, entries):
            terminal.show_table(table, titled=True)
    terminal.warn(notes)
