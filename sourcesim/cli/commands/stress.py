from __future__ import annotations

from typing import Annotated

from typer import Argument, Exit, Option

from sourcesim.cli import options, terminal
from sourcesim.errors import SourcesimError

_INTERRUPTED = 130


def command(
    study: Annotated[
        str, Argument(metavar="STUDY", help="A .toml file, or a study that `examples` lists.")
    ],
    out: options.Out = None,
    policy: options.Policies = None,
    settings: options.Settings = None,
    seed: Annotated[int | None, Option(help="Replaces the study's seed, 0 by default.")] = None,
    replications: Annotated[
        int | None, Option(help="Runs to simulate where there is no exact value.")
    ] = None,
    periods: options.Periods = None,
    engine: Annotated[str | None, Option(help="auto, batch or events.")] = None,
    restart: Annotated[bool, Option("--restart", help="Ignore the progress saved in DIR.")] = False,
    jobs: options.Jobs = 1,
    scheduler: options.Scheduler = None,
    as_json: options.Json = False,
) -> None:
    """Find where policies break: sweeps, worst cases and wrong assumptions.

    With --out, instances are saved as they finish, and the same command resumes.
    """
    from sourcesim.analysis.stress.run import stress
    from sourcesim.analysis.stress.terminal import for_terminal

    try:
        with terminal.working() as progress:
            result = stress(
                study,
                out,
                policies=policy or None,
                changes=options.changes_from(settings),
                seed=seed,
                replications=replications,
                periods=periods,
                engine=engine,
                restart=restart,
                jobs=jobs,
                scheduler=scheduler,
                progress=progress,
            )
    except KeyboardInterrupt:
        saved = "Run the same command to resume." if out else "With --out DIR, it could resume."
        terminal.warn([f"Interrupted. {saved}"])
        raise Exit(_INTERRUPTED) from None
    if as_json:
        terminal.show_json(result.to_dict())
    else:
        terminal.say(*result.headline)
        for table in for_terminal(result):
            terminal.show_table(table, titled=True)
    terminal.warn([*result.progress_notes, *result.notes])
    if result.files:
        terminal.say_written(result.files)
    if result.table["expected"].isna().all():
        raise SourcesimError(f"{study}: every instance failed; the notes above say why")
