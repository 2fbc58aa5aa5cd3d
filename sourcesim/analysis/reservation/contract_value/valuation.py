"""What a contract offer is worth, for a buyer who is negotiating."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import cast

import numpy as np

from sourcesim.analysis.advice import observed_number
from sourcesim.analysis.model_view import view_for
from sourcesim.analysis.outcome import Outcome, Refused, Solved
from sourcesim.analysis.reservation.contract_value.capacity_risk import CapacityScan
from sourcesim.analysis.reservation.contract_value.desk import Costing, Desk, price_key, with_keys
from sourcesim.analysis.reservation.contract_value.result import ContractValue, PricedOffer
from sourcesim.analysis.term import Start, load_term, planned_and_played
from sourcesim.errors import LimitError, ScenarioError, SourcesimError, option
from sourcesim.policies.builder import Builder
from sourcesim.policies.catalogue import catalogue_for
from sourcesim.policies.pattern_search import Axis, pattern_search
from sourcesim.policies.reservation.solvers.capacity_search import counts_whole_units
from sourcesim.policies.reservation.solvers.stages import total_fees
from sourcesim.scenarios.loading import ScenarioLike
from sourcesim.scenarios.reservation.scenario import Reservation
from sourcesim.sim.experiment import Experiment
from sourcesim.sim.parallel.workers import Progress, Workers, one_thread, silent
from sourcesim.sim.reservation.supply_terms import Terms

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
    term: int | None = None,
    start: Start | None = None,
    jobs: int = 1,
    progress: Progress = silent,
) -> ContractValue:
    """Value a contract offer: its break-even fee, other terms, and a risk-averse capacity.

    Parameters
    ----------
    scenario : Scenario, str, path or mapping
        Anything that `load` takes.
    contract : int
        Which contract, counted from 0. In a network, count through all sites in file order.
    prices, reservation_prices : list of float, optional
        The grid of terms to try; by default five of each around the offer. An index has no price
        to vary, so its grid is always five premiums.
    risk_weight : float
        The w, from 0 to 1, in (1 − w)·mean + w·CVaR, which the risk-averse capacity minimises.
    policy : str, optional
        The built-in policy that makes the orders; by default the recommended one.
    replications, periods, seed, term, start, jobs, progress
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
    loaded = load_term(scenario, term)
    view = view_for(loaded)
    view.require(loaded, "value")
    if not 0 <= risk_weight <= 1:
        raise SourcesimError(f"{option('risk_weight')} must be from 0 to 1, not {risk_weight}")
    value: ContractValue = view.value(
        loaded,
        contract,
        prices=prices,
        reservation_prices=reservation_prices,
        risk_weight=risk_weight,
        policy=policy,
        replications=replications,
        periods=periods,
        seed=seed,
        start=start,
        jobs=jobs,
        progress=progress,
    )
    return value


