"""Reading figures back out of what the product prints, whatever the words around them."""

import re
from difflib import SequenceMatcher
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


def missing_figures(quotation, output):
    """The figures of a quotation that the output does not have, in that order."""
    printed, missing = figures_in(output), []
    for figure in figures_in(quotation):
        if figure in printed:
            printed = printed[printed.index(figure) + 1 :]
        else:
            missing.append(figure.value)
    return missing


def requoted(quotation, output):
    """The lines of the output that are most like the quotation. A line of dots marks a cut."""
    lines = [f"{line.rstrip()}\n" for line in output.splitlines()]

    def closest(passage):
        def likeness(candidate):
            return SequenceMatcher(None, passage.split(), candidate.split(), False).ratio()

        if passage in "".join(lines):
            return passage
        longest = 2 * passage.count("\n") + 2
        candidates = (
            "".join(lines[first : first + count])
            for first, line in enumerate(lines)
            for count in range(1, longest + 1)
            if line.strip()
        )
        return max(candidates, key=likeness, default="")

    return "...\n".join(map(closest, re.split(r"(?m)^\.\.\.\n", quotation)))
