"""The reservation model's own plots."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from sourcesim._shared import Array
from sourcesim.analysis.comparison import Comparison
from sourcesim.analysis.model_view import view_for
from sourcesim.analysis.reporting.plot_style import (
    CONTRACT_COLOURS,
    LINE_STYLES,
    MEANINGS,
    axes_for,
    colour,
    label,
    legend_below,
    panels_for,
    policy_colour,
    readable_ticks,
    require_result,
    styled,
)
from sourcesim.analysis.reservation.contract_value.capacity_risk import CapacityScan
from sourcesim.analysis.reservation.contract_value.desk import Desk
from sourcesim.analysis.reservation.today import season_number
from sourcesim.analysis.reservation.wording import units_of
from sourcesim.errors import PolicyError, SourcesimError
from sourcesim.policies.catalogue import catalogue_for
from sourcesim.policies.reservation.order_up_to import NEVER, OrderUpToPolicy
from sourcesim.scenarios.distributions.families import Discrete
from sourcesim.scenarios.reservation.scenario import Reservation
from sourcesim.sim.policy import Policy, fresh_copy
from sourcesim.sim.reservation.market_watch import MarketWatch
from sourcesim.sim.reservation.state import Conditions
from sourcesim.sim.reservation.state_factory import make_state
from sourcesim.sim.reservation.supply_terms import Terms
from sourcesim.sim.reservation.tracing import order_columns

TRACED_PERIODS = 120
_PERIODS_TO_PAIR = 100_000


def reservation_of(comparison: Comparison) -> Reservation:
    """The comparison's scenario, or an error if a user passed something else to a plot."""
    require_result(comparison, "Comparison", "compare")
    if not isinstance(comparison.scenario, Reservation):
        raise SourcesimError(
            f"this plot is for the reservation model, not the {comparison.scenario.model} model"
        )
    return comparison.scenario


@styled
def levels(
    comparison: Comparison, season: int | str | None = None, *, ax: Axes | None = None
) -> Figure:
    """Plot the stock position that each policy buys up to, against the spot price.

    For a policy that has no such level, it is the position reached from an empty store.

    Parameters
    ----------
    comparison : Comparison
        The result of `compare`.
    season : int or str, optional
        A season's number or a month's name; by default the first season of the run.
    ax : Axes, optional
        Where to draw; by default, on a new figure.

    Returns
    -------
    Figure

    Examples
    --------
    >>> import sourcesim
    >>> comparison = sourcesim.compare("mid", ["optimal", "spot-only"], 100, seed=1)
    >>> sourcesim.plots.levels(comparison).axes[0].get_xlabel()
    'Spot price'
    """
    scenario = reservation_of(comparison)
    units = units_of(scenario)
    law = scenario.spot.law
    contract_prices = [offer.price for offer in scenario.contracts if offer.price is not None]
    listed = isinstance(law, Discrete) and 1 < law.values.size <= 40
    ends = [*law.quantile([0.001, 0.999]), *contract_prices]
    room = 0.03 * (max(ends) - min(ends)) or 1
    prices = np.linspace(min(ends) - room, max(ends) + room, 241)
    prices = law.values if isinstance(law, Discrete) and listed else prices
    number = scenario.demand.initial_season if season is None else season_number(scenario, season)
    figure, axes = axes_for(ax)
    for index, (name, outcome) in enumerate(comparison.outcomes.items()):
        axes.plot(
            prices,
            _levels(scenario, outcome.policy, prices, number),
            color=policy_colour(index),
            linestyle=LINE_STYLES[index % 4],
            marker="o" if listed else None,
            markersize=3.5,
            linewidth=2,
            label=label(name),
        )
    for price in contract_prices:
        axes.axvline(price, color=MEANINGS["contract"], linewidth=1, label="contract price")
    axes.set(xlabel=units.of_price("Spot price"), ylabel=units.of_quantity("Order-up-to level"))
    readable_ticks(axes.xaxis, axes.yaxis)
    legend_below(figure, axes)
    return figure


