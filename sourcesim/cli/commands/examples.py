from __future__ import annotations

from typing import Annotated

from typer import Argument

from sourcesim.cli import options, terminal
from sourcesim.errors import ScenarioError


def command(
    name: Annotated[str | None, Argument(help="The example to print.")] = None,
    as_json: options.Json = False,
) -> None:
    """List the bundled scenarios, or print one as a template."""
    from sourcesim._shared import suggestion
    from sourcesim.analysis.page import Table
    from sourcesim.scenarios.documents import bundled, read_document

    examples = bundled()
    if name is not None:
        if name not in examples:
            raise ScenarioError(f"{name}: no such example; {suggestion(name, examples)}")
        if as_json:
            terminal.show_json(read_document(examples[name]))
        else:
            print(examples[name].read_text("utf-8"), end="")
        return
    rows = [
        (key, path.read_text("utf-8").splitlines()[0].lstrip("# "))
        for key, path in examples.items()
    ]
    if as_json:
        terminal.show_json({"format": 1, "examples": dict(rows)})
    else:
        caption = "Copy one to start your own: sourcesim examples resin > my.toml"
        terminal.show_table(Table("Examples", ["Name", "What it is"], rows, caption, labels=2))
