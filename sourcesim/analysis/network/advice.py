"""Today's purchases and shipments in a network, and the reasons for them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from sourcesim._shared import counted
from sourcesim.analysis.advice import Advice
from sourcesim.analysis.network.today import opening_changes
from sourcesim.analysis.reporting.export import envelope, to_jsonable
from sourcesim.analysis.reporting.formatting import Units, amount, listed
from sourcesim.errors import SourcesimError, option
from sourcesim.policies.network.echelon_policy import BalancedPolicy, EchelonPolicy
from sourcesim.scenarios.network.scenario import Network
from sourcesim.sim.network.plan_terms import NetworkTerms
from sourcesim.sim.network.sample_paths import NetworkSampler
from sourcesim.sim.network.state import NetworkState, Plan
from sourcesim.sim.network.supply_chain import SupplyChain
from sourcesim.sim.policy import Policy, flat_commitment, fresh_copy, name_of
from sourcesim.sim.reservation.state import Order

# More decisions than this are counted in the answer, and spelt out in the reasons.
_MOST_IN_A_SENTENCE = 6


@dataclass(frozen=True, repr=False)
class NetworkAdvice(Advice):
    """`order` is a `Plan`, whose requests are what the senders can really ship."""

    def to_dict(self) -> dict[str, Any]:
        """What `advise --json` prints."""
        state: NetworkState = self.state
        sites = {
            name: {key: getattr(site, key) for key in ("inventory", "position", "echelon", "up")}
            for name, site in state.sites.items()
        }
        orders = self.order.orders.items()
        body = {
            "policy": name_of(self.policy),
            "commitment": flat_commitment(self.policy),
            "state": {"period": state.period, "season": state.season, "sites": sites},
            "order": {
                "orders": {k: {"contracts": v.contracts, "spot": v.spot} for k, v in orders},
                "requests": [
                    {"from": sender, "to": receiver, "units": units}
                    for (sender, receiver), units in self.order.requests.items()
                ],
            },
            "answer": self.answer,
            "reasons": self.reasons,
        }
        return {**envelope(self.scenario), **to_jsonable(body)}


def advise_planner(scenario: Network, policy: Policy, observed: Mapping[str, Any]) -> Advice:
    today = state_today(scenario, observed)
    terms = NetworkTerms.of(today, policy)
    chain = SupplyChain(terms)
    draws = next(next(NetworkSampler(today, 0, range(1), 1).paths()))
    state = chain.observe(draws)
    decision = terms.decide(fresh_copy(policy), state)
    # Playing the period shows what the senders can ship. That is settled before any demand.
    chain.step(decision, draws.demands)
    orders = {}
    for index, wanted in decision.purchases.items():
        amounts = [units * chain.facilities[index].up for units in wanted]
        orders[today.sites[index].name] = Order(tuple(amounts[:-1]), amounts[-1])
    plan = Plan(orders, {lane.ends: float(lane.shipped) for lane in chain.lanes})
    reasons = [*_caveats(today), *_by_site(today, policy, state, plan)]
    return NetworkAdvice(scenario, policy, state, plan, _answer(today, plan), reasons)


def state_today(scenario: Network, observed: Mapping[str, Any]) -> Network:
    """The scenario as a horizon whose first period is today."""
    changes = {**opening_changes(scenario, observed), "opening": None}
    if not scenario.horizon:
        changes["horizon.periods"] = 1
        is_stated = any("initial_season" in d.model_fields_set for d in scenario.demands)
        if scenario.season_count > 1 and not is_stated and "season" not in observed:
            raise SourcesimError(
                f"demand has seasons, so advice needs {option('season')} "
                f"(0 to {scenario.season_count - 1})"
            )
    today = scenario.updated(changes)
    for index, site in enumerate(today.sites):
        if not site.inventory.storable:
            raise SourcesimError("advice without storage needs the reservation model")
        if site.spot and (site.spot.law.sd or site.spot.drifts) and site.spot.first_price is None:
            raise SourcesimError(
                f"advice needs today's spot price at '{site.name}'",
                fix=f"give {option('price')}, or set sites.{index}.spot.initial",
            )
    return today


def _units_at(scenario: Network, name: str) -> Units:
    site = scenario.sites[scenario.graph.index[name]]
    return Units(site.unit or scenario.unit, scenario.currency)


def _purchases(scenario: Network, name: str, order: Order) -> list[str]:
    index = scenario.graph.index[name]
    sources = scenario.problems[index].source_names
    least = 1e-9 * scenario.graph.flows[index]
    return [
        f"{_units_at(scenario, name).quantity(units, bare=True)} from {source}"
        for units, source in zip([*order.contracts, order.spot], sources, strict=True)
        if units > least
    ]


def _answer(scenario: Network, plan: Plan) -> str:
    bought = [
        f"{listed(parts)} at {name}"
        for name, order in plan.orders.items()
        if (parts := _purchases(scenario, name, order))
    ]
    shipped = [
        f"{_units_at(scenario, sender).quantity(units, bare=True)} from {sender} to {receiver}"
        for (sender, receiver), units in plan.requests.items()
        if units > 1e-9 * scenario.graph.flows[scenario.graph.index[sender]]
    ]
    if len(bought) + len(shipped) > _MOST_IN_A_SENTENCE:
        places = f"at {counted(len(bought), 'site')} and ship on {counted(len(shipped), 'link')}"
        return f"Order {places} now, as listed."
    answer = f"Order {', and '.join(bought) or 'nothing'} now."
    return f"{answer} Ship {listed(shipped) or 'nothing'}." if scenario.links else answer


def _caveats(scenario: Network) -> Iterator[str]:
    if not scenario.opening_keys:
        yield (
            "Take care: no stock is given, so every site and link is taken to be empty. Set each "
            "site's inventory.initial and each link's pipeline."
        )


def _is_held_back(
    scenario: Network, index: int, position: float, targets: Mapping[int, float], plan: Plan
) -> bool:
    """Whether a site that could buy up to its level at a fixed price stops short of it."""
    site = scenario.sites[index]
    if not site.spot or site.has_market or site.has_storage_limit or scenario.graph.diverges:
        return False
    return bool(
        position + plan.orders[site.name].spot < targets[index] - 1e-6 * scenario.graph.flows[index]
    )


def _by_site(scenario: Network, policy: Policy, state: NetworkState, plan: Plan) -> Iterator[str]:
    targets: dict[int, float] = {}
    if isinstance(policy, EchelonPolicy):
        for supply, level in zip(policy.supplies, policy.levels_in(state).values(), strict=True):
            targets[supply.site] = min(level, targets.get(supply.site, level))
    for index in scenario.graph.order:
        site = scenario.sites[index]
        here = state.sites[site.name]
        units = _units_at(scenario, site.name)
        facts = f"{units.quantity(here.inventory, bare=True)} in stock"
        facts += f", and an echelon position of {amount(here.echelon)}"
        if targets.get(index, float("inf")) < float("inf") and not site.has_market:
            facts += f" against a level of {amount(targets[index])}"
        actions = [] if here.up else ["It is down."]
        if site.spot:
            price = (
                f"With spot at {units.price(here.spot_price)}, order"
                if site.has_market
                else "Order"
            )
            parts = _purchases(scenario, site.name, plan.orders[site.name])
            actions.append(f"{price} {listed(parts) or 'nothing'}.")
        for link in (scenario.links[link] for link in scenario.graph.inbound[index]):
            sent = _units_at(scenario, link.sender).quantity(plan.requests[link.ends], bare=True)
            due = f"in {counted(link.lead_time, scenario.period or 'period')}"
            if not state.links[link.ends].up:
                actions.append(f"The link from {link.sender} is down.")
            elif plan.requests[link.ends]:
                actions.append(
                    f"It gets {sent} from {link.sender}, {due if link.lead_time else 'at once'}."
                )
            else:
                actions.append(f"It gets nothing from {link.sender}.")
        if isinstance(policy, BalancedPolicy) and _is_held_back(
            scenario, index, here.echelon, targets, plan
        ):
            actions.append("More would only wait for a slower part.")
        yield f"{site.name}: {facts}. {' '.join(actions)}"
    yield (
        "An echelon position counts a site's stock, all that is on its way there, and all further "
        f"down. This is the {name_of(policy)} policy."
    )
