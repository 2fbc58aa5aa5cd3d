"""Workbooks, archives and code pages give the same table, and their limits hold."""

import datetime
import gzip
import io
import zipfile
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
import xlwt

import sourcesim
from sourcesim.scenarios.history.options import History
from sourcesim.scenarios.history.reader.formats import xlsx_file
from sourcesim.scenarios.history.reader.formats.files import grids_of

FILES = Path(__file__).with_name("files")
MONTHS = pd.date_range("2020-01-01", periods=12, freq="MS")
ROWS = [(month.to_pydatetime(), 10.5 + at) for at, month in enumerate(MONTHS)]
CSV = "Date,Price\n" + "".join(f"{month:%F},{price}\n" for month, price in ROWS)


def zipped(**members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def xls(is_1904=False, style="mmm-yyyy"):
    book = xlwt.Workbook()
    book.dates_1904 = is_1904
    book.add_sheet("Contents").write(0, 0, "Click a tab")
    page = book.add_sheet("Data 1")
    page.write_merge(0, 0, 0, 1, "Spot prices")
    page.write(2, 0, "Date")
    page.write(2, 1, "Price")
    for at, (month, price) in enumerate(ROWS, start=3):
        page.write(at, 0, month, xlwt.easyxf(num_format_str=style))
        page.write(at, 1, price)
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def xlsx(old=b"", new=b"", rows=ROWS):
    """A workbook with one replacement made in its sheet's XML."""
    book = openpyxl.Workbook()
    for row in [("Date", "Price"), *rows]:
        book.active.append(row)
    book.save(buffer := io.BytesIO())
    with zipfile.ZipFile(buffer) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    sheet = "xl/worksheets/sheet1.xml"
    assert old in members[sheet]
    return zipped(**members | {sheet: members[sheet].replace(old, new, 1)})


def with_rows(rows):
    return xlsx(b"</sheetData>", rows + b"</sheetData>")


HTML = "<html><table><tr><th colspan=2>Report<tr><th>Date<th>Price" + "".join(
    f"<tr><td>{month:%F}</td><td><b>{price}</b>&nbsp;</td></tr>" for month, price in ROWS
)
XML_2003 = '<?xml version="1.0"?><Workbook><Worksheet ss:Name="A"><Table>' + "".join(
    f'<Row><Cell><Data ss:Type="DateTime">{month:%FT%T}.000</Data></Cell><Cell ss:Index="3">'
    f'<Data ss:Type="Number">{price}</Data></Cell></Row>'
    for month, price in ROWS
)
STYLED = b"".join(
    b'<row r="%d">' % row + b'<c r="XFD%d" s="1"/>' % row * 2000 + b"</row>"
    for row in range(20, 99)
)
SAME_TABLE = {
    "xls": xls,
    "xls from 1904": lambda: xls(True),
    "xls with bare serials from 1904": lambda: xls(True, "General"),
    "xlsx": xlsx,
    "empty styled cells": lambda: with_rows(STYLED),
    "a far row": lambda: with_rows(b'<row r="2000000000"><c r="A2000000000" s="1"/></row>'),
    "cells with no address": lambda: xlsx(b'<c r="B2"', b"<c"),
    "html": lambda: HTML,
    "xml 2003": lambda: XML_2003,
    "zip": lambda: zipped(**{"export/prices.csv": CSV}),
    "gzip": lambda: gzip.compress(CSV.encode()),
    "a long cell": lambda: CSV.replace("Price", "Price,Note").replace(
        "10.5", "10.5," + "x" * 10**6
    ),
}


@pytest.mark.parametrize("name", SAME_TABLE)
def test_each_format_gives_the_same_series(fit_text, name):
    observations = fit_text(SAME_TABLE[name]()).observations
    assert list(observations.items()) == ROWS


@pytest.mark.parametrize(
    ("name", "count", "mean", "words"),
    [
        ("d1904-serial", 36, 20.5008, ""),
        ("far-row", 36, 21.2489, ""),
        ("strict", 36, 21.2489, ""),
        ("hidden", 36, 21.7594, "hidden sheet 'Sheet'"),
        ("formulas-prefixed", 33, 20.4321, "no saved value (3, from cell B35)"),
    ],
)
def test_unusual_workbooks(name, count, mean, words):
    found = sourcesim.fit(FILES / f"{name}.xlsx").to_dict()
    assert (found["first"], found["periods"]) == ("2020-01-01", count)
    assert found["mean"] == pytest.approx(mean, abs=1e-4)
    assert words in " ".join(found["warnings"])


def test_cells_are_read_as_the_sheet_shows_them():
    book = openpyxl.Workbook()
    book.active.append([123, datetime.time(13, 30), True, " a_x000D_b ", 0.25])
    book.active["A1"].number_format = "00000"
    book.active["E1"].number_format = '0.00" days"'
    book.save(buffer := io.BytesIO())
    (grid,) = grids_of(buffer.getvalue(), History(history="book"))
    assert grid.rows == [["00123", "13:30:00", "True", "a\rb", 0.25]]


def test_limits_of_a_workbook(fit_text, monkeypatch):
    with pytest.raises(sourcesim.LimitError, match="16,384 columns"):
        fit_text(with_rows(b"<row>" + b"<c/>" * 20_000 + b"</row>"))
    with pytest.raises(sourcesim.DataError, match="damaged"):
        fit_text(xlsx(b"<worksheet", b'<!DOCTYPE a [<!ENTITY b "c">]><worksheet'))
    monkeypatch.setattr(xlsx_file, "MAX_EMPTY_CELLS", 100_000)
    for filler in (STYLED, b"<row/>" * 200_000, (b"<row>" + b"<c></c>" * 999 + b"</row>") * 200):
        with pytest.raises(sourcesim.LimitError, match="100,000 empty cells and rows"):
            fit_text(with_rows(filler))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (zipped(a=CSV, b=CSV), "archive of 'a', 'b'"),
        (zipped(**{"content.xml": "", "mimetype": ""}), "OpenDocument"),
        (xls()[:700], "damaged"),
        (gzip.compress(CSV.encode())[:40], "damaged"),
    ],
    ids=range(4),
)
def test_other_files_are_refused_by_name(fit_text, content, words):
    with pytest.raises(sourcesim.DataError, match=words):
        fit_text(content)


