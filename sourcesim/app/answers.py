"""The work behind each tab. Each function yields an answer, and then perhaps a fuller one."""

from __future__ import annotations

import math
import shlex
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import tomli_w

import sourcesim
from sourcesim.analysis.backtesting import summary as backtest_summary
from sourcesim.analysis.fitting import summary as fit_summary
from sourcesim.analysis.model_view import view_for
from sourcesim.analysis.network.sites import network_of, reference_sites
from sourcesim.analysis.replenishment import report as order_report
from sourcesim.analysis.reporting import comparison_tables
from sourcesim.analysis.reporting.formatting import Units, percent
from sourcesim.analysis.reporting.page import Table
from sourcesim.analysis.reservation.today import season_number, with_latest_price
from sourcesim.analysis.reservation.wording import basis_of, length_of, units_of
from sourcesim.analysis.term import load_term, planned_and_played
from sourcesim.app import charts, fields, forms
from sourcesim.app.charts import Chart
from sourcesim.app.fields import FILE_FIELDS, FieldError, values_of
from sourcesim.app.forms import Document, Request
from sourcesim.errors import Note, SourcesimError
from sourcesim.policies.catalogue import catalogue_for
from sourcesim.scenarios.base import histories_of
from sourcesim.scenarios.overrides import overridden
from sourcesim.scenarios.reservation.scenario import Reservation
from sourcesim.sim.parallel.workers import Progress
from sourcesim.sim.reservation.sample_paths import PathSampler

# One seed for every answer, so that a change on the page is never a change of draws.
SEED = 1
REPLICATIONS = 2000
_NETWORK_REPLICATIONS = 500
_FAN_PATHS = 1000
_FAN_PERIODS = 400
_MOST_ROWS = 100
_POOR_SERVICE = 0.8
_SIZE = f"--seed {SEED} --replications"


@dataclass(frozen=True)
class Answer:
    """What a tab shows.

    `figures` are those that a pinned answer is compared by; a name that ends in % marks a share.
    `result` can `save` its files. `command` repeats it from `inputs`, which are texts or files.
    """

    lead: Sequence[str]
    notes: Sequence[str] = ()
    tables: Sequence[Table] = ()
    charts: Sequence[Chart] = ()
    order: Sequence[str] = ()
    figures: dict[str, float] = field(default_factory=dict)
    result: Any = None
    inputs: dict[str, str | Path] = field(default_factory=dict)
    command: str = ""
    files: dict[str, bytes] = field(default_factory=dict, init=False)


Work = Callable[[Request, Progress], Iterator[Answer]]


def offers(request: Request, progress: Progress) -> Iterator[Answer]:
    """The decision first, and then the break-even prices, which take several times as long."""
    progress("Reading", 0, 1)
    today = values_of(fields.TODAY, request.entries, "today.")
    term = today.pop("term", None)
    usage = today.pop("demand", None)
    document = forms.buyer_document(request)
    # The fields of today's state stand for these keys.
    document = overridden(document, dict.fromkeys(("inventory.initial", "inventory.pipeline")), "")
    if term is None and forms.at(document, "horizon.periods"):
        document = _without_horizon(document)
    loaded = load_term(document, None if term == forms.at(document, "horizon.periods") else term)
    assert isinstance(loaded, Reservation)
    state = _state(loaded, today)
    started = planned_and_played(loaded, None, state)[0] if loaded.horizon else loaded
    assert isinstance(started, Reservation)
    keys = started.to_dict()
    if started.index_memory and started.previous_prices:
        keys["spot"]["previous"] = list(started.previous_prices[-started.index_memory - 1 :])
    scenario = sourcesim.load(keys)
    assert isinstance(scenario, Reservation)
    # What the files' panels say of each history is not said again.
    notes = [note for note in scenario.notes if note not in loaded.notes or _is_slip(note, loaded)]
    if usage is not None and scenario.inventory.storable:
        raise FieldError("counts only for goods that cannot be stored", key="today.demand")
    if not scenario.inventory.storable:
        state["demand"] = _usual_usage(scenario, state) if usage is None else usage
    frame = Answer((), notes, inputs={"scenario.toml": tomli_w.dumps(keys)})
    size: dict[str, Any] = {"replications": REPLICATIONS, "seed": SEED, "progress": progress}
    if not scenario.contracts:
        yield _spot_alone(scenario, state, frame, size)
        return
    quick = sourcesim.compare_offers(scenario, break_even=False, **size)
    best = quick.best.outcome
    assert best is not None
    signed = scenario.signing([index for index, amount in enumerate(best.commitment) if amount])
    # An offer that is not worth signing has the curve of no contract, and would hide it.
    totals = {
        each.name: each.outcome.runs.totals
        for each in quick.choices
        if each.outcome and (each is quick.without or any(each.outcome.commitment))
    }
    row = quick.table.set_index("name").iloc[quick.choices.index(quick.best)]
    own_notes = [note for note in quick.notes if note not in scenario.notes]
    answer = replace(
        frame,
        notes=[*notes, *own_notes, *_poor_service(row["fill_rate"])],
        charts=_buyer_charts(scenario, totals, quick.best.name, quick.experiment.periods),
        order=_order(signed, best.policy, state),
        figures={
            "Volume reserved": sum(best.commitment),
            f"Expected {basis_of(scenario)}": best.value,
            "Saving against no contract": row["saving"],
            "Bad case, 1 in 20": row["bad_cost"],
            "Fill rate %": row["fill_rate"],
        },
        command=f"sourcesim value scenario.toml --offers {_SIZE} {REPLICATIONS}",
    )
    yield replace(answer, lead=quick.headline, tables=[quick.side_by_side()], result=quick)
    full = sourcesim.compare_offers(scenario, **size)
    yield replace(answer, lead=full.headline, tables=[full.side_by_side()], result=full)


