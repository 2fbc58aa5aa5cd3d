"""Every figure and plot of a backtest, on a history short enough to add up by hand."""

import copy

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import sourcesim
from sourcesim.analysis.backtesting import summary
from sourcesim.analysis.backtesting.result import valued_costs, years_of
from tests.support.printed import assert_cells, assert_shows, rows_of
from tests.support.series import dated, scenario_with

# A steady year to learn from; then a cheap year, a dear one and two dearer months.
PRICES = np.array([8] * 12 + [14] * 12 + [30] * 2)
DEMANDS = np.array([5] * 5 + [8] + [5] * 20)
# Both policies restore a stock of 5, so they are 3 short once and buy those a month later.
BOUGHT = np.array([5] * 6 + [8] + [5] * 19)
SHORTAGE = 6 * (DEMANDS - 5)
# A backlog is valued at the spot price, so a unit counts in the month of its demand.
SPOT_ONLY = PRICES * DEMANDS + SHORTAGE
MINE = SPOT_ONLY + 4 * (9 + 1 - PRICES)


class Mine:
    """Takes all 4 of its reserved units, and the rest of its need from the spot market."""

    commitment = (4,)

    def __init__(self, scenario):
        pass

    def order(self, state):
        return sourcesim.Order((4,), 1 - state.position)


@pytest.fixture(scope="module")
def result():
    scenario = scenario_with(dated([10] * 12 + [*PRICES]), dated([5] * 12 + [*DEMANDS]))
    return sourcesim.backtest(scenario, [Mine], train=12, renew=26)


def by_year(monthly):
    return np.add.reduceat(monthly, [0, 12, 24])


def test_the_table(result):
    saving = SPOT_ONLY.sum() - MINE.sum()
    expected = {
        "cost": MINE.sum(),
        "cost_per_unit": MINE.sum() / 133,
        "saving": saving,
        "saving_percent": 100 * saving / SPOT_ONLY.sum(),
        "worst_year": 2012,
        "worst_year_cost_per_unit": (4 * 10 + 14) / 5,
        "years_lost": 1,
        "over_bound_percent": 100 * (MINE.sum() / result.bound - 1),
        "fill_rate": 130 / 133,
    }
    assert result.table.loc["Mine", list(expected)].to_dict() == approx(expected, rel=1e-5)
    assert result.table.loc["spot-only", "years_lost"] == 0
    entry = result.to_dict()["policies"][0]
    assert {key: entry[key] for key in expected} == approx(expected, rel=1e-5)
    assert result.to_dict()["bound"]["cost_per_unit"] == approx(result.bound / 133)


def test_the_years_and_months(result):
    years = result.years.query("policy == 'Mine'")
    assert list(years["year"]) == [2011, 2012, 2013]
    assert list(years["whole"]) == [True, True, False]
    assert list(years["cost_per_unit"]) == approx(by_year(MINE) / by_year(DEMANDS))
    assert list(years["saving"]) == approx(by_year(SPOT_ONLY - MINE))
    months = result.trace.query("policy == 'spot-only'")
    assert list(months["cost"]) == approx(PRICES * BOUGHT + SHORTAGE)
    assert list(months["valued_cost"]) == approx(SPOT_ONLY)


def test_what_is_printed(result):
    saving = SPOT_ONLY.sum() - MINE.sum()
    figures = [MINE.sum() / 133, saving, 100 * saving / SPOT_ONLY.sum()]
    assert_shows(" ".join(result.headline), *figures, result.bound / 133)
    rows = rows_of(summary.main_table(result))
    columns = ("Per unit", "Saving", "Share", "Worst year", "Lost", "Over bound")
    over_bound = 100 * (MINE.sum() / result.bound - 1)
    assert_cells([rows["Mine"][column] for column in columns], [*figures, 10.8, 1, over_bound])
    assert_cells([rows["spot-only"][column] for column in ("Saving", "Share", "Lost")], [None] * 3)
    years = rows_of(summary.year_table(result))
    assert list(years) == ["2011", "2012", "2013 (part)"]
    assert_cells([row["Mine"] for row in years.values()], by_year(MINE) / by_year(DEMANDS))


def test_the_json_gives_the_span_and_each_policy_its_own_years(result):
    assert (result.to_dict()["first"], result.to_dict()["last"]) == ("2011-01", "2013-02")
    for entry, monthly in zip(result.to_dict()["policies"], (MINE, SPOT_ONLY), strict=True):
        costs = [year["cost_per_unit"] for year in entry["years"]]
        assert costs == approx(by_year(monthly) / by_year(DEMANDS))


def test_the_words_give_the_span_and_the_schedule(result):
    assert result.headline[0].startswith("From 2011-01 to 2013-02, Mine was cheapest")
    assert "a saving of" in result.headline[0]
    caption = summary.main_table(result).caption
    assert "over all 26 months" in caption
    assert "of 2 whole years" in caption
    assert "Fitted to all of the past and reserved anew every 26 months" in caption


