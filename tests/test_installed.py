"""A stranger's first hour: a clean install, in a folder with their own modules, with no display.

`make test-installed` runs these; PYTHON picks the interpreter, FROM is wheel or git, and VERSIONS
is newest or lowest. The commands run with no extra, and then each extra is added and tried.
"""

import json
import os
import re
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import typer

from sourcesim.cli.app import app

ROOT = Path(__file__).parents[1]
pytestmark = pytest.mark.installed
OWN_POLICY = """
import sourcesim
import analysis

class Mine:
    stationary = vectorized = True
    name = "Mine: 在庫"
    def __init__(self, scenario):
        self.commitment = (0,)
    def order(self, state):
        return sourcesim.Order(spot=analysis.LEVEL - state.position)
"""
STUDY = """
scenario = "mid"
policies = ["optimal", "policies.py:Mine"]
[vary]
"costs.holding" = [1, 2]
"""
COMMANDS = [
    "--version",
    "--help",
    "examples",
    "schema",
    "examples gas --out .",
    "examples order-list --out .",
    "replenish items.csv --demand synthetic-sales.csv",
    "run branches --seed 1 --replications 200",
    "run resin --seed 1 --out out",
    "run mid --policy policies.py:Mine --policy optimal --jobs 2 --seed 1",
    "run offshore --seed 1 --out offshore",
    "solve processor",
    "solve postponement",
    "advise mid --inventory 3 --price 9",
    "value mid --contract-price 8 --replications 200 --out value",
    "stress study.toml --out study",
    "reproduce offshore",
    "fit synthetic-prices.csv --out fit",
    "backtest gas.toml --policy base-stock --out backtest",
]


PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
# For each extra, a program that fails without it.
EXTRAS = {
    "app": """
import re, subprocess, sys, urllib.request
words = [sys.executable, "-I", "-m", "sourcesim", "app", "--port", "0", "--no-browser"]
with subprocess.Popen(words, stdout=subprocess.PIPE, text=True) as server:
    try:
        address = re.search(r"http://\\S+", server.stdout.readline())[0]
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        for path in ("", "assets/page.js", "assets/page.css", "_dash-layout"):
            assert direct.open(address + path, timeout=120).read()
    finally:
        server.terminate()
""",
    "cluster": """
import distributed, sourcesim
local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "processes": False}
with distributed.LocalCluster(n_workers=1, protocol="tcp", **local) as cluster:
    there = sourcesim.simulate("mid", "optimal", 20, seed=1, scheduler=cluster.scheduler_address)
assert there.mean == sourcesim.simulate("mid", "optimal", 20, seed=1).mean
""",
    "gym": """
import gymnasium, sourcesim
from gymnasium.utils.env_checker import check_env
check_env(sourcesim.make_env("mid"))
envs = gymnasium.make_vec("sourcesim/Sourcing-v0", 3, scenario="mid")
envs.reset(seed=1)
assert (envs.step(envs.action_space.sample())[1] < 0).all()
""",
    "docs": f"""
import subprocess, sys
build = ["mkdocs", "build", "-f", {str(ROOT / "mkdocs.yml")!r}, "-d", sys.prefix + "/site"]
subprocess.run([sys.executable, "-m", *build], check=True)
""",
}


def lowest_versions():
    """Each requirement, held to the oldest release that it allows."""
    groups = [PROJECT["dependencies"], *PROJECT["optional-dependencies"].values()]
    found = (re.match(r"([\w-]+)\S*?>=([\d.]+)", line) for group in groups for line in group)
    return "\n".join(f"{each[1]}=={each[2]}" for each in found if each)


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    home = tmp_path_factory.mktemp("installed")
    if os.environ.get("FROM", "wheel") == "git":
        # Older releases of pip want a host in the address.
        source = "git+" + ROOT.as_uri().replace("///", "//localhost/", 1)
    else:
        subprocess.run([sys.executable, "-m", "build", "-o", home, ROOT], check=True)
        (source,) = home.glob("*.whl")
    python = os.environ.get("PYTHON", sys.executable)
    subprocess.run([python, "-m", "venv", home / "venv"], check=True)
    pins = home / "constraints.txt"
    pins.write_text(lowest_versions() if os.environ.get("VERSIONS") == "lowest" else "")

    def install(extra=""):
        address = source if isinstance(source, str) else source.as_uri()
        wanted = f"sourcesim{extra and f'[{extra}]'} @ {address}"
        subprocess.run([home / "venv/bin/pip", "install", "-q", "-c", pins, wanted], check=True)

    install()
    folder = home / "my work é"
    folder.mkdir()
    files = {"analysis.py": "LEVEL = 12", "policies.py": OWN_POLICY, "study.toml": STUDY}
    for name, text in files.items():
        (folder / name).write_text(text, encoding="utf-8")

    def run(command):
        bare = {"PATH": os.defpath, "HOME": str(home), "PYTHONIOENCODING": "cp437"}
        words = [home / "venv/bin/python", "-m", "sourcesim", *shlex.split(command)]
        if not command.startswith("run mid"):
            words[:3] = [home / "venv/bin/sourcesim"]
        done = subprocess.run(words, cwd=folder, env=bare, capture_output=True, encoding="cp437")
        assert done.returncode == 0, done.stderr
        assert "Warning" not in done.stderr
        return done

    run.folder = folder
    run.install = install
    run.python = home / "venv/bin/python"
    return run


def test_every_command_runs(installed):
    tried = {line.split()[0] for line in COMMANDS} | set(EXTRAS)
    assert set(typer.main.get_command(app).commands) <= tried
    for command in COMMANDS:
        done = installed(command)
        assert done.stdout or "Wrote" in done.stderr, command
    assert len(list(installed.folder.glob("*/report.html"))) == 6


def test_henry_hub_prices_with_industrial_demand(installed, real_data):
    scenario = {
        "spot": {"history": str(real_data / "clean/henry_hub_monthly.csv")},
        "demand": {
            "history": str(real_data / "clean/us_gas_industrial_power_monthly.csv"),
            "column": "industrial",
        },
        "contract": {"price": 3.5, "reservation_price": 0.3},
        "costs": {"holding": 0.1, "shortage": 5},
    }
    (installed.folder / "gas.json").write_text(json.dumps(scenario))
    policies = json.loads(installed("run gas.json --seed 1 --json").stdout)["policies"]
    assert [policy["agrees"] for policy in policies] == [True] * 5
    assert min(policies, key=lambda policy: policy["expected"])["name"] == "optimal"
    assert 500_000 < policies[0]["commitment"][0] < 750_000


@pytest.mark.parametrize("extra", sorted(PROJECT["optional-dependencies"].keys() - {"dev"}))
def test_each_extra_works(installed, extra):
    installed.install(extra)
    words = [installed.python, "-I", "-c", EXTRAS[extra]]
    done = subprocess.run(words, cwd=installed.folder, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
