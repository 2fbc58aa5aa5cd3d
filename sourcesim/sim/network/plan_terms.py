"""A network's supply terms under a commitment, and the checks on each plan."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from sourcesim.errors import BrokenTermsError, PolicyError
from sourcesim.scenarios.network.graph import nearest_site
from sourcesim.scenarios.network.scenario import Network
from sourcesim.sim.elementwise import Amount
from sourcesim.sim.network.state import NetworkState, Plan
from sourcesim.sim.policy import Policy, failure, name_of
from sourcesim.sim.reservation.state import Order, State
from sourcesim.sim.reservation.supply_terms import Terms

_NO_ORDER = Order()


class Decision(NamedTuple):
    """A checked plan: for each buying site its amounts by source, and each link's request.

    `purchases` is keyed by the site's position, and `requests` is in file order.
    """

    purchases: dict[int, Sequence[Amount]]
    requests: Sequence[Amount]


@dataclass(slots=True)
class _Buyer:
    """One site's part of a plan, in the shape of a policy that `Terms` can check."""

    name: str
    commitment: Any
    answer: Any = None

    def order(self, state: State) -> Any:
        return self.answer


class NetworkTerms:
    """`sites` holds the terms of each site, in file order."""

    def __init__(
        self, scenario: Network, commitment: Mapping[str, Sequence[float]], name: str = "policy"
    ) -> None:
        self.scenario = scenario
        self.name = name
        self._buyers: dict[int, _Buyer] = {}
        self.sites = []
        for index, (site, problem) in enumerate(
            zip(scenario.sites, scenario.problems, strict=True)
        ):
            capacities = commitment.get(site.name, (0,) * len(site.contracts))
            buyer = _Buyer(f"{name} at '{site.name}'", capacities)
            self.sites.append(Terms.of(problem, buyer))
            if site.spot:
                self._buyers[index] = buyer
        self._buyer_names = {scenario.sites[index].name for index in self._buyers}
        self._ends = [link.ends for link in scenario.links]
        self._slacks = [self.sites[sender].slack for sender in scenario.graph.senders]

    @classmethod
    def of(cls, scenario: Network, policy: Policy) -> NetworkTerms:
        commitment: Any = getattr(policy, "commitment", None)
        buyers = [site for site in scenario.sites if site.spot]
        if not isinstance(commitment, Mapping):
            example = {site.name: (10,) * len(site.contracts) for site in buyers[:3]}
            raise PolicyError(
                f"policy {name_of(policy)}: commitment must map buying sites to their capacities, "
                f"such as {example}, not {commitment!r}"
            )
        names = [site.name for site in buyers]
        for name in commitment.keys() - set(names):
            raise PolicyError(
                f"policy {name_of(policy)}: its commitment names {name!r}, which is no buying site",
                fix=nearest_site(name, names),
            )
        return cls(scenario, commitment, name_of(policy))

    def decide(self, policy: Policy, state: NetworkState, width: int | None = None) -> Decision:
        """Ask the policy, and check its plan. `width` is the length of the state's arrays."""
        try:
            plan = policy.order(state)
        except Exception as error:
            raise failure(policy, f"failed in {_moment(state)}", error) from error
        return self.checked(plan, state, width)

    def checked(self, plan: Plan, state: NetworkState, width: int | None = None) -> Decision:
        try:
            orders = plan.orders
            requested = plan.requests
            is_known = orders.keys() <= self._buyer_names
            is_known &= requested.keys() <= self.scenario.graph.link_index.keys()
        except AttributeError:
            raise PolicyError(
                f"policy {self.name} in {_moment(state)}: order() must return a Plan, whose "
                f"orders and requests are mappings, not {plan!r}"
            ) from None
        if not is_known:
            raise self._unknown_entry(plan, state)
        purchases: dict[int, Sequence[Amount]] = {}
        for index, buyer in self._buyers.items():
            name = self.scenario.sites[index].name
            buyer.answer = orders.get(name, _NO_ORDER)
            terms = self.sites[index]
            own = state.sites[name].own
            purchases[index] = terms.decide_many(buyer, own) if width else terms.decide(buyer, own)
        requests = [requested.get(ends, 0.0) for ends in self._ends]
        try:
            if width:
                requests = [np.asarray(request, dtype=float) for request in requests]
                is_sound = all(_is_sound(request, width) for request in requests)
            else:
                requests = [*map(float, requests)]
                is_sound = not requests or (min(requests) >= 0 and sum(requests) < math.inf)
        except (TypeError, ValueError) as error:
            raise failure(self.name, f"requested no number in {_moment(state)}", error) from None
        return Decision(purchases, requests if is_sound else self._mended(requests, state, width))

    def _mended(self, requests: list[Amount], state: NetworkState, width: int | None) -> Any:
        """Refuse a faulty request. One that is negative only by rounding becomes zero."""
        place = f"policy {self.name} in {_moment(state)}"
        for link, request, slack in zip(self.scenario.links, requests, self._slacks, strict=True):
            if np.shape(request) not in ((), (width,)):
                raise PolicyError(
                    f"{place}: its request on {link.label} must be a number, or an array shaped "
                    "like the state's"
                )
            for amount in np.ravel(request)[~np.isfinite(np.ravel(request))][:1]:
                raise BrokenTermsError(
                    f"{place}: its request of {amount} on {link.label} is not finite"
                )
            if (least := np.min(request)) < -slack:
                raise BrokenTermsError(
                    f"{place}: its request of {least:.6g} on {link.label} is negative"
                )
        return [np.maximum(request, 0.0) if width else max(request, 0.0) for request in requests]

    def _unknown_entry(self, plan: Plan, state: NetworkState) -> PolicyError:
        place = f"policy {self.name} in {_moment(state)}"
        for name in plan.orders.keys() - self._buyer_names:
            return PolicyError(
                f"{place}: it orders for {name!r}, which is no buying site",
                fix=nearest_site(name, sorted(self._buyer_names)),
            )
        ends = next(iter(plan.requests.keys() - set(self._ends)))
        example = f", such as {self._ends[0]}" if self._ends else ""
        return PolicyError(
            f"{place}: it requests on {ends!r}, which is no link",
            fix=f"key each request by (from, to){example}",
        )


def _is_sound(request: Any, width: int) -> bool:
    if request.shape not in ((), (width,)):
        return False
    # Read as unsigned bits, a negative number or NaN ranks above infinity.
    return bool(request.view(np.uint64).max() < 0x7FF0_0000_0000_0000)


def _moment(state: NetworkState) -> str:
    return f"period {state.period}{' (the warm-up)' * (state.period < 1)}"
