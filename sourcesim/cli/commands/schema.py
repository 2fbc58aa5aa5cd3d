from __future__ import annotations

from sourcesim.cli import terminal


def command() -> None:
    """Print the scenario format as a JSON Schema, for editors."""
    from sourcesim.scenarios.json_schema import json_schema

    terminal.show_json(json_schema())
