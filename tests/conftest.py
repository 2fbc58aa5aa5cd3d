import os
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings

from sourcesim.cli import terminal
from sourcesim.cli.app import main

# What a command prints must not depend on how busy the machine is.
terminal.SECONDS_BEFORE_FIRST_LINE = 1e6

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def cli(monkeypatch, capsys, tmp_path):
    """Runs the command line in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SOURCESIM_TRACEBACK", "1")

    def run(*words):
        monkeypatch.setattr(sys, "argv", ["sourcesim", *map(str, words)])
        with pytest.raises(SystemExit) as stopped:
            main()
        out, err = capsys.readouterr()
        return SimpleNamespace(status=stopped.value.code or 0, out=out, err=err)

    return run


@pytest.fixture(scope="session")
def real_data():
    folder = os.environ.get("SOURCESIM_REAL_DATA")
    if not folder:
        pytest.skip("SOURCESIM_REAL_DATA does not name a folder of real price and demand files")
    return Path(folder).resolve()
