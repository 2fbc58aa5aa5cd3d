"""Completing a date from other columns, or from the rows above."""

from __future__ import annotations

from dataclasses import replace
from datetime import timedelta

from sourcesim.scenarios.history import words
from sourcesim.scenarios.history.dates import Dates
from sourcesim.scenarios.history.grid import Cell, text_of
from sourcesim.scenarios.history.kinds import NUMBER, TEXT
from sourcesim.scenarios.history.layout import Column, Layout
from sourcesim.scenarios.history.spellings import month_named, time_of_day


def with_parts(column: Column, others: list[Column]) -> tuple[list[Cell], list[Column]]:
    """Join a column of years with those of months and days, quarters or weeks."""
    if not all(len(text_of(cell)) == 4 for cell in column.sample[:5]):
        return column.cells, []

    def part(vocabulary: words.Vocabulary) -> Column | None:
        return next((c for c in others if c is not column and vocabulary.names(c.name)), None)

    for vocabulary, letter in ((words.MONTH, "-"), (words.WEEK, "w"), (words.QUARTER, "q")):
        if within := part(vocabulary):
            day = part(words.DAY) if letter == "-" else None
            days = [f"-{text_of(cell)}" for cell in day.cells] if day else [""] * len(column.rows)
            numbers = {cell: _part_number(text_of(cell)) for cell in set(within.cells)}
            joined: list[Cell] = [
                f"{text_of(year)}{letter}{numbers[cell]}{ending}"
                for year, cell, ending in zip(_filled_down(column), within.cells, days, strict=True)
            ]
            return joined, [within, day] if day else [within]
    return column.cells, []


def _part_number(text: str) -> str:
    return str(month_named(text) or "".join(filter(str.isdecimal, text)) or "?")


def _filled_down(column: Column) -> list[Cell]:
    """A year is often written once, beside its first month."""
    cells: list[Cell] = []
    for cell in column.cells:
        cells.append(cells[-1] if cell == "" and cells else cell)
    return cells


def with_times(dates: Dates, others: list[Column]) -> tuple[Dates, list[Column]]:
    """Add a column of times, or of hours counted from 0 or 1."""
    for column in others:
        sample = [text_of(cell) for cell in column.sample]
        times: dict[Cell, timedelta | None]
        if column.holds == TEXT and sum(time_of_day(x) is None for x in sample) < len(sample) / 2:
            times = {cell: time_of_day(text_of(cell)) for cell in set(column.cells)}
        elif column.holds == NUMBER and words.HOUR.opens(column.name):
            hours = {c: int(text_of(c)) for c in set(column.cells) if text_of(c).isdecimal()}
            if not 20 <= len(hours) <= 25 or max(hours.values()) > 25:
                continue
            times = {c: timedelta(hours=hour - min(hours.values())) for c, hour in hours.items()}
        else:
            continue
        pairs = zip(dates.moments, column.cells, strict=True)
        moments = [day and day + (times.get(cell) or timedelta()) for day, cell in pairs]
        return replace(dates, moments=moments), [column]
    return dates, []


def with_dittos(cells: list[Cell], layout: Layout) -> tuple[list[Cell], list[str]]:
    """A report may give the date once, on the first of that day's lines. Totals lack a label."""
    rows = layout.body.rows
    labels = [each.cells for each in layout.columns if each.holds == TEXT and not each.is_added]
    dittos = [
        at
        for at, cell in enumerate(cells)
        if cell == "" and at and any(column[at] != "" for column in labels)
        if not any(map(words.TOTAL.within, rows[at]))
    ]
    if len(dittos) <= max(len(cells) / 10, 2):
        return cells, []
    filled = list(cells)
    for at in dittos:
        filled[at] = filled[at - 1]
    return filled, [f"Rows with no date ({len(dittos):,}) take that of the row above."]
