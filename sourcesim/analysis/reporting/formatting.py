"""Numbers as people read them."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

NO_VALUE = "-"
# Exact values are iterated and summed to about this share of their size.
NOISE = 1e-6


def number(value: float | None, digits: int = 4, like: float | None = None) -> str:
    """At least `digits` significant digits; or the decimals and suffix that `like` would get."""
    if value is None or math.isnan(value):
        return NO_VALUE
    if math.isinf(value):
        return "unlimited"
    size = abs(like or value)
    if size >= 1e15 or 0 < size < 1e-5:
        return f"{value:.{digits - 1}e}"
    scales = ((1e12, "T"), (1e9, "G"), (1e6, "M"))
    unit, suffix = next((scale for scale in scales if size >= scale[0]), (1.0, ""))
    decimals = max(digits - 1 - math.floor(math.log10(size / unit)), 0) if size else 0
    return f"{round(value / unit, decimals) + 0:,.{decimals}f}{suffix}"


def amount(value: float | None, digits: int = 4) -> str:
    """A quantity or price, without the decimals that it does not need."""
    return re.sub(r"(\.\d*[1-9])0+(?=\D*$)|\.0+(?=\D*$)", r"\1", number(value, digits))


def amounts(values: Sequence[float]) -> str:
    return " + ".join(map(amount, values)) or NO_VALUE


def with_margin(value: float, margin: float, digits: int = 4) -> str:
    if math.isnan(margin):
        return number(value, digits)
    return f"{number(value, digits)} ±{number(margin, digits, like=value or margin)}"


def percent(share: float | None, decimals: int = 1) -> str:
    return NO_VALUE if share is None or math.isnan(share) else f"{share:.{decimals}%}"


def listed(words: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def denoised(difference: float, scale: float) -> float:
    """A difference of two figures of this size, or 0 if it is within their numerical error."""
    return 0.0 if abs(difference) <= NOISE * abs(scale) else difference


@dataclass(frozen=True)
class Units:
    """The user's words for quantities and money. Without them, figures stand bare.

    Examples
    --------
    >>> units = Units("t", "EUR")
    >>> units.quantity(37.5), units.money(46487.2), units.price(1050)
    ('37.5 t', '46,487 EUR', '1,050 EUR/t')
    >>> Units(currency="$").money(-12.5, 3), Units().quantity(40)
    ('-$12.5', '40 units')
    """

    unit: str | None = None
    currency: str | None = None

    def quantity(self, value: float, bare: bool = False) -> str:
        """`bare` leaves out the word "units" where the user has named no unit."""
        text = amount(value)
        if self.unit:
            return f"{text} {self.unit}"
        return text if bare else f"{text} unit{'s' * (text != '1')}"

    def money(self, value: float, digits: int = 4) -> str:
        return self._in_currency(number(value, digits) if value else "0")

    def price(self, value: float, digits: int = 4) -> str:
        text = self._in_currency(amount(value, digits))
        return f"{text}/{self.unit}" if self.unit and self.currency else text

    def of_money(self, label: str) -> str:
        """An axis label or a title, with the currency."""
        return f"{label} ({self.currency})" if self.currency else label

    def of_price(self, label: str) -> str:
        if self.unit and self.currency:
            return f"{label} ({self.currency}/{self.unit})"
        return self.of_money(label)

    def of_quantity(self, label: str) -> str:
        return f"{label} ({self.unit or 'units'})"

    @property
    def in_currency(self) -> str:
        """The words that end a caption's phrase, as in "cost a week, in EUR"."""
        return f", in {self.currency}" if self.currency else ""

    def _in_currency(self, text: str) -> str:
        if not self.currency:
            return text
        if len(self.currency) == 1 and unicodedata.category(self.currency) == "Sc":
            return f"{'-' * text.startswith('-')}{self.currency}{text.removeprefix('-')}"
        return f"{text} {self.currency}"