def _poor_service(fill_rate: float) -> list[str]:
    """The cheapest plan may be to go short, which a buyer seldom means."""
    if not fill_rate < _POOR_SERVICE:
        return []
    problem = f"This plan meets only {percent(fill_rate, 0)} of usage on time"
    return [Note(problem, fix="check costs.shortage, and any limit on stock or supply.")]


def _is_slip(note: str, scenario: Reservation) -> bool:
    return all(note not in use.notes for use in histories_of(scenario).values())


def _without_horizon(document: Document) -> Document:
    gone = ["horizon", "shocks", "inventory.initial", "inventory.pipeline"]
    if forms.at(document, "spot.volatility") is None:
        gone.append("spot.initial")
    return overridden(document, dict.fromkeys(gone), "")


def _state(scenario: Reservation, today: dict[str, Any]) -> dict[str, Any]:
    """Today's state, with the last or usual price, no stock and the next season by default."""
    history = histories_of(scenario).get("spot")
    law = scenario.spot.law
    usual = history.recent[-1] if history else float(f"{float(law.quantile(0.5)):.4g}")
    state = {"price": scenario.spot.first_price or usual, **today}
    if scenario.inventory.storable:
        state.setdefault("inventory", 0)
    if scenario.season_count > 1 and not scenario.demand.drifts:
        # Today is just after the last price, or else just after the last usage.
        used = histories_of(scenario).get("demand")
        season = used.next_season if used else None
        if history:
            season = with_latest_price(scenario, {"price": "latest"}).get("season", season)
        state.setdefault("season", scenario.demand.initial_season if season is None else season)
    return state


def _usual_usage(scenario: Reservation, state: dict[str, Any]) -> float:
    if scenario.demand.is_smoothed:
        return float(scenario.demand.opening_forecast().mean(1))
    if "season" in state:
        return scenario.demand.season_laws[season_number(scenario, state["season"])].mean
    return scenario.mean_demand


def _order(scenario: Reservation, policy: Any, state: dict[str, Any]) -> list[str]:
    advice = sourcesim.advise(scenario, policy, **state)
    if "demand" not in state:
        return [advice.answer, *advice.reasons]
    usage = units_of(scenario).quantity(state["demand"])
    return [advice.answer, f"This is for a usage of {usage}.", *advice.reasons]


def _spot_alone(
    scenario: Reservation, state: dict[str, Any], frame: Answer, size: dict[str, Any]
) -> Answer:
    policy = catalogue_for(scenario).recommended(scenario)
    result = sourcesim.compare(scenario, [policy], **size)
    best = result.reference
    fill_rate = math.nan if (rate := best.metrics["fill_rate"]) is None else rate
    return replace(
        frame,
        notes=[*frame.notes, *_poor_service(fill_rate)],
        lead=result.headline,
        charts=_buyer_charts(
            scenario, {forms.NO_CONTRACT: best.runs.totals}, "", best.runs.periods
        ),
        order=_order(scenario, best.policy, state),
        figures={
            "Volume reserved": 0,
            f"Expected {basis_of(scenario)}": best.value,
            "Bad case, 1 in 20": best.risk.var,
            "Fill rate %": fill_rate,
        },
        result=result,
        command=f"sourcesim run scenario.toml --policy {policy} {_SIZE} {REPLICATIONS}",
    )


