from __future__ import annotations

from typing import Annotated

from typer import Argument, Exit, Option

from sourcesim.cli import options, terminal
from sourcesim.errors import ScenarioError, SourcesimError

_INTERRUPTED = 130


def command(
    study: Annotated[
        str | None,
        Argument(metavar="[STUDY]", help="A .toml file or a bundled study. Left out: list those."),
    ] = None,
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
    show: Annotated[bool, Option("--show", help="Print a bundled study as a template.")] = False,
    jobs: options.Jobs = 1,
    scheduler: options.Scheduler = None,
    as_json: options.Json = False,
) -> None:
    """Find where policies break: sweeps, worst cases and wrong assumptions.

    With --out, instances are saved as they finish, and the same command resumes.
    """
    if study is None or show:
        return _show_bundled(study, as_json)
    from sourcesim.analysis.stress.running import stress
    from sourcesim.analysis.stress.tables import for_terminal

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
    return None


def _show_bundled(name: str | None, as_json: bool) -> None:
    from sourcesim._shared import suggestion
    from sourcesim.analysis.page import Table
    from sourcesim.analysis.stress.study import STUDIES
    from sourcesim.scenarios.documents import bundled, read_document

    studies = bundled(STUDIES)
    texts = {key: path.read_text("utf-8") for key, path in studies.items()}
    rows = [(key, text.splitlines()[0].lstrip("# ")) for key, text in texts.items()]
    if name is not None and name not in studies:
        raise ScenarioError(f"{name}: no such bundled study; {suggestion(name, studies)}")
    if as_json:
        listing = {"format": 1, "studies": dict(rows)}
        terminal.show_json(read_document(studies[name]) if name else listing)
    elif name:
        print(texts[name], end="")
    else:
        caption = "Copy one to start your own: sourcesim stress factorial --show > study.toml"
        terminal.show_table(Table("Studies", ["Name", "What it is"], rows, caption, labels=2))
