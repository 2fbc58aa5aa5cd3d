"""What a contract offer is worth, for a buyer who is negotiating."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import cast

import numpy as np

from sourcesim.analysis.advice import observed_number
from sourcesim.analysis.model_view import view_for
from sourcesim.analysis.outcome import Outcome, Refused, try_solve
from sourcesim.analysis.reservation.contract_value.capacity_risk import CapacityScan
from sourcesim.analysis.reservation.contract_value.result import ContractValue, PricedOffer
from sourcesim.errors import LimitError, ScenarioError, SourcesimError, option
from sourcesim.policies.builder import Builder
from sourcesim.policies.catalogue import catalogue_for
from sourcesim.policies.pattern_search import Axis, pattern_search
from sourcesim.policies.reservation.solvers.capacity_search import counts_whole_units
from sourcesim.policies.reservation.solvers.stages import fee_weight
from sourcesim.scenarios.loading import ScenarioLike, load
from sourcesim.scenarios.reservation.scenario import Reservation
from sourcesim.sim.experiment import Experiment
from sourcesim.sim.parallel.workers import Progress, Workers, one_thread, silent

MAX_OFFERS = 2500


def value_contract(
    scenario: ScenarioLike,
    contract: int = 0,
    *,
    prices: Sequence[float] | None = None,
    reservation_prices: Sequence[float] | None = None,
    risk_weight: float = 0.5,
    policy: str | None = None,
    replications: int | None = None,
    periods: int | None = None,
    seed: int | None = None,
    jobs: int = 1,
    progress: Progress = silent,
) -> ContractValue:
    """Value a contract offer: its break-even fee, other terms, and a risk-averse capacity.

    Parameters
    ----------
    scenario : Scenario, str, path or mapping
        Anything that `load` takes.
    contract : int
        Which contract, counted from 0.
    prices, reservation_prices : list of float, optional
        The grid of terms to try; by default five of each around the offer.
    risk_weight : float
        The w, from 0 to 1, in (1 − w)·mean + w·CVaR, which the risk-averse capacity minimises.
    policy : str, optional
        The built-in policy that makes the orders; by default the first that suits.
    replications, periods, seed, jobs, progress
        As for `compare`.

    Returns
    -------
    ContractValue
        The saving, the break-even reservation price, and a table of other terms.

    Examples
    --------
    >>> import sourcesim
    >>> value = sourcesim.value_contract(
    ...     "mid", prices=[8], reservation_prices=[1, 2], replications=50, periods=4, seed=1
    ... )
    >>> value.break_even > 1
    True
    """
    loaded = cast(Reservation, load(scenario))
    view_for(loaded).require(loaded, "value")
    if contract not in range(len(loaded.contracts)):
        raise ScenarioError(
            f"has no contract number {contract}", fix="count from 0", origin=loaded.origin
        )
    if not 0 <= risk_weight <= 1:
        raise SourcesimError(f"{option('risk_weight')} must be from 0 to 1, not {risk_weight}")
    builder = Builder.of(policy or catalogue_for(loaded).suitable(loaded)[0], loaded)
    if not isinstance(builder.definition, str):
        raise SourcesimError(
            f"{option('policy')} must be a built-in policy, which can be held to a capacity"
        )
    desk = _Desk(loaded, contract, builder, Experiment.of(loaded, replications, periods, seed))
    offer = loaded.contracts[contract]
    grid = desk.grid(prices, reservation_prices)
    with one_thread():
        as_offered = desk.priced(offer.price, offer.reservation_price)
        if as_offered.error:
            raise ScenarioError(as_offered.error)
        without = desk.offer({"capacity": 0}).cost
        tasks = [partial(desk.priced, *terms) for terms in grid]
        offers = Workers(jobs).results(tasks, "Pricing offers", progress)
        progress("Finding the break-even and the safest capacity", 0, 1)
        scanned = desk.scan(as_offered.commitment, risk_weight)
        return ContractValue(
            desk.experiment,
            contract,
            builder.name,
            as_offered,
            without,
            desk.break_even(as_offered, without),
            offers,
            risk_weight,
            scanned,
        )


@dataclass(frozen=True)
class _Desk:
    scenario: Reservation
    contract: int
    builder: Builder
    experiment: Experiment

    def grid(
        self, prices: Sequence[float] | None, fees: Sequence[float] | None
    ) -> list[tuple[float, float]]:
        offer, spot = self.scenario.contracts[self.contract], self.scenario.spot.law
        price_step = 0.05 * (offer.price or abs(spot.mean))
        fee = offer.reservation_price or price_step
        prices = prices or [max(offer.price + k * price_step, 0) for k in range(-2, 3)]
        fees = fees or [fee * share / 2 for share in range(5)]
        axes = [
            sorted({float(f"{observed_number(key, value, 0):.10g}") for value in values})
            for key, values in (("contract_price", prices), ("reservation_price", fees))
        ]
        if len(axes[0]) * len(axes[1]) > MAX_OFFERS:
            raise LimitError(f"the grid of prices is over the limit of {MAX_OFFERS:,} offers")
        return list(itertools.product(axes[0], axes[1]))

    def priced(self, price: float, fee: float) -> PricedOffer:
        terms: dict[str, float | None] = {"price": price, "reservation_price": fee}
        if fee and self.scenario.contracts[self.contract].capacity == math.inf:
            terms["capacity"] = None
        return self.offer(terms)

    def offer(self, terms: Mapping[str, float | None]) -> PricedOffer:
        offered = self.scenario.contracts[self.contract]
        price, fee = (
            terms.get(key, getattr(offered, key)) or 0.0 for key in ("price", "reservation_price")
        )
        try:
            changed = self._with(terms)
        except ScenarioError as error:
            return PricedOffer(price, fee, error=str(error))
        entry = try_solve(self.builder, changed)
        if isinstance(entry, Refused):
            return PricedOffer(price, fee, error=str(entry.error))
        cost = entry.expected
        if cost is None:
            size = self.experiment
            cost = (
                Experiment(changed, size.replications, size.periods, size.seed)
                .run([entry.policy])[0]
                .mean
            )
        return PricedOffer(price, fee, entry.commitment, cost, entry.exact is not None)

    def break_even(self, as_offered: PricedOffer, without: float) -> float:
        """The reservation price above which doing without the contract is cheaper."""
        if math.isnan(without):
            return math.inf
        offer = self.scenario.contracts[self.contract]
        if offer.capacity and offer.capacity < math.inf:
            saving = (without - as_offered.cost) / fee_weight(self.scenario)
            return offer.reservation_price + saving / offer.capacity

        def reserves(fee: float) -> bool:
            changed = self._with({"reservation_price": fee, "capacity": None})
            return self.builder.build(changed).commitment[self.contract] > 0

        scale = abs(self.scenario.spot.law.mean) + self.scenario.costs.holding
        low, high = 1e-4 * scale, scale
        if not reserves(low):
            return 0.0
        while reserves(high):
            low, high = high, 4 * high
        while high - low > 5e-4 * high:
            middle = (low + high) / 2
            low, high = (middle, high) if reserves(middle) else (low, middle)
        return (low + high) / 2

    def scan(self, commitment: Sequence[float], risk_weight: float) -> dict[float, Outcome]:
        """Capacities across the range, then a local search from the best of them."""
        scan = CapacityScan(self.scenario, self.experiment, self.builder, commitment, self.contract)
        sizes = scan.around(7)
        tried: dict[float, Outcome] = {}

        def blend(point: tuple[float, ...], _best: float) -> float:
            if (outcome := tried.get(point[0]) or scan.at(point[0])) is None:
                return math.inf
            tried[point[0]] = outcome
            return outcome.blended(risk_weight)

        mean = self.scenario.demand.law.mean
        step = (
            max(1, int(mean / 100))
            if counts_whole_units(self.scenario)
            else 10 ** np.floor(np.log10(mean / 30))
        )
        most = min(self.scenario.contracts[self.contract].max_capacity, 50 * sizes[-1])
        if commitment[self.contract] < math.inf:
            blend((commitment[self.contract],), math.inf)
        pattern_search(blend, [Axis(0, most, float(step), sizes[-1] / 12)], [(s,) for s in sizes])
        return dict(sorted(tried.items()))

    def _with(self, terms: Mapping[str, float | None]) -> Reservation:
        return self.scenario.updated(
            {f"contracts.{self.contract}.{k}": v for k, v in terms.items()}
        )
