"""The network model's answer, in a planner's words."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar

from sourcesim._shared import counted
from sourcesim.analysis.advice import Advice
from sourcesim.analysis.comparison import Comparison
from sourcesim.analysis.model_view import View
from sourcesim.analysis.network import shocks, sites
from sourcesim.analysis.network.advice import advise_planner, state_today
from sourcesim.analysis.network.today import opening_changes, opens_empty, start_sentences
from sourcesim.analysis.outcome import Outcome, Refused, Solved
from sourcesim.analysis.reporting.comparison_tables import bad_run
from sourcesim.analysis.reporting.formatting import Units, denoised, listed, percent
from sourcesim.analysis.reporting.page import Block, Picture, Table
from sourcesim.errors import Note
from sourcesim.policies.network.solvers.serial import constant_cost
from sourcesim.scenarios.network.scenario import Network
from sourcesim.sim.policy import Policy
from sourcesim.sim.reservation.accounting import NOT_CASH
from sourcesim.sim.results import margin

if TYPE_CHECKING:
    import pandas as pd

# Rows of a table in the terminal.
_MOST_ROWS = 20


class NetworkView(View[Network]):
    commitment_label = "Reserve"
    analyses = frozenset({"value"})
    observations: ClassVar[Mapping[str, bool]] = dict.fromkeys(
        ("inventory", "price", "season", "pipeline", "down"), False
    )

    def value(self, scenario: Network, contract: int, **options: Any) -> Any:
        from sourcesim.analysis.network.valuation import value_in_network

        return value_in_network(scenario, contract, **options)

    def basis(self, scenario: Network) -> str:
        period = scenario.period or "period"
        if not scenario.horizon:
            return f"cost {'an' if period == 'hour' else 'a'} {period}"
        total = "discounted cost" if scenario.discount < 1 else "cost"
        last = scenario.last_period
        return f"{total} of {counted(last, period)}" if last else f"total {total}"

    def run_name(self, scenario: Network, periods: int) -> str:
        return "year" if scenario.period and periods == scenario.year else "run"

    def started(
        self, scenario: Network, periods: int, start: Mapping[str, Any]
    ) -> tuple[Network, Network]:
        changes = opening_changes(scenario, start)
        if scenario.horizon:
            return (scenario.updated(changes),) * 2
        # The business goes on after the run, so policies must not plan to wind down at its end.
        return scenario, scenario.updated({**changes, "horizon.periods": periods})

    def runs_for_a_term(self, scenario: Network) -> bool:
        return scenario.drifts and not scenario.has_own_horizon

    def planned_for_advice(self, scenario: Network, observed: Mapping[str, Any]) -> Network:
        # A slip in what was observed is met now, and not after the solving.
        state_today(scenario, observed)
        if not scenario.horizon:
            return scenario
        return scenario.updated(opening_changes(scenario, observed))

    def summary(self, comparison: Comparison) -> dict[str, Any]:
        best = comparison.reference
        return {
            "cash": _cash(best),
            "fill_rate": best.metrics.get("fill_rate"),
            "lower_bound": _lower_bound(comparison),
        }

    def headline(self, comparison: Comparison) -> list[str]:
        scenario = sites.network_of(comparison)
        best = comparison.reference
        money = Units(currency=scenario.currency).money
        cost = f"The expected {self.basis(scenario)} is {money(best.value)}"
        periods = comparison.experiment.periods
        length = counted(periods, scenario.period or "period")
        return [
            *(shocks.shock_sentences(comparison) if _has_shocks(scenario) else ()),
            *_reservations(scenario, best),
            f"{cost}, with the {best.name} policy.{_cash_in_words(scenario, best)}",
            *_against_bound(comparison),
            *_safety_stock(scenario, best),
            _service(comparison),
            bad_run(comparison, length if self.run_name(scenario, periods) == "run" else ""),
            *start_sentences(scenario),
        ]

    def frames(self, comparison: Comparison) -> dict[str, pd.DataFrame]:
        found = {"sites": sites.site_frame(comparison)}
        if _has_shocks(sites.network_of(comparison)):
            found |= shocks.shock_frames(comparison)
        return found

    def tables(self, comparison: Comparison) -> list[Table]:
        scenario = sites.network_of(comparison)
        found = [sites.site_table(comparison, self.basis(scenario), _MOST_ROWS)]
        if _has_shocks(scenario):
            found.append(shocks.survival_table(comparison, _MOST_ROWS))
        return found

    def parameter_tables(
        self, scenario: Network, entries: Sequence[Solved | Refused]
    ) -> list[Table]:
        return sites.parameter_tables(scenario, entries)

    def blocks(self, comparison: Comparison) -> list[Block]:
        from sourcesim.analysis.network import plots

        scenario = sites.network_of(comparison)
        blocks: list[Block] = []
        if len(scenario.sites) <= plots.MOST_DRAWN_SITES:
            caption = (
                f"Under {comparison.reference.name}. Goods flow from left to right. Stock is the "
                "mean on hand. Where a link has a label, it gives the lead time, and after × the "
                "units in one of the next site's."
            )
            blocks.append(Picture("The network", plots.network_map(comparison), caption))
        if _has_shocks(scenario):
            caption = "The mean over all runs, at the stores that run short first."
            picture = Picture("Through the shock", plots.shock_response(comparison), caption)
            blocks += [picture, shocks.survival_table(comparison)]
        return [*blocks, sites.site_table(comparison, self.basis(scenario))]

    def notes(self, comparison: Comparison) -> list[str]:
        scenario = sites.network_of(comparison)
        found: list[str] = []
        if not scenario.horizon:
            fix = "to start from today's stock, give a term or a [horizon]."
            for key in scenario.opening_keys[:1]:
                found.append(Note("has no effect in the long run", key, fix))
        elif opens_empty(scenario):
            fix = "give each site's inventory.initial and each link's pipeline"
            if not scenario.drifts:
                fix += ', or set opening = "steady"'
            found.append(Note("The horizon opens with every site and link empty", fix=f"{fix}."))
        is_forest = scenario.graph.diverges or scenario.graph.converges
        if not is_forest and any(_against_bound(comparison)):
            found.append(
                Note(
                    "The lower bound counts one input of each assembly. It is loose, and is not "
                    "proven where parts are shared."
                )
            )
        waiting = [index for index, site in enumerate(scenario.sites) if site.service_time]
        if "guaranteed-service" in comparison.outcomes and waiting:
            problem = "lets customers wait, but the simulation charges them as backorders."
            found.append(Note(problem, f"sites.{waiting[0]}.service_time"))
        if "guaranteed-service" not in comparison.outcomes:
            for index, site in enumerate(scenario.sites):
                if site.service_time or site.safety_factor is not None:
                    key = (
                        f"sites.{index}.{'service_time' if site.service_time else 'safety_factor'}"
                    )
                    found.append(Note("is used only by the guaranteed-service policy.", key))
                    break
        return found

    def advise(self, scenario: Network, policy: Policy, observed: Mapping[str, Any]) -> Advice:
        return advise_planner(scenario, policy, observed)


def _has_shocks(scenario: Network) -> bool:
    return bool(scenario.shocks) and not scenario.is_lone


def _reservations(scenario: Network, best: Outcome) -> Iterator[str]:
    commitment: Any = best.policy.commitment
    period = scenario.period or "period"
    parts = []
    for site, problem in zip(scenario.sites, scenario.problems, strict=True):
        units = Units(problem.unit)
        for size, source in zip(commitment.get(site.name, ()), problem.source_names, strict=False):
            each = f"{units.quantity(size)} {'an' if period == 'hour' else 'a'} {period}"
            origin = f" from {source}" if source != "contract" else ""
            if size:
                parts.append(
                    f"{each if size < math.inf else 'all capacity'}{origin} at {site.name}"
                )
    if parts:
        more = [f"{len(parts) - 4} more"] if len(parts) > 5 else parts[4:]
        yield f"Reserve {listed([*parts[:4], *more])}."
    elif any(site.contracts for site in scenario.sites):
        yield "Reserve nothing: buy spot."


def _cash(best: Outcome) -> float:
    """What is paid to suppliers and carriers."""
    burdens = (*NOT_CASH, "transit", "closing")
    return sum(cost for key, cost in best.components.items() if key not in burdens)


def _cash_in_words(scenario: Network, best: Outcome) -> str:
    if not (cash := _cash(best)):
        return ""
    money = Units(currency=scenario.currency).money
    paid = f" Suppliers and carriers are paid {money(cash)}"
    if closing := denoised(best.components.get("closing", 0.0), cash):
        outcome = "stock is credited" if closing < 0 else "backlog is charged"
        return f"{paid}, and the closing {outcome} at {money(abs(closing))}."
    return f"{paid}."


def _lower_bound(comparison: Comparison) -> float | None:
    """Policies are given one for the long run only."""
    bounds = [sites.parameters_of(each).get("lower_bound") for each in comparison.outcomes.values()]
    return None if sites.network_of(comparison).horizon else max(filter(None, bounds), default=None)


def _against_bound(comparison: Comparison) -> Iterator[str]:
    scenario = sites.network_of(comparison)
    best = comparison.reference
    bound = _lower_bound(comparison)
    if best.name == "optimal" or not bound:
        return
    money = Units(currency=scenario.currency).money
    runs = best.runs
    value = best.value
    sample = runs.totals
    opening = "The cost is"
    if not any(site.has_market for site in scenario.sites):
        # Every policy pays the same for purchases and transport, which would only blur the gap.
        bound -= constant_cost(scenario)
        value = best.components["holding"] + best.components["shortage"]
        sample = runs.components["holding"] + runs.components["shortage"]
        opening = f"Holding and shortage cost {money(value)}, which is"
    if bound <= 1e-9 * abs(best.value):
        return
    gap = value / bound - 1
    spread = 0.0 if best.exact or sample.size < 2 else margin(sample) / runs.basis / bound
    error = f" ±{percent(spread, 2)}" if spread else ""
    if abs(gap) <= spread + 1e-6:
        within = f", to within {percent(spread, 2)}" if spread else ""
        yield f"{opening} at the lower bound of {money(bound)}{within}."
    else:
        side = "above" if gap > 0 else "below"
        yield f"{opening} {percent(abs(gap), 2)}{error} {side} the lower bound of {money(bound)}."


def _safety_stock(scenario: Network, best: Outcome) -> Iterator[str]:
    parameters = sites.parameters_of(best)
    if "safety_stock_cost" in parameters:
        holders = sum(stock > 0 for stock in parameters["safety_stocks"].values())
        money = Units(currency=scenario.currency).money(parameters["safety_stock_cost"])
        yield (
            f"It keeps safety stock at {holders:,} of {counted(len(scenario.sites), 'site')}, "
            f"which costs {money} each {scenario.period or 'period'} to hold if demand stays "
            "within its bounds."
        )


def _service(comparison: Comparison) -> str:
    rates = sites.reference_sites(comparison)["fill_rate"].dropna()
    if rates.empty:
        return "No demand arose."
    if len(rates) == 1:
        return f"The fill rate is {percent(rates.iloc[0])}."
    return (
        f"Fill rates run from {percent(rates.min())} at {rates.idxmin()} to "
        f"{percent(rates.max())} at {rates.idxmax()}."
    )
