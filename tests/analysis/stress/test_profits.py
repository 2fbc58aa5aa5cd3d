"""Studies of the models that maximise a profit."""

import math

import pytest

import sourcesim


def profit(policy, changes):
    return sourcesim.evaluate(sourcesim.load("offshore", changes), policy).total


def test_earning_less_is_a_positive_gap_even_where_the_optimum_loses_money():
    study = {
        "scenario": "offshore",
        "policies": ["onshore-only"],
        "vary": {"sales.price": [90, 44]},
    }
    result = sourcesim.stress(study)
    for row in result.table.to_dict("records"):
        best = profit("optimal", {"sales.price": row["sales.price"]})
        assert (best > 0) == (row["sales.price"] == 90)
        assert row["gap_percent"] == pytest.approx(100 * (best - row["expected"]) / abs(best))
        assert row["gap_percent"] > 0
    assert "less than the optimum" in result.headline[0]


def test_no_percentage_is_taken_of_an_optimum_of_zero(tmp_path):
    def overeager(scenario):
        return sourcesim.solve("offshore", "offshore-only")

    hopeless = {"costs.shortage": 0, "sales.price": 30}
    study = {"scenario": "offshore", "set": hopeless, "vary": {"costs.offshore": [40, 20]}}
    result = sourcesim.stress(study, tmp_path, policies=["onshore-only", overeager])
    idle, losing = result.table.head(2).to_dict("records")
    assert idle["expected"] == idle["gap_percent"] == 0
    assert losing["gap"] == -losing["expected"] > 0
    assert math.isnan(losing["gap_percent"])
    assert result.quartiles().loc["overeager", "count"] == 1
    assert any("in money only" in note for note in result.notes)


@pytest.mark.parametrize(
    ("model", "key", "value"),
    [
        ("offshore", "demand.volatility", 0.8),
        ("processor", "spot.mean", 3500),
        ("postponement", "products.0.market_size.mean", 3000),
    ],
)
def test_a_wrong_assumption_loses_profit_in_every_model(model, key, value):
    best = sourcesim.solve(model)
    study = {"scenario": model, "policies": [best.name], "actual": {key: value}}
    (row,) = sourcesim.stress(study).table.to_dict("records")
    assert row["regret"] == row["informed"] - row["expected"] > 0
    runs = sourcesim.simulate(sourcesim.load(model, {key: value}), best, 2000, seed=1)
    assert row["expected"] == pytest.approx(runs.mean, abs=4 * runs.stderr)