@pytest.mark.parametrize(
    ("page", "headers"),
    [
        ("cp1250", "Miesiąc;Zużycie węgla"),
        ("cp1250", "Data;Łączna wysyłka"),
        ("cp1250", "Měsíc;Spotřeba"),
        ("cp1250", "Datum;Přijaté žádosti"),
        ("cp1250", "Időszak;Mennyiség"),
        ("cp1254", "Tarih;Satış Miktarı"),
        ("cp1254", "Tarih;Doğalgaz akışı"),
        ("cp1257", "Mėnuo;Žaliavų kiekis"),
        ("cp1257", "Mēnesis;Patēriņš"),
        ("cp874", "วันที่;ราคาน้ำมัน"),
        ("cp874", "งวด;น้ำตาลทรายขาว"),
        ("cp1252", "Måned;Købt mængde"),
        ("cp1252", "Année;Quantité livrée (m³)"),
        ("cp1252", "Año;Señal de tamaño"),
        ("cp1252", "Datum;Größe in €"),
        ("cp1252", "Mês;Produção"),
        ("cp1251", "Дата;Остаток сырья"),
        ("cp1253", "Μήνας;Κατανάλωση"),
    ],
)
def test_headers_in_a_code_page_keep_their_letters(page, headers):
    content = CSV.replace(",", ";").replace("Date;Price", headers).encode(page)
    (grid,) = grids_of(content, History(history="file"))
    assert ";".join(grid.rows[0]) == headers
