from __future__ import annotations

import importlib.util
import threading
from typing import Annotated

from typer import Argument, Option

from sourcesim.errors import SourcesimError


def command(
    scenario: Annotated[
        str | None, Argument(metavar="[SCENARIO]", help="A file or an example to start from.")
    ] = None,
    port: Annotated[int | None, Option(help="By default 8050, or any that is free.")] = None,
    browser: Annotated[bool, Option(help="Open the page in your browser.")] = True,
) -> None:
    """Open a local page to try offers, backtests, networks and order lists on."""
    if importlib.util.find_spec("dash") is None:
        raise SourcesimError(
            "the page needs Dash", fix="install sourcesim with its app extra, sourcesim[app]"
        )
    import webbrowser

    from sourcesim.app.server import serve

    def announce(address: str) -> None:
        print(f"The page is at {address} until you press Ctrl-C.", flush=True)
        if browser:
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()

    serve(scenario, port, announce)
