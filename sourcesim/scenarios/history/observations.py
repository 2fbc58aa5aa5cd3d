"""A history as it was read, before any resampling."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sourcesim._shared import counted
from sourcesim.errors import DataError, option
from sourcesim.scenarios.history.frequency import spacing_of
from sourcesim.scenarios.history.options import History, Kind
from sourcesim.scenarios.history.reader import vocabulary
from sourcesim.scenarios.history.reader.date_parser import SURE, readings_of
from sourcesim.scenarios.validation import LARGEST_NUMBER

Span = tuple[pd.Timestamp | None, pd.Timestamp | None]
NOT_DEMAND = "with a movement that is not demand"
COPIED = "copied from another row"
_METERED = vocabulary.Vocabulary("meter reading zahlerstand out issue abgang")
_INSTANT = pd.Timedelta(1, "ns")


@dataclass(frozen=True, eq=False)
class Observations:
    """The values of one column of a history, and an account of how they were read.

    `rows` is in order of time, with NaN where a row had no value. Its index holds the dates, or
    positions if there are none. `skipped` maps each reason to the lines it applies to. `clues` are
    headers and titles that may say whether this is a price or a demand, the best evidence first.
    `reach` has `since` and `until` where the file goes on beyond them, so that the rows are known
    to be complete. `file_span` is the time that the file covers, if `where` chose only some rows.
    `unit` is the period that rows with no dates are numbered by, as in "Week 3".
    """

    rows: pd.Series[float]
    origin: str
    column: str
    date_column: str | None
    skipped: dict[str, list[int]]
    clues: Sequence[str]
    notes: Sequence[str]
    reach: Span
    file_span: Span = (None, None)
    unit: str | None = None

    @property
    def values(self) -> pd.Series[float]:
        return self.rows.dropna()

    @property
    def skipped_count(self) -> int:
        return sum(map(len, self.skipped.values()))

    @property
    def span(self) -> tuple[str, str] | tuple[None, None]:
        """The first and last date in ISO form, with the time if the rows have times."""
        dates = self.values.index
        if not isinstance(dates, pd.DatetimeIndex):
            return None, None
        length = 10 if dates.is_normalized else 16
        return dates[0].isoformat()[:length], dates[-1].isoformat()[:length]

    def likely_kind(self) -> tuple[Kind, str]:
        """Price or demand, and on what evidence."""
        return likely_kind(self.clues, self.values)

    def account(self) -> list[str]:
        """What was read and skipped, in sentences."""
        first, last = self.span
        dates = f"from {first} to {last}" if first else "in order, with no dates"
        sentences = [f"Read {len(self.values):,} values of {self.column!r} {dates}."]
        if self.skipped:
            reasons = "; ".join(
                f"{len(lines):,} {reason} (line {lines[0]}{', ...' * (len(lines) > 1)})"
                for reason, lines in self.skipped.items()
            )
            sentences.append(f"Skipped {counted(self.skipped_count, 'row')}: {reasons}.")
        return sentences


def likely_kind(clues: Sequence[str], values: pd.Series[float]) -> tuple[Kind, str]:
    for place, clue in enumerate(clues):
        # A header's "ct/kWh" is a price, and its "kWh" alone is an amount.
        is_per_unit = not place and vocabulary.ENERGY.opens(re.split(r"/| per ", clue + "/")[1])
        is_price = vocabulary.PRICE.within(clue) or is_per_unit
        is_metered = not place and (vocabulary.ENERGY.within(clue) or _METERED.within(clue))
        if is_price or is_metered or vocabulary.DEMAND.within(clue):
            evidence = "the file's name or titles" if place else "its header"
            return ("price" if is_price else "demand"), f"going by {evidence}"
    if (values % 1 == 0).all() and (values >= 0).all():
        return "demand", "since all values are whole numbers"
    return "price", "since nothing says otherwise"


def observed(
    rows: pd.DataFrame,
    options: History,
    origin: str,
    column: str,
    date_column: str | None,
    clues: Sequence[str],
    notes: Sequence[str],
) -> Observations:
    """Observations from a frame with `line`, `value`, `skipped` (a reason) and perhaps `date`."""
    if "date" not in rows and (options.since or options.until):
        raise DataError(
            "has no dates, so since and until cannot apply", fix="leave them out", origin=origin
        )
    marks = pd.to_numeric(pd.Series(options.missing, dtype=object), errors="coerce").dropna()
    rows.loc[(rows["skipped"] == "") & rows["value"].isin(marks), "skipped"] = "marked as missing"
    rows.loc[rows["skipped"] != "", "value"] = np.nan
    if rows["value"].isna().all():
        raise DataError(
            f"{column!r} has no numbers in the rows chosen", fix="check the file", origin=origin
        )
    for line in rows.loc[rows["value"].abs() > LARGEST_NUMBER, "line"]:
        raise DataError(
            f"line {line}: is beyond ±{LARGEST_NUMBER:g}", fix="mend the number", origin=origin
        )
    reasons = rows[rows["skipped"] != ""].groupby("skipped", sort=False)["line"]
    skipped = {str(reason): lines.tolist() for reason, lines in reasons}
    if "date" in rows:
        usable = rows["date"].notna() & ~rows["skipped"].isin([COPIED, NOT_DEMAND])
        series = rows[usable].set_index("date")["value"].sort_index(kind="stable")
    else:
        series = rows["value"].loc[: rows["value"].last_valid_index()].reset_index(drop=True)
    reach = rows.attrs.get("reach", (None, None))
    return Observations(series, origin, column, date_column, skipped, clues, notes, reach)


def from_series(series: pd.Series[float], options: History) -> Observations:
    """A pandas Series, dated if its index holds dates or periods."""
    name = str(series.name or "values")
    index = series.index
    values = pd.to_numeric(series, errors="coerce").to_numpy(float, na_value=np.nan)
    rows = pd.DataFrame({"line": range(1, len(values) + 1), "value": values})
    rows["skipped"] = np.where(np.isfinite(values), "", "with no value").astype(object)
    if index.inferred_type in ("string", "date", "datetime"):
        moments = [readings_of(str(label)).get(SURE) for label in index]
        index = pd.DatetimeIndex(moments) if any(moments) else index
    index = index.to_timestamp() if isinstance(index, pd.PeriodIndex) else index
    if isinstance(index, pd.DatetimeIndex):
        rows["date"] = index.tz_localize(None).as_unit("s")
        rows.loc[rows["date"].isna(), "skipped"] = "with no date"
        rows = within_dates(rows, options, options.history)
    dated = "index" if "date" in rows else None
    return observed(rows, options, options.history, name, dated, [name], [])


def within_dates(rows: pd.DataFrame, options: History, origin: str) -> pd.DataFrame:
    """The rows from `since` to `until`, both included. Those with no date stay, to be counted."""
    start, end = _span_wanted(options, origin)
    dates = rows["date"]
    never = pd.Series(False, rows.index)
    early = dates < start if start else never
    late = dates > end if end else never
    outside = early | late
    if dates.notna().any() and dates[~outside].isna().all():
        raise DataError(
            "no row is within since and until",
            fix=f"the dates run from {dates.min():%Y-%m-%d} to {dates.max():%Y-%m-%d}",
            origin=origin,
        )
    kept = rows[~outside].copy()
    kept.attrs["reach"] = (start if early.any() else None, end if late.any() else None)
    return kept


def span_covered(dates: pd.DatetimeIndex, options: History, origin: str) -> Span:
    """The time that a file covers: up to one step beyond its dates, within `since` and `until`."""
    # A mistyped year would add years of empty periods.
    if len(dates) < 2 or (dates[1:] - dates[:-1]).max() > (dates[-1] - dates[0]) / 2:
        return None, None
    step = spacing_of(dates, "demand").step
    start = dates[0] - step + _INSTANT
    end = dates[-1] + step - _INSTANT
    since, until = _span_wanted(options, origin)
    return max(start, since or start), min(end, until or end)


def _span_wanted(options: History, origin: str) -> Span:
    return (
        _bound(options.since, "since", origin).start_time if options.since else None,
        _bound(options.until, "until", origin).end_time if options.until else None,
    )


def _bound(text: str, key: str, origin: str) -> pd.Period:
    try:
        if text[:4].isdecimal() and SURE in readings_of(text):
            return pd.Period(text)
    except ValueError:
        pass
    raise DataError(
        f"{option(key)} must be like 2020, 2020-03 or 2020-03-31, not {text!r}", origin=origin
    )