def test_an_optimum_that_the_future_defeats_is_explained():
    # Spot is cheap for a year, so nothing is reserved. Then it is dear.
    scenario = scenario_with(dated([5] * 12 + [20] * 2), dated([5] * 14))
    short = sourcesim.backtest(scenario, [Mine, "optimal"], train=12, renew=1, window=12)
    extra = short.table.loc["optimal", "cost"] - short.table.loc["Mine", "cost"]
    assert f"policy cost {extra:.0f} more than that" in short.headline[1]
    assert "bad term that was forecast" in short.headline[2]
    assert short.headline[1].endswith("for the model fitted to the past, not for what came next.")
    caption = summary.main_table(short).caption
    assert "counting parts of years" in caption
    assert "Fitted to the last 12 months and reserved anew every month." in caption


def test_a_dearer_policy_is_called_a_loss_and_bad_years_are_counted():
    scenario = scenario_with(dated([5] * 12 + [6] * 12 + [7] * 12), dated([5] * 36))
    dear = sourcesim.backtest(scenario, [Mine], train=12, renew=12, window=12)
    # Four units a month cost 10 each, for a year at a spot price of 6 and a year at 7.
    words = summary._against_spot(dear, dear._row("Mine"))
    assert words.startswith(f", a loss of {48 * (4 + 3)} ({336 / 780:.1%})")
    assert dear.table.loc["Mine", "years_lost"] == 2
    (risk,) = (sentence for sentence in dear.headline if "1-in-20" in sentence)
    assert "bad year that was forecast at each renewal was exceeded in 2 of 2 years." in risk
    assert risk.endswith("the risk figures are too mild.")
    assert [dear.to_dict()["policies"][1][key] for key in ("terms", "bad_terms_exceeded")] == [2, 2]


def test_the_plot_of_savings_is_cumulative(result):
    lines = {
        line.get_label(): line for line in sourcesim.plots.backtest_savings(result).axes[0].lines
    }
    assert lines["Mine"].get_ydata() == approx(np.cumsum(SPOT_ONLY - MINE))
    assert lines["spot-only"].get_ydata() == approx(np.zeros(26))


def test_the_plots_of_costs(result):
    (axes,) = sourcesim.plots.backtest_costs(result).axes
    assert [bar.get_width() for bar in axes.patches] == approx(
        [MINE.sum() / 133, SPOT_ONLY.sum() / 133]
    )
    assert [name.get_text() for name in axes.get_yticklabels()] == ["Mine", "spot-only"]
    assert axes.lines[0].get_xdata()[0] == approx(result.bound / 133)
    mine, _ = sourcesim.plots.backtest_years(result).axes[0].lines
    assert list(mine.get_xdata()) == [2011, 2012, 2013]
    assert mine.get_ydata() == approx(by_year(MINE) / by_year(DEMANDS))


def test_the_plot_of_decisions(result):
    price, supply, stock = sourcesim.plots.backtest_decisions(result).axes
    assert price.lines[0].get_ydata() == approx(PRICES)
    assert price.lines[1].get_ydata()[0] == 9
    assert supply.lines[0].get_ydata() == approx(DEMANDS)
    assert supply.lines[1].get_ydata() == approx([4] * 26)
    assert stock.lines[0].get_ydata() == approx(5 - DEMANDS)


def test_periods_without_dates_are_counted_into_years_from_one():
    assert years_of(pd.RangeIndex(10), 4) == ([1] * 4 + [2] * 4 + [3] * 2, [1, 2])


@pytest.mark.parametrize(
    ("count", "terms", "is_too_often"), [(0, 5, False), (1, 5, False), (2, 5, True), (2, 8, False)]
)
def test_bad_terms_are_too_many_only_past_a_binomial_test(result, count, terms, is_too_often):
    assert (stats.binomtest(count, terms, 0.05, "greater").pvalue < 0.05) == is_too_often
    record = copy.copy(result)
    vars(record)["forecasts"] = pd.DataFrame(
        {"policy": "Mine", "exceeded": np.arange(terms) < count}
    )
    (sentence,) = (each for each in record.headline if "1-in-20" in each)
    assert f"in {count} of {terms} terms." in sentence
    assert ("too often for chance" in sentence) == is_too_often


def test_opening_stock_is_charged_at_the_first_price():
    trace = pd.DataFrame(
        {"inventory": [2, 1], "in_transit": [0, 3], "spot_price": [10, 20], "cost": [7, 65]}
    )
    assert valued_costs(trace, 5).tolist() == [7 + (5 - 2) * 10, 65 - (4 * 20 - 2 * 10)]
