"""Files as people have them give the same result as a clean one, or say what to do."""

import zipfile

import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sourcesim
from sourcesim.scenarios.history.reader import grid
from sourcesim.scenarios.history.reader.formats import files
from sourcesim.scenarios.history.reader.records import read_records

MONTHS = pd.date_range("2021-01-01", periods=14, freq="MS")
PRICES = [987.25 + 11.5 * index for index in range(14)]
GERMAN = "Januar Februar März April Mai Juni Juli August September Oktober November Dezember"


def table(date="%Y-%m-%d", number=str, header="Date,Price", separator=",", order=1):
    spell = date if callable(date) else lambda month: month.strftime(date)
    rows = [f"{spell(m)}{separator}{number(p)}" for m, p in zip(MONTHS, PRICES, strict=True)]
    return "\n".join([*filter(None, [header]), *rows[::order], ""])


def european(price):
    return f"{price:,.2f}".translate(str.maketrans(",.", ".,"))


def assert_clean(fit):
    assert fit.observations.tolist() == PRICES
    assert list(fit.observations.index) == list(MONTHS)


SPELLINGS = [
    *("%Y-%m", "%Y%m", "%Y%m%d", "%YM%m", "%Y/%m/%d", "%m/%Y", "%b-%y", "%B %Y", "%Y %b"),
    *("%d.%m.%Y", "%d/%m/%Y", "%m/%d/%y", "%d-%b-%y", '"%B %d, %Y"', "%a %d %b %Y", "%Y年%m月"),
    *("%Y-%m-%dT%H:%M:%SZ", "%Y-%m-%d %H:%M+01:00", "%m/%d/%Y %I:%M %p"),
    *("%a %b %d %H:%M:%S UTC %Y", "%d.%m.%Y 00:00 - %d.%m.%Y 01:00"),
]
UNTIDY = {
    "byte-order mark": table().encode("utf-8-sig"),
    "utf-16": table(header="Date\tPrice", separator="\t").encode("utf-16"),
    "utf-16 unmarked": table().encode("utf-16-le"),
    "cp1252": table(header="Période,Prix (€)").encode("cp1252"),
    "old mac lines": table().replace("\n", "\r"),
    "semicolons": table(number=european, header="DATUM;PREIS", separator=";"),
    "euro signs": table(number=lambda p: f"{european(p)} €", header="Datum;Preis", separator=";"),
    "dollar signs": table(number=lambda p: f'"${p:,.2f}"'),
    "spaced thousands": table(number=lambda p: f"{p:,.2f}".replace(",", "\u202f")),
    "pipes": table(header="Date|Price", separator="|"),
    "spaces": table(header="Date Price", separator=" "),
    "declared separator": "sep=;\n" + table(header="Date;Price", separator=";"),
    "no header": table(header=""),
    "newest first": table(order=-1),
    "titles": "Resin prices\nExported,2024-05-01\n\n" + table(),
    "units row": table(header="Date,Price\n,(USD/t)"),
    "footer": table() + f"\nTotal,{sum(PRICES)}\nSource: our desk, 2024\n",
    "blank rows": table().replace("\n", "\n,\n"),
    "stray columns": table(number=lambda p: f"{p},,ok", header="Date,Price,,Status"),
    "copied row": table() + f"2021-03-01,{PRICES[2]}\n",
    "month names": table(lambda m: f"{GERMAN.split()[m.month - 1]} {m.year}"),
    "serial dates": table(lambda m: (m - pd.Timestamp("1899-12-30")).days),
    "year and month": table("%Y,%m", header="Year,Month,Price"),
    "across the page": "\n".join(
        ",".join(row) for row in (["", *MONTHS.strftime("%Y-%m")], ["Price", *map(str, PRICES)])
    ),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_spellings_of_dates(fit_text, spelling):
    assert_clean(fit_text(table(spelling)))


@pytest.mark.parametrize("name", UNTIDY)
def test_untidy_files(fit_text, name):
    assert_clean(fit_text(UNTIDY[name]))


@pytest.mark.parametrize(
    ("header", "encoding"),
    [("Цена", "cp1251"), ("価格", "cp932"), ("价格", "gbk"), ("Ilość", "cp1250")],
)
def test_a_code_page_is_inferred_and_named(fit_text, header, encoding):
    fit = fit_text(table(header=f"x,{header}").encode(encoding))
    assert fit.to_dict()["column"] == header
    assert "`encoding=" in fit.warnings[0]


@given(
    st.lists(st.integers(-(10**8), 10**8), min_size=3, max_size=12),
    st.sampled_from([(",", "."), (".", ","), ("'", "."), (" ", ","), ("", ",")]),
    st.sampled_from(";\t|"),
)
def test_any_amounts_in_any_convention_read_back(tmp_path_factory, cents, marks, separator):
    convention = str.maketrans({",": marks[0], ".": marks[1]})
    cells = [f"{cent / 100:,.2f}".translate(convention) for cent in cents]
    rows = [f"{month:%Y-%m-%d}{separator}{c}" for month, c in zip(MONTHS, cells, strict=False)]
    path = tmp_path_factory.mktemp("amounts") / "prices.csv"
    path.write_text("\n".join([f"Date{separator}Price", *rows]))
    assert sourcesim.fit(path).observations.tolist() == [cent / 100 for cent in cents]


@given(st.text('0123456789,;.-/"\n\t aQ:', max_size=120) | st.binary(max_size=60))
def test_any_file_is_read_or_refused_with_a_message(tmp_path_factory, content):
    path = tmp_path_factory.mktemp("any") / "any.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    try:
        assert len(sourcesim.fit(path).observations) >= 2
    except sourcesim.SourcesimError as error:
        assert "any.csv" in str(error)


@pytest.mark.parametrize("mark", ["", ".", "NA", "n/a", "-", "#N/A", "NaN", "about 3"])
def test_rows_with_no_value_are_counted(fit_text, mark):
    report = fit_text(table().replace(str(PRICES[0]), mark)).to_dict()
    assert (report["observations"], report["skipped"], report["first"]) == (13, 1, "2021-02-01")


def test_a_single_column_has_no_dates(fit_text):
    report = fit_text("Menge\nn/a\n3,5\n4,5\n7\n").to_dict()
    assert [report[key] for key in ("observations", "skipped", "mean", "first")] == [3, 1, 5, None]


@pytest.mark.parametrize("code", [0, -999])
def test_values_that_look_like_gaps_are_flagged(fit_text, code):
    text = table().replace(str(PRICES[4]), str(code))
    assert any(f"`missing={code}`" in warning for warning in fit_text(text).warnings)
    assert fit_text(text, missing=code).observations.min() == PRICES[0]


STACKED = "date,item,qty\n" + "".join(f"{m:%F},A,1\n{m:%F},B,5\n" for m in MONTHS)


@pytest.mark.parametrize(
    ("text", "cure", "options", "mean"),
    [
        (
            "d,p\n01/02/2024,1\n02/02/2024,2\n03/02/2024,6\n",
            "day_first=True",
            {"day_first": True},
            3,
        ),
        ("d;p\n2024-01;1.200\n2024-02;1.400\n", "decimal=", {"decimal": ","}, 1300),
        ("d,a,b\n2024-01,3,5\n2024-02,8,9\n", "`column=", {"column": "b"}, 7),
        ("3,5\n4,5\n7,0\n", "decimal=", {"decimal": ","}, 5),
        (STACKED, 'where="item=A"', {"where": "item=B"}, 5),
        (STACKED, "combine=True", {"combine": True}, 3),
        ("date,p\n01/21,3\n02/21,5\n", "date_format=", {"date_format": "%m/%y"}, 4),
        (
            "placed,due,p\n2024-01-01,2024-03-09,3\n2024-01-02,2024-02-01,5\n",
            "date_column=",
            {"date_column": "placed"},
            4,
        ),
    ],
)
def test_an_ambiguous_file_names_the_option_that_settles_it(fit_text, text, cure, options, mean):
    with pytest.raises(sourcesim.DataError, match=cure):
        fit_text(text)
    assert fit_text(text, **options).observations.mean() == mean


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "is empty"),
        ("Date,Price\n", "no column of numbers"),
        ("<html><body>", "HTML"),
        (b"PK\x03\x04broken", "damaged"),
        (table(number=lambda p: f"{p:,.2f}"), "line 4 has more fields"),
        (table().replace("2021-03-01,", '2021-03-01,"'), "never closed"),
        ("d,p\n2024-01,3 kg\n2024-02,4 kg\n2024-03,5 t\n", "one unit"),
        ("d,p\nJan 30,1\nJan 31,2\nFeb 01,3\nFeb 02,4\n", "no clear year"),
    ],
)
def test_a_broken_file_is_refused(fit_text, content, words):
    with pytest.raises(sourcesim.DataError, match=rf"history\.csv.*{words}"):
        fit_text(content)


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.active.append(["About this file"])
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_workbooks(tmp_path):
    rows = [["Resin"], [], [None, "Price"], [None, "($/t)"], *zip(MONTHS, PRICES, strict=True)]
    assert_clean(sourcesim.fit(workbook(tmp_path / "one.xlsx", Data=rows)))
    two = workbook(tmp_path / "two.xlsx", North=rows[:-1], South=rows)
    with pytest.raises(sourcesim.DataError, match=r"sheet=.*'North', 'South'"):
        sourcesim.fit(two)
    assert_clean(sourcesim.fit(two, sheet="south"))


