"""A backtest in words and tables."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

from sourcesim.analysis.reporting.formatting import NO_VALUE, number, percent
from sourcesim.analysis.reporting.page import Table
from sourcesim.scenarios.history.resampling import period_label

if TYPE_CHECKING:
    from sourcesim.analysis.backtesting.result import Backtest

BASELINE = "spot-only"


def headline(test: Backtest) -> list[str]:
    rows = _rows(test)
    periods = test._schedule.periods
    best = min(rows.values(), key=lambda row: row["cost"])
    span = f"From {period_label(periods[0])} to {period_label(periods[-1])}"
    sentences = [
        f"{span}, {best['policy']} was cheapest: {number(best['cost_per_unit'])} a unit"
        f"{_against_spot(best)}."
    ]
    optimal = rows.get("optimal")
    if optimal and (extra := optimal["cost"] - best["cost"]) > 1e-9 * abs(best["cost"]):
        sentences.append(
            f"The optimal policy cost {number(extra, 3)} more than that{_against_spot(optimal)}. "
            "It is optimal for the model fitted to the past, not for what came next."
        )
    if not math.isnan(test.bound):
        least = number(test._per_unit(test.bound))
        sentences.append(f"With perfect foresight, a unit would have cost at least {least}.")
    return sentences


def main_table(test: Backtest) -> Table:
    schedule = test._schedule
    unit = test.scenario.period or "period"
    rows = [
        [
            name,
            number(row["cost_per_unit"]),
            NO_VALUE if name == BASELINE else number(row["saving"], 3),
            NO_VALUE if name == BASELINE else percent(row["saving_percent"] / 100),
            f"{number(row['worst_year_cost_per_unit'], 3)} ({row['worst_year']})",
            NO_VALUE if name == BASELINE or row["years_lost"] is None else str(row["years_lost"]),
            percent(row["over_bound_percent"] / 100),
        ]
        for name, row in _rows(test).items()
    ]
    whole = len(test._years[1])
    years = f"of {whole} whole years" if whole else "counting parts of years"
    past = f"the last {schedule.window:,} {unit}s" if schedule.window else "all of the past"
    every = f"{schedule.renew:,} {unit}s" if schedule.renew > 1 else unit
    return Table(
        "Policies side by side",
        ["Policy", "Per unit", "Saving", "Share", "Worst year", "Lost", "Over bound"],
        rows,
        f"Saving: against {BASELINE}, over all {len(schedule.periods):,} {unit}s. Worst year: the "
        f"highest cost per unit. Lost: years dearer than {BASELINE}, {years}. Bound: perfect "
        f"foresight. Fitted to {past} and reserved anew every {every}. Opening and closing stock "
        "count at the spot price.",
    )


def year_table(test: Backtest) -> Table:
    names = list(test._traces)
    whole = test._years[1]
    costs = test.years.pivot(index="year", columns="policy", values="cost_per_unit")[names]
    typical = float(costs.abs().median().median())
    rows = [
        [f"{year}{'' if year in whole else ' (part)'}", *(number(c, like=typical) for c in row)]
        for year, row in zip(costs.index, costs.to_numpy(), strict=True)
    ]
    caption = "Stock that is carried from one year to the next counts at the spot price."
    return Table("Cost per unit, year by year", ["Year", *names], rows, caption)


def _rows(test: Backtest) -> dict[str, dict[str, Any]]:
    return {name: test._row(name) for name in test._traces}


def _against_spot(row: dict[str, Any]) -> str:
    if not row["saving"] or math.isnan(row["saving"]):
        return ""
    size = f"{number(abs(row['saving']), 3)} ({percent(abs(row['saving_percent']) / 100)})"
    return (
        f", a {'saving' if row['saving'] > 0 else 'loss'} of {size} against buying spot as you go"
    )
