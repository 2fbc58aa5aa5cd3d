import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sourcesim
from tests.support.series import dated


def lines(*entries):
    return pd.Series([size for _, size in entries], pd.to_datetime([day for day, _ in entries]))


def test_prices_are_averaged_and_demand_is_summed_over_whole_periods():
    daily = dated(np.arange(80), "2023-01-20", "D")
    assert sourcesim.fit(daily, "price", "month").series.tolist() == [25.5, 55]
    demand = sourcesim.fit(daily, "demand", "month")
    assert demand.series.tolist() == [25.5 * 28, 55 * 31]
    assert "Left out as incomplete: 2023-01 and 2023-04" in " ".join(demand.headline)
    assert demand.to_dict()["observations"] == 80


def test_a_period_with_no_order_line_has_no_demand():
    orders = lines(("2023-01-01", 4), ("2023-01-09", 2), ("2023-01-09", 1), ("2023-03-31", 5))
    assert sourcesim.fit(orders, "demand", "month").series.tolist() == [7, 0, 5]
    assert sourcesim.fit(orders, "demand", "month", gaps="skip").series.mean() == 6


def test_a_month_that_a_monthly_series_lacks_is_unknown():
    monthly = dated([10] * 24).drop(pd.Timestamp("2010-05-01"))
    fit = sourcesim.fit(monthly, "demand")
    assert fit.series.mean() == 10
    assert 'gaps="zero"' in fit.warnings[0]
    assert sourcesim.fit(monthly, "demand", "quarter").series.tolist() == [30] * 8
    assert sourcesim.fit(monthly, "demand", gaps="zero").series.min() == 0


@pytest.mark.parametrize("days", [7, 14, 28])
def test_weeks_are_spread_over_months_by_their_days(days):
    series = sourcesim.fit(dated([10 * days] * 40, frequency=f"{days}D"), "demand", "month").series
    assert series.tolist() == pytest.approx(list(10 * series.index.days_in_month))


def test_a_weekend_does_not_make_a_month_incomplete():
    trading_days = pd.Series(1.0, pd.bdate_range("2023-04-01", "2023-09-30"))
    assert len(sourcesim.fit(trading_days, "price", "month").series) == 6


def test_since_and_until_do_not_make_a_period_incomplete():
    orders = dated(np.ones(40), "2023-01-03", "5D").iloc[[*range(40), 20]]
    fit = sourcesim.fit(orders, "demand", "month", since="2023-02", until="2023-04")
    assert list(fit.series.index.month) == [2, 3, 4]


def test_the_day_when_clocks_change_keeps_its_total():
    hours = pd.date_range("2023-03-01", "2023-11-30 23:00", freq="h", tz="Europe/Berlin")
    totals = sourcesim.fit(pd.Series(1.0, hours), "demand", "day").series
    assert (totals.min(), totals.max(), totals.sum()) == (23, 25, len(hours))


@pytest.mark.parametrize(
    ("frequency", "period"),
    [("15min", "hour"), ("B", "day"), ("W-FRI", "week"), ("ME", "month"), ("QS", "quarter")],
)
def test_the_period_follows_the_dates(frequency, period):
    assert sourcesim.fit(dated(np.arange(60), frequency=frequency), "price").period == period


def test_months_cannot_be_split_into_weeks():
    with pytest.raises(sourcesim.DataError, match='set period to "month"'):
        sourcesim.fit(dated(np.arange(30)), "demand", "week")


def test_monthly_prices_are_fitted_by_month_and_converted_to_weeks():
    prices = dated(100 * np.exp(np.cumsum(np.random.default_rng(0).normal(0, 0.05, 120))))
    monthly, weekly = (sourcesim.fit(prices, "price", period) for period in ("month", "week"))
    weeks = 365.25 / 12 / 7
    assert weekly.period == "week"
    converted = round(monthly.parameters["autocorrelation"] ** (1 / weeks), 4)
    assert weekly.parameters == monthly.parameters | {"autocorrelation": converted}
    assert f"autocorrelation = {weekly.parameters['autocorrelation']}" in weekly.block
    assert "converted to weeks" in weekly.warnings[0]
    spots = {
        period: sourcesim.load(
            "resin", {"period": period, "spot": {"history": prices, "process": "drifting"}}
        ).spot.fitted
        for period in ("month", "week")
    }
    lasting = spots["month"].volatility / (1 - spots["month"].momentum)
    assert spots["week"].volatility * weeks**0.5 == pytest.approx(lasting)
    changes = {"spot": {"history": prices, "initial": "latest"}, "horizon.periods": 4}
    scenario = sourcesim.load("resin", changes)
    assert scenario.spot.initial == prices.iloc[-1]
    with pytest.raises(sourcesim.DataError, match="too few to replay by week"):
        sourcesim.backtest(scenario)


def test_a_mistyped_year_is_flagged():
    series = pd.concat([dated(np.arange(40), frequency="D"), dated([3], "2101-01-01")])
    assert "No row is dated between" in sourcesim.fit(series, "price").warnings[0]


@given(st.lists(st.tuples(st.integers(0, 364), st.integers(1, 500)), min_size=10, max_size=60))
def test_order_lines_keep_their_total_in_any_order(entries):
    entries = [(0, 1), (0, 2), (1, 1), *entries, (364, 1)]
    orders = lines(*((pd.Timestamp("2023-01-01") + pd.Timedelta(days=d), q) for d, q in entries))
    monthly = sourcesim.fit(orders, "demand", "month").series
    assert (len(monthly), monthly.sum()) == (12, orders.sum())
