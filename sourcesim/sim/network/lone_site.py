"""A network of one site is the reservation model, whose engines then do the work."""

from __future__ import annotations

from collections.abc import Mapping

from sourcesim.errors import PolicyError
from sourcesim.scenarios.network.scenario import Network
from sourcesim.sim.elementwise import Amount
from sourcesim.sim.network.accounting import ledger_of, without_idle_keys
from sourcesim.sim.network.state import NetworkState, SiteState
from sourcesim.sim.policy import Policy, is_stationary, is_vectorized, name_of
from sourcesim.sim.reservation.state import Order, State
from sourcesim.sim.results import Ledger


class AsLoneBuyer:
    """A network policy, as the reservation model's engines ask it."""

    def __init__(self, scenario: Network, policy: Policy) -> None:
        site = scenario.sites[0]
        commitment: Mapping[str, tuple[float, ...]] = policy.commitment
        self.policy = policy
        self.site = site.name
        self.name = name_of(policy)
        self.commitment = commitment.get(site.name, (0,) * len(site.contracts))
        self.stationary = is_stationary(policy)
        self.vectorized = is_vectorized(policy)

    def order(self, state: State) -> Order:
        plan = self.policy.order(_LoneState(self.site, state))
        if plan.requests or plan.orders.keys() - {self.site}:
            raise PolicyError(f"its plan must hold only an order for '{self.site}', not {plan!r}")
        order: Order = plan.orders.get(self.site, Order())
        return order


class _LoneState(NetworkState):
    """Reads a field only when the policy does, since the exact engine watches which it reads."""

    def __init__(self, name: str, own: State) -> None:
        self._own = own
        self.sites = {name: SiteState(own, own.inventory, own.position, True, ())}
        self.links = {}

    def __getattr__(self, name: str) -> Amount:
        if name in ("period", "season"):
            return getattr(self._own, name)
        raise AttributeError(name)


def lone_accounts(scenario: Network, *tables: Mapping[str, Amount]) -> dict[str, dict[str, Amount]]:
    """The reservation model's totals, as the accounts of the one site."""
    accounts = {key: amount for table in tables for key, amount in table.items()}
    site = scenario.sites[0]
    if site.holding_rate:
        accounts["stock"] = accounts["holding"] / site.holding_rate
    return {site.name: without_idle_keys(scenario, 0, accounts)}


def lone_ledger(scenario: Network, ledger: Ledger) -> Ledger:
    accounts = lone_accounts(scenario, ledger.components, ledger.quantities)
    return ledger_of(accounts, ledger.totals.size)