def _levels(scenario: Reservation, policy: Policy, prices: Array, season: int) -> list[float]:
    terms = Terms.of(scenario, policy)

    def level(price: float) -> float:
        conditions = Conditions(1, season, price, (True,) * len(terms.prices), scenario.mean_demand)
        if watch := MarketWatch.of(scenario):
            conditions = watch.see(conditions)
        state = make_state(terms, conditions, 0.0, (0.0,) * max(terms.leads))
        if isinstance(policy, OrderUpToPolicy):
            found = policy.levels(state)[-1 if policy.terms.capacities[-1] else 0]
            return min(float(found), terms.storage) if abs(found) < -NEVER / 1e50 else np.nan
        try:
            return sum(terms.decide(fresh_copy(policy), state))
        except PolicyError:
            return np.nan

    return [level(price) for price in prices.tolist()]


@styled
def capacity_curve(
    comparison: Comparison, contract: int | None = None, *, ax: Axes | None = None
) -> Figure:
    """Plot expected cost and CVaR against one contract's capacity.

    The best built-in policy of the comparison is solved again at each capacity.

    Parameters
    ----------
    comparison : Comparison
        The result of `compare`.
    contract : int, optional
        Which contract, counted from 0; by default the one with the most reserved.
    ax : Axes, optional
        Where to draw; by default, on a new figure.

    Returns
    -------
    Figure

    Examples
    --------
    >>> import sourcesim
    >>> comparison = sourcesim.compare("mid", ["optimal", "spot-only"], 100, seed=1)
    >>> sourcesim.plots.capacity_curve(comparison).axes[0].get_ylabel()
    'Total cost of a run'
    """
    scenario, planned = reservation_of(comparison), comparison.planned
    assert isinstance(planned, Reservation)
    if not scenario.contracts:
        raise SourcesimError("the scenario has no contract whose capacity could vary")
    specs = catalogue_for(scenario).specs
    unsigned = ("spot-only", "as-you-go")
    usable = [o for o in comparison.outcomes.values() if o.name in specs and o.name not in unsigned]
    best = min(usable, key=lambda outcome: outcome.value, default=None)
    name = best.name if best else catalogue_for(scenario).suitable(scenario)[0]
    commitment = (best or comparison.reference).commitment
    contract = int(np.argmax(commitment)) if contract is None else contract
    experiment = comparison.experiment
    slow = bool(scenario.timed_terms)
    experiment = replace(
        experiment, replications=min(experiment.replications, 300 if slow else 10_000)
    )
    # Differences on many shared draws are as good as exact values that have a grid error.
    is_paired = bool(
        best and best.exact and best.exact.grid_error and commitment[contract] < np.inf
    )
    is_paired &= experiment.replications * experiment.periods >= _PERIODS_TO_PAIR
    desk = Desk(planned, experiment, name, evaluates=not is_paired)
    scan = CapacityScan(desk, best or comparison.reference, contract)
    points = scan.outcomes(scan.around(4 if slow else 7))
    names = list(comparison.outcomes)
    tint = policy_colour(names.index(name) if name in names else len(names))
    run = view_for(scenario).run_name(scenario, experiment.periods)
    figure, axes = axes_for(ax)
    means = [outcome.blended(0) for outcome in points.values()]
    if is_paired:
        anchor = points[commitment[contract]]
        luck = anchor.runs.totals.mean() - anchor.blended(0)
        means = [outcome.runs.totals.mean() - luck for outcome in points.values()]
    axes.plot(list(points), means, "o-", color=tint, label=f"expected, {name}")
    tails = [outcome.risk.cvar for outcome in points.values()]
    axes.plot(list(points), tails, "s--", color=tint, label="CVaR (worst 5%)")
    if commitment[contract] < np.inf:
        axes.axvline(
            commitment[contract], color=MEANINGS["contract"], linewidth=1, label="reserved"
        )
    source = f", {label(scenario.source_names[contract])}" if len(commitment) > 1 else ""
    axes.set_xlabel(units_of(scenario).of_quantity(f"Reserved capacity{source}"))
    axes.set_ylabel(units_of(scenario).of_money(f"Total cost of a {run}"))
    readable_ticks(axes.xaxis, axes.yaxis)
    legend_below(figure, axes)
    return figure