def test_merged_cells_and_unsaved_formulas_are_found_in_the_sheets_xml(tmp_path):
    book = openpyxl.Workbook()
    rows = [["Date", "Qty"], [MONTHS[0], 1], [None, 2], [MONTHS[1], 4], [MONTHS[2], "=B2"]]
    for row in rows:
        book.active.append(row)
    book.active.merge_cells("A2:A3")
    book.save(tmp_path / "merged.xlsx")
    fit = sourcesim.fit(tmp_path / "merged.xlsx")
    assert fit.series.tolist() == [3, 4]
    assert any("from cell B5" in warning for warning in fit.warnings)


def test_size_limits(tmp_path, monkeypatch, fit_text):
    monkeypatch.setattr(files, "MAX_UNPACKED_BYTES", 10**6)
    path = workbook(tmp_path / "large.xlsx")
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("filler", " " * 10**6)
    with pytest.raises(sourcesim.LimitError, match="unpacks to over the limit of 1 MB"):
        sourcesim.fit(path)
    monkeypatch.setattr(grid, "MAX_CELLS", 20)
    with pytest.raises(sourcesim.LimitError, match="limit of 20 cells"):
        fit_text(table())
    monkeypatch.setattr(files, "MAX_FILE_BYTES", 10**6)
    with pytest.raises(sourcesim.LimitError, match="limit of 1 MB"):
        fit_text("1\n" * 10**6)


def test_a_table_of_cases_tells_of_an_inferred_code_page(tmp_path):
    path, notes = tmp_path / "cases.csv", []
    path.write_text("name,costs.holding\n树脂,1\n", encoding="gbk")
    read_records(path, notes=notes)
    assert "not Unicode" in notes[0]
    assert read_records(path, encoding="gbk")[0]["name"] == "树脂"


def test_a_table_of_cases_keeps_its_labels(tmp_path):
    path = tmp_path / "cases.csv"
    path.write_text("Catalogue\n\nsku;Costs.Holding;demand.where.Item\n007;1,5;010\n8;;2\n")
    assert read_records(path, tables=["costs", "demand"]) == [
        {"sku": "007", "costs.holding": 1.5, "demand.where.item": "010"},
        {"sku": "8", "costs.holding": None, "demand.where.item": "2"},
    ]
