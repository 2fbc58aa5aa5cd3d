"""The `sourcesim` command."""

from __future__ import annotations

import atexit
import gc
import importlib
import os
import pkgutil
import sys
from typing import Annotated, NoReturn

import typer

import sourcesim
from sourcesim.cli import commands
from sourcesim.cli.flags import as_flag
from sourcesim.cli.streams import forgive_encodings, forgive_failed_writes, require_output_written
from sourcesim.errors import SourcesimError, printable, spelled, spelling
from sourcesim.scenarios.input_files import recording_inputs

OWN_FAULT = 1
BAD_INPUT = 2
INTERRUPTED = 130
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
    # Tracing every object once more at exit takes a tenth of a short run.
    atexit.register(gc.freeze)
    forgive_encodings()
    forgive_failed_writes()
    with spelling(as_flag), recording_inputs():
        try:
            _run()
        except SourcesimError as error:
            _fail(str(error))
        except MemoryError:
            _fail("out of memory; ask for fewer replications, periods, policies or jobs")
        except KeyboardInterrupt:
            sys.exit(INTERRUPTED)
        except Exception as error:
            if os.environ.get("SOURCESIM_TRACEBACK"):
                raise
            _fail(
                f"sourcesim failed ({type(error).__name__}: {str(error)[:200]}); look for a value "
                "that is extreme beside the others. If there is none, please report this, with "
                "what SOURCESIM_TRACEBACK=1 prints",
                OWN_FAULT,
            )


def _run() -> None:
    try:
        app(prog_name="sourcesim")
    except SystemExit:
        require_output_written()
        raise


def _fail(message: str, status: int = BAD_INPUT) -> NoReturn:
    sys.stdout.flush()
    print(f"error: {printable(spelled(message))}", file=sys.stderr)
    sys.exit(status)
