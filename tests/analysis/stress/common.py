"""Policies and small aids that the stress tests share."""

import subprocess
import sys
import time

import sourcesim

RULES = """
import sourcesim


class Steady:
    stationary = True

    def __init__(self, scenario):
        self.commitment = (10,)
        self.level = scenario.demand.mean + 2

    def order(self, state):
        wanted = max(self.level - state.inventory, 0)
        return sourcesim.Order((min(wanted, 10),), max(wanted - 10, 0))


class Forgetful(Steady):
    stationary = False


class Fragile(Steady):
    def __init__(self, scenario):
        super().__init__(scenario)
        self.ratio = 1 / (scenario.costs.holding - 2)
"""


def sweep(vary, policies=("base-stock",), **keys):
    return {"scenario": "mid", "policies": list(policies), "vary": vary, **keys}


def cost(policy, changes, planned=None):
    scenario = sourcesim.load("mid", changes)
    built = sourcesim.solve(scenario if planned is None else sourcesim.load("mid", planned), policy)
    return sourcesim.evaluate(scenario, built).total


def start(*words, **options):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, "-m", *map(str, words)], **{**pipes, **options})


def wait_for(condition):
    deadline = time.monotonic() + 180
    while not (found := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(condition)
        time.sleep(0.02)
    return found
