from __future__ import annotations

from typing import Annotated

from typer import Argument

from sourcesim.cli import options, terminal


def command(
    models: Annotated[
        list[str] | None,
        Argument(metavar="MODEL", help="Models such as reservation; by default all."),
    ] = None,
    out: options.Out = None,
    jobs: options.Jobs = 1,
    scheduler: options.Scheduler = None,
    as_json: options.Json = False,
) -> None:
    """Set the papers' tables beside freshly computed values.

    With --out, the papers' figures are drawn too.
    """
    from sourcesim.analysis.reporting.export import prepare_folder
    from sourcesim.analysis.reproduce import chosen_models, reproduce

    with terminal.working() as progress:
        chosen = chosen_models(models)
        if out:
            prepare_folder(out)
        found = reproduce(
            chosen, figures=bool(out), jobs=jobs, scheduler=scheduler, progress=progress
        )
    if as_json:
        terminal.show_json(found.to_dict())
    else:
        terminal.say(*found.headline)
        for table in found.published_tables:
            terminal.show_table(table.formatted(), titled=True)
    if out:
        terminal.say_written(found.save(out))
