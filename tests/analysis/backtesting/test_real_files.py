"""Public files as they were downloaded. Their figures are the publishers'; see the tutorial."""

import json
import re
import tomllib
from pathlib import Path

import pytest

import sourcesim

TUTORIAL = Path(__file__).parents[3] / "docs" / "tutorial.md"
# Only what a person would have to choose too.
CHOICES = {
    "fred_wti_daily.csv": {},
    "eia_henry_hub_title_rows.csv": {},
    "eia_petroleum_overview.xlsx": {"column": "Petroleum Products Supplied"},
    "eia_mer_long_month13.csv": {"where": "MSN=NNTCBUS"},
    "worldbank_pink_sheet_monthly.xlsx": {"column": "Copper"},
    "smard_day_ahead_hourly.csv": {"column": "Deutschland/Luxemburg"},
    "usaid_order_lines.csv": {"column": "Line Item Quantity", "date_column": "Delivered to Client"},
}


@pytest.fixture(scope="module")
def expected(real_data):
    readings = json.loads((real_data / "untidy" / "expected.json").read_text(encoding="utf-8"))
    assert readings.keys() == CHOICES.keys()
    return readings


@pytest.mark.parametrize("name", CHOICES)
def test_untidy_files(real_data, expected, name):
    fit = sourcesim.fit(real_data / "untidy" / name, period="month", **CHOICES[name])
    found, wanted = fit.to_dict(), expected[name]
    keys = {"observations": "n_valid", "first": "first_date", "last": "last_date", "kind": "kind"}
    assert {key: found[key] for key in keys} == {key: wanted[old] for key, old in keys.items()}
    for key in ("mean", "min", "max"):
        assert found[key] == pytest.approx(wanted[key], abs=1e-6)
    totals = found["skipped_by_reason"].get("with a total", 0)
    assert found["skipped"] - totals == wanted["n_rows_dropped"]
    months = fit.observations.groupby(fit.observations.index.to_period("M"))
    monthly = months.agg(wanted["monthly_aggregation"])
    assert monthly.mean() == pytest.approx(wanted["mean_of_monthly"], abs=1e-6)
    assert len(fit.series) >= len(monthly) - 2
    assert fit.series.tolist() == pytest.approx(monthly[fit.series.index].tolist())


@pytest.mark.parametrize(
    ("name", "cure"),
    [
        ("untidy/eia_petroleum_overview.xlsx", "`column="),
        ("untidy/eia_mer_long_month13.csv", '`where="MSN='),
        ("untidy/usaid_order_lines.csv", "`date_column="),
        ("clean/us_gas_residential_by_state_monthly.csv", '`where="state='),
    ],
)
def test_a_choice_is_asked_for(real_data, name, cure):
    with pytest.raises(sourcesim.DataError, match=cure):
        sourcesim.fit(real_data / name)


def test_henry_hub_reverts_to_its_mean_and_gold_does_not(real_data):
    prices = sourcesim.fit(real_data / "clean" / "henry_hub_monthly.csv").observations
    recent = sourcesim.fit(prices.iloc[-180:], "price")
    found = [recent.parameters[key] for key in ("mean", "sd", "autocorrelation")]
    assert found == pytest.approx([3.268, 1.271, 0.864], abs=0.004)
    assert not recent.warnings
    assert "trend" in sourcesim.fit(real_data / "clean" / "gold_monthly.csv").warnings[0]


def test_the_henry_hub_backtest_in_the_tutorial(real_data, monkeypatch):
    page = TUTORIAL.read_text(encoding="utf-8").partition('```toml title="henry-hub.toml"')[2]
    monkeypatch.chdir(real_data / "clean")
    table = sourcesim.backtest(tomllib.loads(page.partition("```")[0])).table
    rows = re.findall(r"^([a-z-]+) +([\d.]+) .*\((\d+)\) +(\S+) +([\d.]+)%$", page, re.MULTILINE)
    assert [row[0] for row in rows] == list(table.index)
    for name, cost, worst, lost, over in rows:
        found = table.loc[name]
        assert found["cost_per_unit"] == pytest.approx(float(cost), abs=1e-3)
        assert found["over_bound_percent"] == pytest.approx(float(over), abs=0.1)
        assert (found["worst_year"], found["years_lost"]) == (int(worst), int(lost.strip("-") or 0))
