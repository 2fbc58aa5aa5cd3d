"""The reference cases: published optima, and values from separate brute-force solutions."""

import json
from pathlib import Path

import pytest

import sourcesim

REFERENCE = Path(__file__).parents[1] / "reference"


def reference_cases(*names):
    lines = [
        line for name in names for line in (REFERENCE / f"{name}.jsonl").open(encoding="utf-8")
    ]
    return [pytest.param(case, id=case["name"]) for case in map(json.loads, lines)]


def assert_reproduced(case):
    scenario = sourcesim.load(case["scenario"])
    policy = sourcesim.solve(scenario, case["policy"])
    total = sourcesim.evaluate(scenario, policy).total
    assert total == pytest.approx(case["expected"], abs=case["tolerance"])
    if "commitment" in case:
        wanted = pytest.approx(case["commitment"], abs=case["commitment_tolerance"])
        assert list(policy.commitment) == wanted
    if "level" in case:
        assert policy.parameters["level"] == pytest.approx(case["level"], rel=2e-3)
    return scenario, policy
