"""Steps a second of the vector environment, beside or-gym's inventory environment."""

from __future__ import annotations

import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import median

import numpy as np

import sourcesim
from benchmarks.measuring import Ratio

ENVIRONMENT = Path(__file__).parents[1] / ".venv-or-gym"
# or-gym pins a Gym that no longer builds, so it is installed bare, beside what it can run on.
OR_GYM = "or-gym==0.5.0"
LIBRARIES = ("gym==0.26.2", "numpy<2", "pandas<3", "scipy<1.15", "matplotlib<3.10", "networkx")
THEIR_STEPS = """
import time
import numpy as np
from or_gym.envs.supply_chain.inventory_management import InvManagementBacklogEnv

env = InvManagementBacklogEnv()
action = np.array([20, 20, 20])
start = time.process_time()
for _ in range(200):
    env.reset()
    while not env.step(action)[2]:
        pass
print(200 * env.num_periods / (time.process_time() - start))
"""
WIDTH = 4096
# The shape of or-gym's default problem: three stock points in series, and 30 periods.
SERIAL = {
    "model": "network",
    "sites": [
        {
            "name": "shop",
            "demand": {"distribution": "poisson", "mean": 20},
            "costs": {"holding": 0.15, "shortage": 0.1},
            "inventory": {"initial": 100},
        },
        {"name": "depot", "costs": {"holding": 0.1}, "inventory": {"initial": 100}},
        {
            "name": "plant",
            "spot": {"distribution": "constant", "value": 0.75, "lead_time": 10},
            "costs": {"holding": 0.05},
            "inventory": {"initial": 200},
        },
    ],
    "links": [
        {"from": "depot", "to": "shop", "lead_time": 3},
        {"from": "plant", "to": "depot", "lead_time": 5},
    ],
    "horizon": {"periods": 30},
}


def measure() -> Iterator[Ratio]:
    _install()
    for name, scenario in (("three sites in series", SERIAL), ("`resin`", "resin")):
        rounds = [(_our_rate(scenario), _their_rate()) for _ in range(3)]
        ours, theirs = map(median, zip(*rounds, strict=True))
        yield Ratio(
            f"The vector environment on {name}, over {OR_GYM}",
            ours / theirs,
            f"{ours:,.0f} and {theirs:,.0f} steps a CPU second, with {WIDTH:,} side by side",
            at_least=100,
        )


def _install() -> None:
    if not (ENVIRONMENT / "installed").exists():
        subprocess.run([sys.executable, "-m", "venv", ENVIRONMENT], check=True)
        install = [ENVIRONMENT / "bin" / "pip", "install", "-q"]
        subprocess.run([*install, *LIBRARIES], check=True)
        subprocess.run([*install, "--no-deps", OR_GYM], check=True)
        (ENVIRONMENT / "installed").touch()


def _their_rate() -> float:
    words = [ENVIRONMENT / "bin" / "python", "-c", THEIR_STEPS]
    return float(subprocess.run(words, check=True, capture_output=True, text=True).stdout)


def _our_rate(scenario: object) -> float:
    envs = sourcesim.make_env(scenario, num_envs=WIDTH)
    actions = np.full(envs.action_space.shape, 20.0)
    episodes = 20
    start = time.process_time()
    for seed in range(episodes):
        envs.reset(seed=seed)
        for _ in range(envs.periods):
            envs.step(actions)
    return episodes * envs.periods * WIDTH / (time.process_time() - start)
