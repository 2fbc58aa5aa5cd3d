"""Demand as ERP systems, tills and meters export it. Every file here is invented."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sourcesim

FILES = Path(__file__).with_name("files")
CASES = [json.loads(line) for line in (FILES / "expected.jsonl").read_text().splitlines()]
MONTHS = pd.date_range("2021-01-01", periods=24, freq="MS")
USED = np.random.default_rng(0).integers(100, 900, 24)


def text(*rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def keywords(flags):
    flags = [part for flag in flags for part in ([flag, True] if flag == "--combine" else [flag])]
    return {flag[2:]: value for flag, value in zip(flags[::2], flags[1::2], strict=True)}


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["kind"])
def test_sample_exports_give_their_figures(case):
    name, *flags = case["fit"]
    for extra in ([], case.get("settled_by", [])):
        found = sourcesim.fit(FILES / name, **keywords([*flags, *extra])).to_dict()
        for key, right in case["right"].items():
            assert found[key] == (right if isinstance(right, str) else pytest.approx(right, 1e-5))


def ledger(issue, receipt, header="Transaction type", sign=1):
    yield "Date", header, "Qty"
    for month, used in zip(MONTHS, USED, strict=True):
        yield f"{month:%F}", receipt, 500
        yield f"{month:%F}", issue, sign * 40
        yield f"{month + pd.offsets.MonthEnd():%F}", issue, sign * (used - 40)


def with_extra_lines(header, usual, unusual, more=0):
    yield "Date", header, "Qty"
    for month, used in zip(MONTHS, USED, strict=True):
        yield f"{month:%F}", usual, 40 + more
        yield f"{month:%Y-%m}-09", unusual, 7
        yield f"{month + pd.offsets.MonthEnd():%F}", usual, used - 40


def in_and_out():
    yield "Date", "Received", "Issued", "Balance"
    for at, (month, used) in enumerate(zip(MONTHS, USED, strict=True)):
        yield f"{month:%F}", 500, "", 900 + at
        yield f"{month:%Y-%m}-09", "", 40, 800 - at
        yield f"{month + pd.offsets.MonthEnd():%F}", "", used - 40, 77 * at


def wide(labels, lead="Part no"):
    return [
        (lead, "Name", "Price", *labels, "Total"),
        ("001", "Seal", 4.5, *USED[::-1], USED.sum()),
        ("002", "Fuse", 1.5, *USED, USED.sum()),
        ("Total", "", "", *(USED + USED[::-1]), 2 * USED.sum()),
    ]


def meter(dates, start=48_000, dial=10**9, header="Meter reading"):
    totals = (start + np.r_[0, USED.cumsum()]) % dial
    return [("Date", header), *zip(dates.strftime("%F"), totals, strict=True)]


STARTS = pd.date_range("2021-01-01", periods=25, freq="MS")
YEAR_TO_DATE = np.r_[USED[:12].cumsum(), USED[12:].cumsum()]
SAME_DEMAND = {
    "ledger in words": ledger("Goods issue", "Goods receipt"),
    "ledger in and out": ledger("OUT", "IN", "Direction"),
    "ledger under any header": ledger("Sale", "Purchase", "What"),
    "ledger with signs": ledger("Sale", "Purchase", "Entry Type", -1),
    "ledger with signs alone": ledger("x", "x", "Item", -1),
    "SAP ledger with signs": ledger(601, 101, "MvT", -1),
    "ledger in two columns": in_and_out(),
    "cancelled status": with_extra_lines("Order status", "Shipped", "Cancelled"),
    "void flag": with_extra_lines("Voided", "No", "Yes"),
    "transfers": with_extra_lines("Type", "Sale", "Transfer out"),
    "refunds without a sign": with_extra_lines("Type", "Sale", "Refund", 7),
    "credit notes": with_extra_lines("Document type", "Invoice", "Credit note", 7),
    "SAP reversals": with_extra_lines("Movement type", 261, 262, 7),
    "use as negative": [("Month", "Qty"), *zip(MONTHS.strftime("%Y-%m"), -USED, strict=True)],
    "meter on the first": meter(STARTS),
    "meter at month ends": meter(STARTS - pd.Timedelta(days=1)),
    "meter near the first": meter(STARTS + pd.to_timedelta([0, -2, 1, 3, -1] * 5, "D")),
    "meter that rolls over": meter(STARTS, 95_000, 100_000, "Zählerstand"),
    "year to date": [("Month", "YTD"), *zip(MONTHS.strftime("%Y-%m"), YEAR_TO_DATE, strict=True)],
    "years by numbered months": [("Year", *range(1, 13)), (2021, *USED[:12]), (2022, *USED[12:])],
}


@pytest.mark.parametrize("name", SAME_DEMAND)
def test_each_export_gives_the_same_monthly_demand(fit_text, name):
    series = fit_text(text(*SAME_DEMAND[name]), kind="demand", period="month").series
    assert series.tolist() == USED.tolist()
    assert str(series.index[0]) == "2021-01"


@pytest.mark.parametrize(
    "labels",
    [
        MONTHS.strftime("%b-%y"),
        MONTHS.strftime("%Y%m"),
        MONTHS.strftime("Sales %b %Y"),
        MONTHS.strftime("%b"),
        (MONTHS - pd.Timestamp("1899-12-30")).days,
        range(1, 25),
        range(1991, 2015),
        range(202110, 202134),
        [f"Week {n}" for n in range(1, 25)],
        [f"W{(n + 40) % 52 + 1:02}" for n in range(24)],
        [f"d_{n}" for n in range(1, 25)],
    ],
    ids=lambda labels: str(labels[0]),
)
def test_an_item_can_be_picked_from_a_table_of_periods(fit_text, labels):
    content = text(("Usage report",), *wide(labels))
    for choice in ({"where": "Part no=002"}, {"where": "name=fuse"}, {"column": "Fuse"}):
        assert fit_text(content, **choice).series.tolist() == USED.tolist()
    assert fit_text(content, combine=True).series.tolist() == (USED + USED[::-1]).tolist()
    with pytest.raises(sourcesim.DataError, match=r'2 series.*where="Part no=001".*combine'):
        fit_text(content)


def test_numbered_days_are_summed_to_the_weeks_asked_for(fit_text):
    content = text(*wide([f"d_{n}" for n in range(1, 25)]))
    weekly = fit_text(content, column="Fuse", period="week")
    assert weekly.series.tolist() == pytest.approx(USED[:21].reshape(3, 7).sum(axis=1))
    assert "numbered by day" in " ".join(fit_text(content, column="Fuse", period="month").warnings)


def test_items_listed_by_week_number_are_not_chained(fit_text):
    rows = [(n + 1, item, used) for n, used in enumerate(USED) for item in "AB"]
    content = text(("Week", "Item", "Qty"), *rows)
    with pytest.raises(sourcesim.DataError, match="2 series"):
        fit_text(content)
    assert fit_text(content, combine=True).series.tolist() == (2 * USED).tolist()
    assert fit_text(content, where="Item=B").series.tolist() == USED.tolist()


def test_empty_cells_of_a_pivot_table_are_named_and_can_be_zero(fit_text):
    content = text(
        ("Item", *MONTHS[:6].strftime("%F")), ("A", 6, "", 3, 9, "", ""), ("B", *USED[:6])
    )
    assert 'gaps="zero"' in " ".join(fit_text(content, where="Item=A").warnings)
    assert fit_text(content, where="Item=A", gaps="zero").series.tolist() == [6, 0, 3, 9, 0, 0]


def test_an_item_that_stops_selling_is_named():
    warnings = sourcesim.fit(FILES / "model_sales.csv", where="Model=Birch").warnings
    assert "stop at 2023-06, and the file goes on for 12 months" in warnings[0]


HALF_HOURS = pd.date_range("2024-04-15", periods=48 * 5, freq="30min")
LOAD = np.random.default_rng(1).integers(50, 150, (5, 48))
DAYS = HALF_HOURS[::48].strftime("%F")


def by_slot(name):
    rows = [(DAYS[d], slot + 1, LOAD[d, slot]) for d in range(5) for slot in range(48)]
    return [("Date", name, "Usage"), *rows]


def across(labels):
    rows = [("M1", DAYS[d], *LOAD[d], LOAD[d].sum()) for d in range(5)]
    return [("Meter", "Date", *labels, "Total"), *rows]


def logged(header, factor):
    return [("Time", header), *zip(HALF_HOURS, LOAD.ravel() * factor, strict=True)]


@pytest.mark.parametrize(
    "rows",
    [
        by_slot("Settlement Period"),
        by_slot("Interval"),
        across(HALF_HOURS[:48].strftime("%H:%M")),
        across(HALF_HOURS[1:49].strftime("%H:%M")),
        across(f"HH{n}" for n in range(1, 49)),
        across(range(1, 49)),
        logged("Energy (kWh)", 1),
        logged("Load [MW]", 2),
        logged("power_kw", 2),
        logged("Flow m3/h", 2),
        logged("Flow (l/min)", 1 / 30),
    ],
)
def test_half_hours_add_up_to_hours_and_days(fit_text, rows):
    for period, size in (("hour", 2), ("day", 48)):
        series = fit_text(text(*rows), kind="demand", period=period).series
        assert series.tolist() == pytest.approx(LOAD.reshape(-1, size).sum(axis=1))


def test_a_price_per_kilowatt_hour_is_still_a_price(fit_text):
    assert fit_text(text(*logged("ct/kWh", 0.1))).kind == "price"
    assert fit_text(text(*logged("kWh", 0.1))).kind == "demand"


def test_a_monthly_rate_is_named_and_then_multiplied_by_the_days(fit_text):
    content = text(("Month", "Supplied (barrels per day)"), *((f"{m:%F}", 10) for m in MONTHS))
    assert 'readings="rate"' in fit_text(content).warnings[0]
    assert fit_text(content, readings="rate").series.tolist() == list(10 * MONTHS.days_in_month)


def test_a_log_of_changes_holds_each_rate_until_the_next():
    times = ["00:00", "00:15", "01:30", "01:40", "02:00", "02:07", "03:00"]
    rates = pd.Series([4, 8, 2, 5, 60, 0, 9.0], pd.to_datetime([f"2024-01-01 {t}" for t in times]))
    hourly = sourcesim.fit(rates, period="hour", readings="rate").series
    assert hourly.tolist() == pytest.approx([7, 6, 7])


def test_uneven_meter_readings_are_shared_out_by_days():
    days = pd.Timestamp("2021-01-10") + pd.to_timedelta(np.cumsum([0, 25, 47, 11, 38, 33, 61]), "D")
    totals = pd.Series(3.0 * (days - days[0]).days, days)
    series = sourcesim.fit(totals, period="month", readings="cumulative").series
    assert series.tolist() == list(3 * series.index.days_in_month)
    assert (str(series.index[0]), str(series.index[-1])) == ("2021-02", "2021-07")


def test_a_changed_meter_and_a_mistyped_reading_do_not_spoil_the_rest():
    totals = 48_000.0 + np.r_[0, USED.cumsum()]
    totals[15:] -= totals[15] - 20
    totals[5] *= 10
    fit = sourcesim.fit(pd.Series(totals, STARTS), readings="cumulative")
    assert np.isnan(fit.series.iloc[14])
    assert fit.series.sum() == pytest.approx(USED.sum() - USED[14])
    assert "out of order" in fit.warnings[0]


def test_a_rising_series_without_a_telling_header_is_named_and_summed(fit_text):
    rows = meter(STARTS, header="Gas")
    assert 'readings="cumulative"' in fit_text(text(*rows)).warnings[0]
    assert fit_text(text(*meter(STARTS)), readings="amount").series.iloc[0] == 48_000
    undated = text(*(row[1:] for row in rows))
    assert fit_text(undated, readings="cumulative").series.tolist() == USED.tolist()


def test_readings_is_a_scenario_key():
    table = {
        "history": str(FILES / "boiler_meter.csv"),
        "readings": "cumulative",
        "seasonal": False,
    }
    demand = sourcesim.load("resin", {"period": "month", "demand": table}).to_dict()["demand"]
    assert demand["mean"] == pytest.approx(488.72, abs=0.01)


def test_a_cancelled_order_leaves_no_spike_and_a_return_is_netted_off():
    assert sourcesim.fit(FILES / "invoices.csv", period="week").series.max() == 69
    net = pd.Series([30, 20, 10, -25, 40, 30], MONTHS[:6])
    assert sourcesim.fit(net, "demand").series.tolist() == [30, 5, 0, 0, 40, 30]


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (with_extra_lines("UoM", "EA", "BOX"), "'EA', 'BOX' were added"),
        (with_extra_lines("Movement type", "A", "B"), "every 'Movement type'"),
        ([("Date", "Stock on hand"), *zip(MONTHS, USED, strict=True)], "stock level"),
    ],
)
def test_a_doubtful_column_is_named(fit_text, rows, words):
    assert words in " ".join(fit_text(text(*rows), kind="demand").warnings)


def test_receipts_among_unknown_movements_stop_the_reading(fit_text):
    content = text(*ledger("WO-X", "Receipt"))
    with pytest.raises(sourcesim.DataError, match='where="Transaction type=WO-X"'):
        fit_text(content)
    found = fit_text(content, where="Transaction type=WO-X", period="month")
    assert found.series.tolist() == USED.tolist()


def test_tables_side_by_side_keep_their_own_dates(fit_text):
    rows = zip(MONTHS, USED, [""] * 24, MONTHS.shift(36), USED[::-1], strict=True)
    content = text(("Date", "Zinc", "", "Date", "Lead"), *rows)
    assert fit_text(content, column="Lead").to_dict()["first"] == "2024-01-01"
    assert fit_text(content, column="Zinc").to_dict()["first"] == "2021-01-01"


def test_the_newest_period_may_come_first(fit_text):
    content = text(("Item", *(f"Week {n}" for n in range(24, 0, -1))), ("A", *USED[::-1]))
    assert fit_text(content).series.tolist() == USED.tolist()


def test_movement_codes_are_not_taken_for_the_quantities():
    assert sourcesim.fit(FILES / "movements.csv", period="week").series.mean() == 98.4
