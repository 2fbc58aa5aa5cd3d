from __future__ import annotations

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from sourcesim.cli import options, terminal
from sourcesim.errors import ScenarioError, SourcesimError

_ORDER_LIST = "order-list"


def command(
    name: Annotated[str | None, Argument(help="The example to print.")] = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Write it here, with the files that it needs.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """List the bundled scenarios and studies, or print one as a template."""
    from sourcesim._shared import suggestion
    from sourcesim.analysis.stress.study import STUDIES
    from sourcesim.scenarios.loading import EXAMPLES, bundled, read_document

    scenarios = bundled()
    studies = bundled(STUDIES)
    examples = {**studies, **scenarios}
    if name is None and out:
        raise SourcesimError("--out needs an example's name, as in: sourcesim examples gas --out .")
    if name is None:
        _list(scenarios, studies, as_json)
    elif name == _ORDER_LIST and out:
        _write(sorted((EXAMPLES / name).glob("*.csv")), out)
    elif name == _ORDER_LIST:
        print((EXAMPLES / name / "items.csv").read_text("utf-8"), end="")
        terminal.warn([f"It has a history too; `sourcesim examples {name} --out .` writes both."])
    elif name not in examples:
        raise ScenarioError(
            "no such example", fix=suggestion(name, [*examples, _ORDER_LIST]), origin=name
        )
    elif out:
        _write([examples[name], *_needed_by(examples[name])], out)
    elif as_json:
        terminal.show_json(read_document(examples[name]))
    else:
        print(examples[name].read_text("utf-8"), end="")
        if _needed_by(examples[name]):
            terminal.warn([f"It needs data files; `sourcesim examples {name} --out .` writes all."])


def _list(scenarios: dict[str, Path], studies: dict[str, Path], as_json: bool) -> None:
    from sourcesim.analysis.reporting.page import Table

    about_scenarios, about_studies = (
        {name: path.read_text("utf-8").splitlines()[0].lstrip("# ") for name, path in group.items()}
        for group in (scenarios, studies)
    )
    if as_json:
        terminal.show_json({"format": 1, "examples": about_scenarios, "studies": about_studies})
        return
    for heading, about, caption in (
        (
            "Scenario",
            about_scenarios,
            "Copy one to start your own: sourcesim examples resin --out .",
        ),
        ("Study", about_studies, "Run one: sourcesim stress factorial"),
    ):
        terminal.show_table(Table(heading, [heading, "What it is"], [*about.items()], caption, 2))
    terminal.say("", f"Sheets for `replenish`: sourcesim examples {_ORDER_LIST} --out .")


def _needed_by(example: Path) -> list[Path]:
    text = example.read_text("utf-8")
    return [path for path in sorted(example.parent.iterdir()) if f'"{path.name}"' in text]


def _write(files: list[Path], folder: Path) -> None:
    from sourcesim.analysis.reporting.export import write_files

    contents = {file.name: file.read_bytes() for file in files}
    for name, content in contents.items():
        if (target := folder / name).is_file() and target.read_bytes() != content:
            raise SourcesimError(
                "exists and differs", fix="move it, or choose another --out", origin=str(target)
            )
    terminal.say_written(write_files(folder, contents))
