"""Reading figures back out of what the product prints, whatever the words around them."""

import re
from typing import NamedTuple

_SUFFIXES = {"": 1, "M": 1e6, "G": 1e9, "T": 1e12}
_FIGURE = re.compile(r"(?<![\w.])(-?\d+(?:,\d{3})*)(?:\.(\d+))?([MGT]\b)?")


class Figure(NamedTuple):
    """A printed number, and what its last digit is worth."""

    value: float
    last_digit: float

    def shows(self, value):
        return abs(self.value - value) <= 0.5001 * self.last_digit


def figures_in(text):
    found = []
    for whole, decimals, suffix in _FIGURE.findall(text):
        unit = _SUFFIXES[suffix]
        value = float(f"{whole.replace(',', '')}.{decimals}")
        found.append(Figure(value * unit, unit / 10 ** len(decimals)))
    return found


def assert_shows(text, *values):
    """The values are all in the text, in this order, each rounded as printed."""
    remaining = iter(figures_in(text))
    for value in values:
        assert any(figure.shows(value) for figure in remaining), f"{value} is not in: {text}"


def assert_cells(cells, values):
    """Each cell opens with its value, or is a dash where the value is None."""
    for cell, value in zip(cells, values, strict=True):
        if value is None:
            assert cell == "-"
        else:
            assert figures_in(cell)[0].shows(value), f"{cell} is not {value}"


def rows_of(table):
    """A table's cells, by the row's first cell and the column's heading."""
    return {row[0]: dict(zip(table.columns, row, strict=True)) for row in table.rows}