@styled
def traced_run(
    comparison: Comparison, policy: str | None = None, *, ax: Sequence[Axes] | None = None
) -> Figure:
    """Plot the first replication of a policy: the price, the orders by source, and the stock.

    Parameters
    ----------
    comparison : Comparison
        The result of `compare`.
    policy : str, optional
        The policy's name; by default the comparison's reference.
    ax : sequence of three Axes, optional
        Where to draw; by default, on a new figure.

    Returns
    -------
    Figure

    Examples
    --------
    >>> import sourcesim
    >>> comparison = sourcesim.compare("mid", ["optimal", "spot-only"], 100, seed=1)
    >>> sourcesim.plots.traced_run(comparison).axes[0].get_ylabel()
    'Price'
    """
    scenario = reservation_of(comparison)
    columns = comparison.trace(policy).columns
    table = {name: column[:TRACED_PERIODS] for name, column in columns.items()}
    periods = table["period"]
    figure, (price, orders, stock) = panels_for(ax, 3, height=6.2, sharex=True)
    spot_colour, stacked = colour(1), np.zeros(periods.size)
    price.plot(periods, table["spot_price"], color=spot_colour, marker=".", markersize=3)
    for source, (name, column) in enumerate(
        zip(scenario.source_names, order_columns(scenario), strict=True)
    ):
        is_spot = source == len(scenario.contracts)
        shade = spot_colour if is_spot else CONTRACT_COLOURS[source % len(CONTRACT_COLOURS)]
        _draw_bars(orders, periods, stacked, stacked + table[column], shade, label(name))
        stacked = stacked + table[column]
        if not is_spot:
            asked = table.get(f"contract_{source}_price", scenario.contracts[source].price)
            price.step(periods, np.full(periods.size, asked), "--", where="mid", color=shade)
        if (up := table.get(f"contract_{source}_available")) is not None and not up.all():
            down = periods[~up]
            orders.plot(down, down * 0, "x", color=colour(3), clip_on=False, label="supplier down")
    orders.plot(periods, table["demand"], ".", color="black", markersize=4, label="demand")
    orders.set_ylim(0, 1.05 * max(stacked.max(), table["demand"].max()) or 1)
    stock.axhline(0, color="black", linewidth=0.8)
    if scenario.inventory.storable:
        stock.plot(periods, table["inventory"], ".-", color=colour(2), ms=3, label="net stock")
    else:
        stock.plot(periods, table["cost"].cumsum(), ".-", color="black", ms=3)
    if scenario.inventory.storage < np.inf:
        stock.axhline(scenario.inventory.storage, color=MEANINGS["overflow"], label="storage")
    if table["in_transit"].any():
        stock.plot(periods, table["in_transit"], ":", color=colour(7), label="in transit")
    titles = ["Price", "Ordered", "Closing stock" if scenario.inventory.storable else "Cost so far"]
    units = units_of(scenario)
    if scenario.unit or scenario.currency:
        last = units.of_quantity if scenario.inventory.storable else units.of_money
        titles = [units.of_price(titles[0]), units.of_quantity(titles[1]), last(titles[2])]
    for axes, title in zip((price, orders, stock), titles, strict=True):
        axes.set_ylabel(title)
        readable_ticks(axes.yaxis)
    stock.set_xlabel((scenario.period or "period").capitalize())
    stock.xaxis.set_major_locator(MaxNLocator(8, integer=True))
    figure.align_ylabels()
    legend_below(figure, orders, stock)
    return figure


def _draw_bars(axes: Axes, places: Array, foot: Array, top: Array, tint: str, name: str) -> None:
    """One artist for all the bars. `Axes.bar` makes one for each, which is far slower."""
    across = places[:, None] + 0.425 * np.array([-1, -1, 1, 1])
    corners = np.dstack([across, np.column_stack([foot, top, top, foot])])
    axes.add_collection(PolyCollection(list(corners), facecolor=tint, linewidth=0, label=name))
