"""Numbers, dates and headers that are easy to misread."""

import datetime

import openpyxl
import pandas as pd
import pytest

import sourcesim
from sourcesim.scenarios.history.reader.records import read_records


def monthly(*cells, header="Date;Price"):
    rows = (f"2024-{month:02};{cell}" for month, cell in enumerate(cells, start=1))
    return "\n".join([header, *rows])


def saved(path, rows, merge=None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    if merge:
        book.active.merge_cells(merge)
    book.save(path)
    return path


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (("549,-", "1.549,--", "12,50"), [549, 1549, 12.5]),
        (("CHF 93.\u2013", "CHF 94.50"), [93, 94.5]),
        (("12-", "12,5-", "30"), [-12, -12.5, 30]),
        (("R 120.50", "R121.75"), [120.5, 121.75]),
        (("RM 4.20", "RM4.35"), [4.2, 4.35]),
        (("Rp 1.250.000", "Rp 1.300.000"), [1_250_000, 1_300_000]),
        (("S/ 3.70", "S/ 3.75"), [3.7, 3.75]),
        (("₦1,250.50", "₦990.00"), [1250.5, 990]),
        (("HKD 7.80", "HKD 7.85"), [7.8, 7.85]),
        (("780 M", "120 M"), [780, 120]),
        (("53.60K", "1.25M", "870"), [53_600, 1_250_000, 870]),
    ],
)
def test_amounts(fit_text, cells, values):
    assert fit_text(monthly(*cells)).observations.tolist() == pytest.approx(values)


def test_dots_in_dates_put_a_decimal_point_in_doubt(fit_text):
    content = "Datum,Menge\n01.01.2024,5.080\n01.02.2024,4.920\n"
    with pytest.raises(sourcesim.DataError, match=r"may be 5\.08 or 5080"):
        fit_text(content)
    assert fit_text(content, decimal=",").observations.sum() == 10_000


@pytest.mark.parametrize(
    ("header", "kind"),
    [("Date;Sales order;Weight kg", "demand"), ("Date;Cost center;Rate", "price")],
)
def test_a_code_is_not_taken_for_the_values(fit_text, header, kind):
    content = monthly("41007;3", "41950;8", "40112;4", header=header)
    assert fit_text(content, kind=kind).observations.tolist() == [3, 8, 4]


def test_an_amount_is_not_taken_for_a_code(fit_text):
    content = monthly("4100;3", "4195;8", "4011;4", header="Date;Qty on order;Trucks")
    assert fit_text(content, kind="demand").observations.tolist() == [4100, 4195, 4011]


WEEKS = pd.period_range("2022-10-03", periods=30, freq="W")
QUARTERS = pd.period_range("2012Q1", periods=10, freq="Q")


@pytest.mark.parametrize(
    ("header", "periods", "spelling", "options"),
    [
        ("Week", WEEKS, "%G-%V", {}),
        ("Calendar week", WEEKS, "%G%V", {}),
        ("KW", WEEKS, "%V/%G", {}),
        ("When", WEEKS, "%G-%V", {"date_format": "%G-%V"}),
        ("When", WEEKS, "%Y-%W", {"date_format": "%Y-%W"}),
        ("Quarter", QUARTERS, "{}/%Y", {}),
        ("Quarter", QUARTERS, "%Y-{}", {}),
    ],
)
def test_numbered_weeks_and_quarters(fit_text, header, periods, spelling, options):
    labels = (each.start_time.strftime(spelling).format(each.quarter) for each in periods)
    rows = (f"{label},{at % 7 + 0.5}" for at, label in enumerate(labels))
    fit = fit_text("\n".join([f"{header},Price", *rows]), **options)
    assert list(fit.series.index) == list(periods)


@pytest.mark.parametrize("names", ["Ocak \u015eubat Mart", "leden únor březen"])
def test_months_in_more_languages(fit_text, names):
    rows = (f"{name} 2024,{at}.5" for at, name in enumerate(names.split()))
    assert fit_text("\n".join(["x,Price", *rows])).to_dict()["last"] == "2024-03-01"


@pytest.mark.parametrize(
    ("header", "labels"),
    [
        ("x", ["siječanj 2024", "veljača 2024", "ožujak 2024", "travanj 2024"]),
        ("Month", [2311, 2312, 2401, 2402]),
        ("Month", [1911, 1912, 2001, 2002]),
    ],
)
def test_dates_that_are_not_understood_are_not_dropped(fit_text, header, labels):
    content = "\n".join([f"{header},Price", *(f"{x},{at}.5" for at, x in enumerate(labels))])
    with pytest.raises(sourcesim.DataError, match="`date_format="):
        fit_text(content)
    assert fit_text(content, date_column="none").observations.tolist() == [0.5, 1.5, 2.5, 3.5]


def test_dates_that_a_spreadsheet_half_converted_are_mended(tmp_path):
    days = pd.date_range("2023-01-01", "2023-04-30")
    cells = [f"{d:%d/%m/%Y}" if d.day > 12 else datetime.date(2023, d.day, d.month) for d in days]
    rows = [("Date", "Price"), *((cell, at + 0.5) for at, cell in enumerate(cells))]
    fit = sourcesim.fit(saved(tmp_path / "half.xlsx", rows))
    assert list(fit.observations.index) == list(days)
    assert fit.observations.is_monotonic_increasing
    assert "Day and month were exchanged" in fit.warnings[0]


def test_formulas_with_no_saved_value_are_named(tmp_path):
    rows = [("Date", "Price"), *((f"2024-0{month}", f"=2*{month}") for month in (1, 2, 3))]
    for read in (sourcesim.fit, read_records):
        with pytest.raises(sourcesim.DataError, match=r"no saved value \(3, from cell B2\)"):
            read(saved(tmp_path / "formulas.xlsx", rows))


def test_a_merged_number_applies_to_each_case_but_is_demand_once(tmp_path):
    rows = [("month", "costs.holding"), ("2024-01", 2), ("2024-02", None), ("2024-03", 5)]
    path = saved(tmp_path / "merged.xlsx", rows, "B2:B3")
    assert [row["costs.holding"] for row in read_records(path)] == [2, 2, 5]
    assert sourcesim.fit(path, "demand").observations.sum() == 7


def test_a_table_of_cases_tells_how_it_read_a_doubtful_number(tmp_path):
    path, notes = tmp_path / "cases.tsv", []
    path.write_text("Mat.No\tdemand.mean\n007\t10.000\n3M\t12.000\n")
    assert read_records(path, notes=notes, tables=["demand"])[0] == {
        "Mat.No": "007",
        "demand.mean": 10,
    }
    assert "'10.000' was read as 10" in notes[0]
