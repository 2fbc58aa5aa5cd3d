"""The paper's 729 instances, and the search inside their ranges."""

import pandas as pd
import pytest

import sourcesim
from tests.support.cases import REFERENCE

KEYS = {
    "reservation_price": "contracts.0.reservation_price",
    "holding": "costs.holding",
    "shortage": "costs.shortage",
    "demand_sd": "demand.sd",
    "spot_mean": "spot.mean",
    "spot_sd": "spot.sd",
}


def test_all_729_optima_the_heuristics_gap_and_a_case_worse_than_any():
    table = sourcesim.stress("factorial", policies=["optimal", "heuristic"]).table
    reference = pd.read_csv(REFERENCE / "factorial.csv").rename(columns=KEYS)
    optimal = table[table["policy"] == "optimal"].merge(reference, on=list(KEYS.values()))
    assert len(optimal) == 729
    assert (optimal["expected"] - optimal["cost"]).abs().max() < 0.001
    gaps = table.loc[table["policy"] == "heuristic", "gap_percent"]
    assert 1.0 <= gaps.mean() <= 1.2
    assert 6.8 <= gaps.max() <= 7.2

    worst = sourcesim.stress("worst-case").worst_cases["heuristic"]
    assert worst.gap_percent >= gaps.max()
    assert all(table[key].min() <= worst.values[key] <= table[key].max() for key in KEYS.values())
    best, rule = (sourcesim.evaluate(worst.scenario, name) for name in ("optimal", "heuristic"))
    assert worst.gap_percent == pytest.approx(100 * (rule.total / best.total - 1))
