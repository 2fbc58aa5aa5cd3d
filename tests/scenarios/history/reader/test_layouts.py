"""Reports and pivot tables give the series that they were made from, and no total counts twice."""

import numpy as np
import openpyxl
import pandas as pd
import pytest

import sourcesim

MONTHS = pd.period_range("2019-01", periods=36, freq="M")
USED = pd.Series(np.random.default_rng(0).integers(100, 900, 36), MONTHS)
YEARS = (2019, 2020, 2021)
NAMES = list(MONTHS[:12].strftime("%b"))


def text(*rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def year(number):
    return USED[USED.index.year == number]


def outline(label, quarters=False):
    yield "Row Labels", "Sum of Qty"
    for number in YEARS:
        yield number, year(number).sum()
        for month, used in year(number).items():
            if quarters and month.month % 3 == 1:
                yield f"Q{month.quarter} {number}", USED[month : month + 2].sum()
            yield month.strftime(label), used
    yield "Grand Total", USED.sum()


def by_site(total):
    yield "Month", "Site", "Qty"
    for month, used in USED.items():
        yield from ((month, "North", 40), (month, "South", used - 40), (month, total, used))


LAYOUTS = {
    "years down": text(("Year", *NAMES, "Total"), *((y, *year(y), year(y).sum()) for y in YEARS)),
    "years across": text(
        ("Month", *YEARS), *((name, *USED.iloc[at::12]) for at, name in enumerate(NAMES))
    ),
    "years over months": text(
        ("", *(month.year if month.month == 1 else "" for month in MONTHS)),
        ("Item", *NAMES * 3),
        ("Qty", *USED),
    ),
    "outline": text(*outline("%b")),
    "year rows": text(*outline("%b %Y")),
    "year and quarter rows": text(*outline("%Y-%m", quarters=True)),
    "a dated total": text(
        ("Date", "Type", "Qty"),
        *((month, "Issue", used) for month, used in USED.items()),
        *((f"{number}-12-31", "Total", year(number).sum()) for number in YEARS),
    ),
    "meter readings": text(
        ("Date", "Qty"),
        *(
            (month.start_time + pd.Timedelta(days=(0, -2, 1, 3, -1)[at % 5]), used)
            for at, (month, used) in enumerate(USED.items())
        ),
    ),
}


def assert_used(fit):
    assert fit.series.to_dict() == USED.to_dict()


@pytest.mark.parametrize("name", LAYOUTS)
def test_layouts(fit_text, name):
    assert_used(fit_text(LAYOUTS[name], kind="demand"))


@pytest.mark.parametrize("total", ["Total", "All sites"])
def test_a_series_of_totals_is_not_combined_with_its_parts(fit_text, total):
    assert_used(fit_text(text(*by_site(total)), combine=True))
    assert_used(fit_text(text(*by_site(total)), where={"Site": total}))


def test_a_supplier_can_be_called_total(fit_text):
    rows = ((m, "Total" if m.month % 2 else "Shell", used) for m, used in USED.items())
    assert_used(fit_text(text(("Month", "Supplier", "Qty"), *rows)))


@pytest.mark.parametrize(("label", "noted"), [("{0}/{1}", False), ("FY{0}", True)])
def test_a_fiscal_year_runs_on_into_the_next(fit_text, label, noted):
    rows = ((label.format(y, y - 1999), *USED[f"{y}-04" : f"{y + 1}-03"]) for y in YEARS[:2])
    fit = fit_text(text(("Year", *NAMES[3:], *NAMES[:3]), *rows), kind="demand")
    assert fit.series.to_dict() == USED.iloc[3:27].to_dict()
    assert any("taken to start in 2019" in warning for warning in fit.warnings) == noted


def test_two_titled_tables_are_two_series(fit_text):
    content = text(
        *(["Resin A"], ("Month", "Qty"), *((month, 5) for month in MONTHS), []),
        *(["Resin B"], ("Month", "Qty"), *USED.items()),
    )
    with pytest.raises(sourcesim.DataError, match='where="table=Resin A"'):
        fit_text(content)
    assert_used(fit_text(content, where="table=Resin B"))


def test_a_header_on_each_page_is_one_series(fit_text):
    pages = (text(("Month", "Qty"), *year(number).items()) for number in YEARS)
    assert_used(fit_text("".join(pages)))


def order_lines():
    for day in pd.date_range("2023-01-01", "2023-12-31"):
        yield from [(day.date(), "A", 2)] * (1 + day.day % 3)
        if 4 <= day.month <= 8 and day.day in (9, 12, 20):
            yield day.date(), "B", 10


def test_an_item_has_no_demand_while_the_file_has_lines_of_others(fit_text):
    content = text(("Date", "Item", "Qty"), *order_lines())
    fit = fit_text(content, period="month", where="Item=B")
    assert fit.series.tolist() == [0] * 3 + [30] * 5 + [0] * 4
    assert len(fit_text(content, period="month", where="Item=B", since="2023-03").series) == 10
    assert any('where="Item=A"' in warning for warning in fit_text(content).warnings)


def test_a_date_that_is_written_once_applies_to_the_lines_below(fit_text, tmp_path):
    lines = list(order_lines())
    whole = fit_text(text(("Date", "Item", "Qty"), *lines), period="month").series
    before = ["", *(line[0] for line in lines)]
    once = [("" if a == b else a, *rest) for (a, *rest), b in zip(lines, before, strict=False)]
    assert fit_text(text(("Date", "Item", "Qty"), *once), period="month").series.equals(whole)

    book = openpyxl.Workbook()
    book.active.append(["Date", "Qty"])
    for at, (month, used) in enumerate(USED.items()):
        book.active.append([month.start_time, 40])
        book.active.append([None, used - 40])
        book.active.merge_cells(f"A{2 * at + 2}:A{2 * at + 3}")
    book.save(tmp_path / "merged.xlsx")
    assert_used(sourcesim.fit(tmp_path / "merged.xlsx"))
