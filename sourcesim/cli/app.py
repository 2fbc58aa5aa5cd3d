"""The `sourcesim` command."""

from __future__ import annotations

import importlib
import pkgutil
import sys
from typing import Annotated

import typer

import sourcesim
from sourcesim.cli import commands
from sourcesim.cli.flags import as_flag
from sourcesim.cli.streams import forgive_closed_pipes, forgive_encodings
from sourcesim.errors import SourcesimError, spelled, spelling

BAD_INPUT = 2
_FIRST = ("run", "solve", "advise", "examples")

app = typer.Typer(
    help="How much to reserve, what to order today, and how bad a year can get. "
    "Start with: sourcesim run resin",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
_found = {module.name for module in pkgutil.iter_modules(commands.__path__)}
for _name in (*_FIRST, *sorted(_found - set(_FIRST))):
    app.command(_name)(importlib.import_module(f"{commands.__name__}.{_name}").command)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"sourcesim {sourcesim.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass


def main() -> None:
    forgive_encodings()
    forgive_closed_pipes()
    with spelling(as_flag):
        try:
            app(prog_name="sourcesim")
        except SourcesimError as error:
            print(f"error: {spelled(str(error))}", file=sys.stderr)
            sys.exit(BAD_INPUT)
