"""The postponed decisions, and the reasons for them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from sourcesim.analysis.advice import Advice
from sourcesim.analysis.reporting.formatting import amount, listed, number
from sourcesim.analysis.two_stage.common import one_each, recommittable
from sourcesim.policies.postponement.rule import StrategyPlan
from sourcesim.scenarios.postponement.scenario import Postponement
from sourcesim.sim.policy import Policy, name_of
from sourcesim.sim.postponement.play import PostponementPlay
from sourcesim.sim.two_stage.stages import Season


def advise_offer(scenario: Postponement, policy: Policy, observed: Mapping[str, Any]) -> Advice:
    sizes = one_each(observed, "market_size", scenario.product_names)
    if "committed" in observed:
        plan = recommittable(policy, StrategyPlan)
        names = scenario.product_names if plan.made else ["the capacity"]
        policy = replace(plan, capacities=one_each(observed, "committed", names))
    play = PostponementPlay(scenario, policy)
    season = play.through(sizes)
    reasons = [
        *_by_product(play, season),
        _capacity(play, season, sizes),
        f"Under the {name_of(policy)} policy the season's profit is {number(season.book.profit)}, "
        "after paying for the capacity.",
    ]
    return Advice(scenario, policy, season.state, season.decision, _answer(play, season), reasons)


def _answer(play: PostponementPlay, season: Season) -> str:
    offer = season.decision
    tiny = 1e-9 * play.scale
    now = []
    late = []
    for index, name in enumerate(play.names):
        price = f" at {amount(season.book.items['price', index])}"
        if offer.now[index] > tiny:
            now.append(f"{amount(offer.now[index])} of {name}{price}")
        if offer.late[index] > tiny:
            late.append(f"{amount(offer.late[index])} of {name}{price}")
    answer = f"{'Sell' if play.made else 'Make and sell'} {listed(now) or 'nothing'} now."
    return f"{answer} Deliver {listed(late)} late." if late else answer


def _by_product(play: PostponementPlay, season: Season) -> Iterator[str]:
    scenario = play.scenario
    items = season.book.items
    kind = "its list price" if season.decision.prices is None else "a price"
    for index, name in enumerate(play.names):
        size, price, demand, sold = (
            items[item, index] for item in ("market_size", "price", "demand", "sold")
        )
        demand = demand if demand > 1e-9 * play.scale else 0.0
        words = (
            f"The market for {name} is {amount(size)}, against a mean of "
            f"{amount(scenario.market_sizes[index].mean)}. At {kind} of {amount(price)}, demand is "
            f"{amount(demand)}"
        )
        if (unmet := demand - sold) > 1e-9 * play.scale:
            waiting = amount(scenario.waiting_share * unmet)
            words += f": {amount(unmet)} are not served at once, of whom {waiting} would wait"
        yield f"{words}."


def _capacity(play: PostponementPlay, season: Season, sizes: Sequence[float]) -> str:
    used = amount(sum(season.decision.now))
    words = f"The first run uses {used} of a capacity of {amount(play.capacity)}"
    if play.made:
        stock = [
            f"{amount(units)} of {name}" for units, name in zip(play.made, play.names, strict=True)
        ]
        return f"That takes {used} from the stock made in advance: {listed(stock)}."
    if isinstance(plan := play.policy, StrategyPlan):
        extra = plan.recourse.marginal_earnings(np.array(sizes)[:, None], plan.capacities).item()
        words += (
            f"; one more unit would earn {amount(extra)}" if extra > 0 and play.capacity else ""
        )
    return f"{words}."