def _buyer_charts(
    scenario: Reservation, totals: dict[str, Any], best: str, periods: int
) -> list[Chart]:
    units = units_of(scenario)
    sampler = PathSampler(scenario, SEED, range(_FAN_PATHS), min(periods, _FAN_PERIODS))
    paths = np.vstack([block.prices for block in sampler.blocks(0)])
    pairs = zip(scenario.source_names, scenario.contracts, strict=False)
    prices = {name: offer.price for name, offer in pairs if offer.price is not None}
    names = [forms.NO_CONTRACT, *scenario.source_names[:-1], forms.BEST_MIX]
    cost = units.of_money(f"Cost of {length_of(scenario, periods)}")
    drawn = [charts.distributions(totals, best, names, cost)]
    if np.ptp(paths):
        period = scenario.period or "period"
        drawn.append(charts.price_fan(paths, prices, names, period, units.of_price("Spot price")))
    return drawn


def reading(slot: str, request: Request, progress: Progress) -> Iterator[Answer]:
    """How a price or usage file was read, and then which model its own history favours."""
    progress("Reading", 0, 1)
    options = values_of(FILE_FIELDS[slot], request.entries, f"file.{slot}.")
    kind = "price" if slot == "spot" else "demand"
    fit = sourcesim.fit(request.files[slot], kind, request.entries.get("period") or None, **options)
    chart = charts.history(fit.series, fit.period)
    yield Answer(fit_summary.headline(fit._fitted, None), fit.warnings, charts=[chart])
    progress("Testing both models", 0, 1)
    yield Answer(fit.headline, fit.warnings, charts=[chart])


def backtest(request: Request, progress: Progress) -> Iterator[Answer]:
    progress("Reading", 0, 1)
    if not request.files:
        raise SourcesimError(
            "There is no history to replay", fix="drop a price or usage file on the Offers tab"
        )
    options = values_of(fields.BACKTEST, request.entries, "backtest.")
    document = _without_horizon(forms.buyer_document(request))
    if reprice := options.pop("reprice", None):
        document["contracts"] = [offer | {"reprice": reprice} for offer in document["contracts"]]
    scenario = sourcesim.load(document)
    policy = catalogue_for(scenario).recommended(scenario)
    result = sourcesim.backtest(scenario, [policy], seed=SEED, progress=progress, **options)
    trace = result.trace
    name = trace["policy"].iloc[0]
    own = trace[trace["policy"] == name].set_index("date")
    years = result.years.pivot(index="year", columns="policy", values="cost_per_unit")
    units = Units(result.scenario.unit, result.scenario.currency)
    saved = own[["saving"]].cumsum().set_axis([name], axis=1)
    inputs: dict[str, str | Path] = {}
    for slot, path in request.files.items():
        document[slot]["history"] = _named(path, inputs)
    row = result.table.loc[name]
    flags = "".join(f" --{option} {value}" for option, value in options.items())
    yield Answer(
        result.headline,
        result.notes,
        [backtest_summary.main_table(result), backtest_summary.year_table(result)],
        [
            charts.lines("Saving so far, against spot", saved, "", units.of_money("Saving")),
            charts.lines(
                "Each year's cost of a unit", years.rename(index=str), "", units.of_price("Cost")
            ),
        ],
        figures={
            "Cost of a unit": float(row["cost_per_unit"]),
            "Saving against spot": float(row["saving"]),
            "Fill rate %": float(row["fill_rate"]),
        },
        result=result,
        inputs={"scenario.toml": tomli_w.dumps(document), **inputs},
        command=f"sourcesim backtest scenario.toml --policy {policy} --seed {SEED}{flags}",
    )


def _named(path: Path, inputs: dict[str, str | Path]) -> str:
    """Add a file to the inputs, under a name that no other has."""
    name = path.name
    while name in inputs or name in ("scenario.toml", "command.txt"):
        name = f"other-{name}"
    inputs[name] = path
    return name


