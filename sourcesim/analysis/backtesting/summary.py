"""A backtest in words and tables."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

from scipy import special

from sourcesim._shared import counted
from sourcesim.analysis.reporting.formatting import NO_VALUE, denoised, number, percent
from sourcesim.analysis.reporting.page import Table
from sourcesim.analysis.reservation.wording import units_of
from sourcesim.scenarios.history.resampling import period_label

if TYPE_CHECKING:
    from sourcesim.analysis.backtesting.result import Backtest

BASELINE = "spot-only"
# Where `spot-only` keeps one level through the seasons, this is what a sensible buyer does.
SEASONAL_BASELINE = "as-you-go"
# A smaller saving would be shown as 0.0%.
_LEAST_SHARE = 5e-4


def headline(test: Backtest) -> list[str]:
    rows = _rows(test)
    units = units_of(test.scenario)
    periods = test._schedule.periods
    best = min(rows.values(), key=lambda row: row["cost"])
    span = f"From {period_label(periods[0])} to {period_label(periods[-1])}"
    sentences = [
        f"{span}, {best['policy']} was cheapest: {_per_unit(test, best['cost'])}"
        f"{_against_spot(test, best)}."
    ]
    advised = rows.get("optimal") or rows.get("look-ahead")
    if advised and (extra := denoised(advised["cost"] - best["cost"], best["cost"])):
        why = "is optimal for" if advised["policy"] == "optimal" else "was tuned to"
        sentences.append(
            f"The {advised['policy']} policy cost {units.money(extra, 3)} more than that"
            f"{_against_spot(test, advised)}. It {why} the model fitted to the past, not "
            f"{why.split()[-1]} what came next."
        )
    sentences += _bad_terms(test, (advised or best)["policy"])
    if not math.isnan(test.bound):
        least = _per_unit(test, test.bound)
        sentences.append(f"With perfect foresight, it would have cost at least {least}.")
    return sentences


def _per_unit(test: Backtest, cost: float) -> str:
    units = units_of(test.scenario)
    each = test._per_unit(cost)
    return units.price(each) if units.unit and units.currency else f"{units.money(each)} a unit"


def _bad_terms(test: Backtest, policy: str) -> list[str]:
    exceeded = test.forecasts.loc[test.forecasts["policy"] == policy, "exceeded"]
    term = "year" if test._schedule.renew == test.scenario.year and test.scenario.period else "term"
    count = int(exceeded.sum())
    sentence = (
        f"Under {policy}, the 1-in-20 bad {term} that was forecast at each renewal was exceeded in "
        f"{count} of {counted(len(exceeded), term)}."
    )
    if count and special.bdtrc(count - 1, len(exceeded), 0.05) < 0.05:
        sentence += " That is too often for chance, so the risk figures are too mild."
    return [sentence] if len(exceeded) else []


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
        stacks=True,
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


def _against_spot(test: Backtest, row: dict[str, Any]) -> str:
    rows = _rows(test)
    baseline = rows.get(SEASONAL_BASELINE) or rows.get(BASELINE)
    if baseline is None or not (saving := denoised(baseline["cost"] - row["cost"], row["cost"])):
        return ""
    size = units_of(test.scenario).money(abs(saving), 3)
    share = abs(saving / (baseline["cost"] or math.nan))
    if share < _LEAST_SHARE:
        return ", which is about the same as buying spot as you go"
    direction = "saving" if saving > 0 else "loss"
    return f", a {direction} of {size} ({percent(share)}) against buying spot as you go"