def value_at_one_site(
    loaded: Reservation,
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
    """`value_contract` for the reservation model."""
    if contract not in range(len(loaded.contracts)):
        raise ScenarioError(
            f"has no contract number {contract}", fix="count from 0", origin=loaded.origin
        )
    planned, played = planned_and_played(loaded, None, start, periods)
    policy = policy or _default_policy(cast(Reservation, planned))
    desk = Desk(
        cast(Reservation, planned), Experiment.of(played, replications, periods, seed), policy
    )
    rows, fees = offer_grid(desk.planned, contract, prices, reservation_prices)
    with one_thread():
        offered = desk.solved(lambda unchanged: unchanged)
        if isinstance(offered, Refused):
            raise ScenarioError(str(offered.error))
        valuer = _Valuer(desk, contract, offered.entry, offered.cost)
        without = valuer.without()
        tasks = [partial(valuer.row, price, fees) for price in rows]
        offers = [
            offer
            for row in Workers(jobs).results(tasks, "Pricing offers", progress)
            for offer in row
        ]
        progress("Finding the break-even and the safest capacity", 0, 1)
        return ContractValue(
            desk.experiment,
            contract,
            policy,
            valuer.as_offered,
            without,
            valuer.break_even(without, offers),
            offers,
            risk_weight,
            valuer.scan(risk_weight),
        )


def _default_policy(scenario: Reservation) -> str:
    catalogue = catalogue_for(scenario)
    first = catalogue.suitable(scenario)[0]
    if first != catalogue.reference:
        return first
    return catalogue.recommended(scenario, budgeted=catalogue.falls_back(scenario))


def offer_grid(
    scenario: Reservation,
    contract: int,
    prices: Sequence[float] | None,
    fees: Sequence[float] | None,
) -> list[list[float]]:
    """The prices, or premiums, and the reservation prices to try."""
    offer = scenario.contracts[contract]
    if prices and offer.index:
        raise SourcesimError(
            f"{option('contract_price')} does not apply to contracts.{contract}.index",
            fix=f"change contracts.{contract}.index.premium instead",
        )
    _, price = price_key(scenario, contract)
    price_step = 0.05 * (offer.price or abs(scenario.spot.law.mean))
    if offer.index:
        price_step = float(f"{price_step / 2:.1g}")
    fee = offer.reservation_price or price_step
    least = -math.inf if offer.index else 0
    prices = prices or [max(price + k * price_step, least) for k in range(-2, 3)]
    fees = fees or [fee * share / 2 for share in range(5)]
    axes = [
        sorted({float(f"{observed_number(key, value, lowest):.10g}") for value in values})
        for key, values, lowest in (
            ("contract_price", prices, least),
            ("reservation_price", fees, 0),
        )
    ]
    if len(axes[0]) * len(axes[1]) > MAX_OFFERS:
        raise LimitError(f"the grid of prices is over the limit of {MAX_OFFERS:,} offers")
    return axes


@dataclass(frozen=True)
class _Valuer:
    desk: Desk
    contract: int
    offered: Solved
    cost: float

    @property
    def as_offered(self) -> PricedOffer:
        offer = self.desk.planned.contracts[self.contract]
        _, price = price_key(self.desk.planned, self.contract)
        is_exact = self.offered.exact is not None
        return PricedOffer(
            price, offer.reservation_price, self.offered.commitment, self.cost, is_exact
        )

    def without(self) -> float:
        if not self.offered.commitment[self.contract]:
            return self.cost
        keys = self.desk.planned.contracts[self.contract].keys_at(0)
        variant = self.desk.solved(with_keys(self.contract, keys), self.offered)
        return variant.cost if isinstance(variant, Costing) else math.nan

    def row(self, price: float, fees: Sequence[float]) -> list[PricedOffer]:
        """One price at rising fees. A fee changes no order once the capacity has stopped moving."""
        size = self.desk.planned.contracts[self.contract].fixed_capacity
        is_fixed = size is not None and size < math.inf
        row: list[PricedOffer] = []
        for fee in fees:
            known = row[-1] if row else self.as_offered
            is_dearer = price >= known.price and fee >= known.reservation_price
            if not known.error and is_dearer and not known.commitment[self.contract]:
                row.append(replace(known, price=price, reservation_price=fee))
            elif not known.error and price == known.price and is_fixed:
                extra = (fee - known.reservation_price) * self._fees_per_unit()
                row.append(replace(known, reservation_price=fee, cost=known.cost + extra))
            else:
                row.append(self._priced(price, fee))
        return row

    def _fees_per_unit(self) -> float:
        """What a reservation price of 1 adds to the cost, at the capacity that is fixed."""
        scenario = with_keys(self.contract, {"reservation_price": 1})(self.desk.played)
        sizes = [0.0] * len(scenario.contracts)
        sizes[self.contract] = self.offered.commitment[self.contract]
        return total_fees(Terms(scenario, sizes))

    def _priced(self, price: float, fee: float) -> PricedOffer:
        scenario = self.desk.planned
        keys: dict[str, object] = {price_key(scenario, self.contract)[0]: price}
        keys["reservation_price"] = fee
        if fee and scenario.contracts[self.contract].fixed_capacity == math.inf:
            keys["capacity"] = None
        desk = replace(self.desk, evaluates=False)
        variant = desk.solved(with_keys(self.contract, keys), self.offered)
        if isinstance(variant, Costing):
            commitment = variant.entry.commitment
            if commitment == self.offered.commitment and not commitment[self.contract]:
                # The terms of a contract that is declined change no cost.
                return replace(self.as_offered, price=price, reservation_price=fee)
            variant = variant.evaluated()
        if isinstance(variant, Refused):
            return PricedOffer(price, fee, error=str(variant.error))
        entry = variant.entry
        return PricedOffer(price, fee, entry.commitment, variant.cost, entry.exact is not None)

    def break_even(self, without: float, offers: Sequence[PricedOffer]) -> float:
        """The reservation price above which doing without the contract is cheaper."""
        if math.isnan(without):
            return math.inf
        scenario = self.desk.planned
        offer = scenario.contracts[self.contract]
        if offer.fixed_capacity and offer.fixed_capacity < math.inf:
            return offer.reservation_price + (without - self.cost) / self._fees_per_unit()
        assert self.desk.policy is not None
        builder = Builder.of(self.desk.policy, scenario)

        def reserves(fee: float) -> bool:
            keys = {"reservation_price": fee, **offer.keys_at(None)}
            policy = builder.build(with_keys(self.contract, keys)(scenario))
            return bool(policy.commitment[self.contract] > 0)

        scale = abs(scenario.spot.law.mean) + scenario.holding_rate
        known = [each for each in offers if each.price == self.as_offered.price and not each.error]
        taken = [each.reservation_price for each in known if each.commitment[self.contract]]
        declined = [each.reservation_price for each in known if not each.commitment[self.contract]]
        low = max([1e-4 * scale, *taken])
        if min(declined, default=math.inf) <= low or (low not in taken and not reserves(low)):
            return low if low in taken else 0.0
        high = min(declined, default=max(scale / 4, 2 * low))
        while high not in declined and reserves(high):
            low, high = high, 4 * high
        # Beyond this, a tuned rule's own noise decides whether it reserves anything.
        precision = 5e-4 if self.desk.policy == "optimal" else 1e-2
        while high - low > precision * high:
            middle = (low + high) / 2
            low, high = (middle, high) if reserves(middle) else (low, middle)
        return (low + high) / 2

    def scan(self, risk_weight: float) -> dict[float, Outcome]:
        """Capacities across the range, then a local search from the best of them."""
        scenario = self.desk.planned
        offer = scenario.contracts[self.contract]
        scan = CapacityScan(self.desk, self.offered, self.contract)
        sizes = scan.around(7)
        tried: dict[float, Outcome] = {}

        def blend(point: tuple[float, ...], _best: float) -> float:
            if (outcome := tried.get(point[0]) or scan.at(point[0])) is None:
                return math.inf
            tried[point[0]] = outcome
            return outcome.blended(risk_weight)

        mean = scenario.demand.law.mean
        step = 10 ** np.floor(np.log10(mean / 30))
        if counts_whole_units(scenario):
            step = max(1, int(mean / 100))
        if offer.order_multiple and scenario.capacity_shape(self.contract) is None:
            step = max(step, offer.order_multiple)
        most = min(offer.max_capacity, 50 * sizes[-1])
        if (chosen := self.offered.commitment[self.contract]) < math.inf:
            blend((chosen,), math.inf)
        pattern_search(blend, [Axis(0, most, float(step), sizes[-1] / 12)], [(s,) for s in sizes])
        return dict(sorted(tried.items()))