def network(request: Request, progress: Progress) -> Iterator[Answer]:
    progress("Reading", 0, 1)
    keys = sourcesim.load(forms.network_document(request)).to_dict()
    result = sourcesim.compare(
        keys, None, _NETWORK_REPLICATIONS, seed=SEED, budgeted=True, progress=progress
    )
    progress("Summing up", 0, 1)
    scenario = network_of(result)
    sites = reference_sites(result)
    period = scenario.period or "period"
    graph = scenario.graph
    drawn = [charts.network(sites, list(zip(graph.senders, graph.receivers, strict=True)))]
    if (path := result.frames.get("shock_path")) is not None:
        unmet = path.pivot(index="period", columns="site", values="unmet")
        unmet = unmet[unmet.sum().nlargest(6).index]
        drawn.append(charts.lines("Through the shock", unmet, period.capitalize(), "Unmet demand"))
    else:
        cover = sites[["cover"]].nlargest(30, "cover").set_axis(["Stock"], axis=1)
        drawn.append(charts.stacked_bars("Cover", cover, f"{period.capitalize()}s of flow", None))
    view = view_for(scenario)
    yield Answer(
        result.headline,
        comparison_tables.notes(result),
        [*view.tables(result), comparison_tables.main_table(result)],
        drawn,
        figures={
            f"Expected {view.basis(scenario)}": result.reference.value,
            "Stock at all sites": float(sites["stock"].sum()),
            "Lowest fill rate %": float(sites["fill_rate"].min()),
        },
        result=result,
        inputs={"scenario.toml": tomli_w.dumps(keys)},
        command=f"sourcesim run scenario.toml {_SIZE} {_NETWORK_REPLICATIONS}",
    )


def order_list(request: Request, progress: Progress) -> Iterator[Answer]:
    if "items" not in request.files:
        raise FieldError("A sheet of items is needed", key="file.items")
    entries = request.entries
    options = values_of(fields.ORDER_LIST, entries, "orders.")
    if "holding_share" in options:
        options["holding_share"] = f"{100 * options['holding_share']:g}%/year"
    if "fill_rate" in options:
        options["fill_rate"] = f"{100 * options['fill_rate']:g}%"
    currency = options.pop("currency", None)
    inputs: dict[str, str | Path] = {}
    words = ["sourcesim", "replenish", _named(request.files["items"], inputs)]
    if sales := request.files.get("sales"):
        words += ["--demand", _named(sales, inputs)]
        of_sales = values_of(FILE_FIELDS["sales"], entries, "file.sales.")
        options |= {"demand_sheet" if key == "sheet" else key: v for key, v in of_sales.items()}
    options |= values_of(FILE_FIELDS["items"], entries, "file.items.")
    changes = {"currency": currency} if currency else {}
    result = sourcesim.replenish(
        request.files["items"], None, sales, changes=changes, progress=progress, **options
    )
    words += [*_flags(options), *(["--set", f"currency={currency}"] if currency else [])]
    totals = result.totals
    yield Answer(
        result.headline,
        result.notes,
        [*order_report.tables(result, _MOST_ROWS), order_report.reading(result)],
        _stock_chart(result.table, result.period),
        figures={
            "Items to order": totals["to_order"],
            "Value of the orders": totals["order_value"],
            "Cost of keeping stock": totals["stock_cost"],
            "Fill rate %": totals["fill_rate"] or math.nan,
        },
        result=result,
        inputs=inputs,
        command=shlex.join(words),
    )


def _flags(options: dict[str, Any]) -> Iterator[str]:
    for name, value in options.items():
        if name == "day_first":
            yield "--day-first" if value else "--month-first"
            continue
        for each in value if isinstance(value, list) else [value]:
            yield from (f"--{name.replace('_', '-')}", str(each))


def _stock_chart(table: pd.DataFrame, period: str) -> list[Chart]:
    table = table[table["mean_demand"] > 0]
    first = (table["periods_of_cover"] - table["lead_time"]).nsmallest(20).index
    table = table.loc[first].set_index("item")
    if table.empty:
        return []
    cover = table[["on_hand", "on_order", "order"]].div(table["mean_demand"], axis=0)
    cover = cover.set_axis(["On hand", "On order", "Order now"], axis=1)
    levels = (table["order_up_to"] / table["mean_demand"]).rename("Level")
    title = "The items that run out first"
    return [charts.stacked_bars(title, cover, f"{period.capitalize()}s of demand", levels)]


WORK: dict[str, Work] = {
    "offers": offers,
    "spot": lambda request, progress: reading("spot", request, progress),
    "demand": lambda request, progress: reading("demand", request, progress),
    "backtest": backtest,
    "network": network,
    "orders": order_list,
}
