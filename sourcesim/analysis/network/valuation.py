"""What a contract at the top of a network is worth, counting the stock of the whole chain."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, cast

import numpy as np

from sourcesim.analysis.network.today import start_sentences
from sourcesim.analysis.outcome import Outcome, Refused, Solved, played_out, try_solve
from sourcesim.analysis.reservation.contract_value.desk import price_key
from sourcesim.analysis.reservation.contract_value.result import ContractValue, PricedOffer
from sourcesim.analysis.reservation.contract_value.valuation import offer_grid
from sourcesim.analysis.term import Start, planned_and_played
from sourcesim.errors import ScenarioError, SourcesimError, option
from sourcesim.policies.builder import Builder
from sourcesim.policies.catalogue import catalogue_for
from sourcesim.policies.network.echelon_policy import EchelonPolicy
from sourcesim.scenarios.network.scenario import Network
from sourcesim.scenarios.reservation.scenario import Reservation
from sourcesim.sim.experiment import Experiment
from sourcesim.sim.parallel.workers import Progress, Workers, one_thread
from sourcesim.sim.policy import Policy

Keys = Mapping[str, object]

_SCANNED = 9
_PRECISION = 2e-3


@dataclass(frozen=True, repr=False)
class NetworkContractValue(ContractValue):
    """`contract` and the commitments count within the buying site, at position `site`."""

    site: int

    @property
    def _scenario(self) -> Reservation:
        return cast(Network, self.experiment.scenario).problems[self.site]

    @property
    def headline(self) -> list[str]:
        """The answer in words."""
        *answer, _ = super().headline
        place = f"The contract is at {self._scenario.name}, and costs are the whole network's."
        return [*answer, place, *start_sentences(cast(Network, self.experiment.scenario))]

    def to_dict(self) -> dict[str, Any]:
        """What `value --json` prints."""
        return {**super().to_dict(), "site": self._scenario.name}


def value_in_network(
    scenario: Network,
    contract: int,
    *,
    prices: Sequence[float] | None,
    reservation_prices: Sequence[float] | None,
    risk_weight: float,
    policy: str | None,
    replications: int | None,
    periods: int | None,
    seed: int | None,
    start: Start | None,
    jobs: int,
    progress: Progress,
) -> ContractValue:
    """As `value_contract`. Contracts are counted from 0 through all sites, in file order."""
    places = [(k, at) for k, site in enumerate(scenario.sites) for at in range(len(site.contracts))]
    if contract not in range(len(places)):
        fix = "count from 0, through all sites" if places else "add contracts to a site that buys"
        raise ScenarioError(f"has no contract number {contract}", fix=fix, origin=scenario.origin)
    site, index = places[contract]
    planned, played = planned_and_played(scenario, None, start, periods)
    builder = Builder.of(policy or catalogue_for(planned).recommended(planned), planned)
    if not isinstance(builder.definition, str):
        raise SourcesimError(
            f"{option('policy')} must be a built-in policy, which can be held to a capacity"
        )
    experiment = Experiment.of(played, replications, periods, seed)
    rows, fees = offer_grid(scenario.problems[site], index, prices, reservation_prices)
    with one_thread():
        desk = _NetworkDesk(cast(Network, planned), experiment, builder, site, index)
        as_offered = desk.priced()
        if as_offered.error:
            raise ScenarioError(as_offered.error)
        without = desk.priced(keys=desk.offer.keys_at(0)).cost
        tasks = [partial(desk.row, price, fees) for price in rows]
        priced = Workers(jobs).results(tasks, "Pricing offers", progress)
        offers = [offer for row in priced for offer in row]
        progress("Finding the break-even and the safest capacity", 0, 1)
        break_even = desk.break_even(as_offered, without)
        scanned = desk.scan(as_offered.commitment[index], risk_weight)
    return NetworkContractValue(
        experiment,
        index,
        builder.name,
        as_offered,
        without,
        break_even,
        offers,
        risk_weight,
        scanned,
        site,
    )


class _NetworkDesk:
    """Solves and costs variants of one contract, on the same draws."""

    def __init__(
        self, planned: Network, experiment: Experiment, builder: Builder, site: int, contract: int
    ) -> None:
        self.planned = planned
        self.experiment = experiment
        self.builder = builder
        self.site = site
        self.contract = contract
        self.offer = planned.sites[site].contracts[contract]
        self.price_key, self.price = price_key(planned.problems[site], contract)
        self.policy = builder.build(planned)

    def priced(
        self, price: float | None = None, fee: float | None = None, keys: Keys | None = None
    ) -> PricedOffer:
        """The offer at other terms. What is left out stays as offered."""
        price = self.price if price is None else price
        fee = self.offer.reservation_price if fee is None else fee
        changes = {self.price_key: price, "reservation_price": fee, **(keys or {})}
        if fee and self.offer.fixed_capacity == math.inf:
            changes.setdefault("capacity", None)
        entry, played = self._solved(changes)
        if isinstance(entry, Refused):
            return PricedOffer(price, fee, error=str(entry.error))
        cost = entry.expected
        if cost is None:
            cost = played_out(entry, self.experiment, played).value
        return PricedOffer(price, fee, self._sizes(entry.policy), cost, entry.exact is not None)

    def row(self, price: float, fees: Sequence[float]) -> list[PricedOffer]:
        """One price at rising fees. Once nothing is reserved, a higher fee changes nothing."""
        row: list[PricedOffer] = []
        for fee in fees:
            if row and not row[-1].error and not row[-1].commitment[self.contract]:
                row.append(replace(row[-1], reservation_price=fee))
            else:
                row.append(self.priced(price, fee))
        return row

    def break_even(self, as_offered: PricedOffer, without: float) -> float:
        """The reservation price above which doing without the contract is cheaper."""
        if math.isnan(without):
            return math.inf
        fee = self.offer.reservation_price
        problem = self.planned.problems[self.site]
        scale = abs(problem.spot.law.mean) + problem.holding_rate
        if 0 < (self.offer.fixed_capacity or 0) < math.inf:
            slope = (self.priced(fee=fee + scale).cost - as_offered.cost) / scale
            return fee + (without - as_offered.cost) / slope

        def reserves(candidate: float) -> bool:
            changes = self._changes({"reservation_price": candidate, **self.offer.keys_at(None)})
            return self._sizes(self._built(changes))[self.contract] > 0

        low = 1e-4 * scale
        high = max(2 * fee, scale / 16)
        if not reserves(low):
            return 0.0
        while reserves(high):
            low, high = high, 4 * high
        while high - low > _PRECISION * high:
            middle = (low + high) / 2
            low, high = (middle, high) if reserves(middle) else (low, middle)
        return (low + high) / 2

    def scan(self, chosen: float, risk_weight: float) -> dict[float, Outcome]:
        """Capacities across the range, and then closer around the best of them."""
        flow = self.planned.graph.flows[self.site]
        top = min(1.6 * max(chosen if chosen < math.inf else 0, flow), self.offer.max_capacity)
        step = 10 ** math.floor(math.log10(flow / 30))
        step = max(step, 1) if chosen % 1 == 0 and flow >= 3 else step
        tried: dict[float, Outcome] = {}

        def add(size: float) -> None:
            if size not in tried:
                entry, played = self._solved(self.offer.keys_at(size))
                if isinstance(entry, Solved):
                    tried[size] = played_out(entry, self.experiment, played)

        def on_grid(size: float) -> float:
            return float(self.offer.rounded_down(min(round(max(size, 0) / step) * step, top)))

        for size in {chosen, *map(on_grid, np.linspace(0, top, _SCANNED).tolist())} - {math.inf}:
            add(size)
        for stride in top / (_SCANNED - 1) / np.array([2, 4]):
            best = min(tried, key=lambda size: tried[size].blended(risk_weight))
            add(on_grid(best - stride))
            add(on_grid(best + stride))
        return dict(sorted(tried.items()))

    def _changes(self, keys: Keys) -> Keys:
        return {f"sites.{self.site}.contracts.{self.contract}.{k}": v for k, v in keys.items()}

    def _sizes(self, policy: Policy) -> tuple[float, ...]:
        return tuple(policy.commitment[self.planned.sites[self.site].name])

    def _built(self, changes: Keys) -> Policy:
        """Lower levels ignore the price, so only the site's own buying is solved again."""
        policy = self.policy
        if isinstance(policy, EchelonPolicy) and not any(s.service for s in self.planned.sites):
            return policy.with_market(policy.scenario.updated(changes), self.site)
        return self.builder.build(self.planned.updated(changes))

    def _solved(self, keys: Keys) -> tuple[Solved | Refused, Network]:
        changes = self._changes(keys)
        played = cast(Network, self.experiment.scenario)
        try:
            played = played.updated(changes)
        except ScenarioError as error:
            return Refused(self.builder.name, error), played
        builder = Builder(self.builder.name, lambda _: self._built(changes))
        return try_solve(builder, played), played
