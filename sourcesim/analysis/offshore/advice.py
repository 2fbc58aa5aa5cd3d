"""The top-up, and the reasons for it."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from scipy import special

from sourcesim.analysis.advice import Advice
from sourcesim.analysis.reporting.formatting import amount, percent
from sourcesim.analysis.two_stage.common import one_each, recommittable
from sourcesim.errors import SourcesimError, option
from sourcesim.policies.offshore.rule import TopUpRule, demand_quantile
from sourcesim.scenarios.offshore.scenario import Offshore
from sourcesim.sim.offshore.play import Forecast, OffshorePlay
from sourcesim.sim.policy import Policy, name_of


def advise_top_up(scenario: Offshore, policy: Policy, observed: Mapping[str, Any]) -> Advice:
    (level,) = one_each(observed, "demand", ["the level now"], -math.inf)
    if scenario.demand.geometric and level <= 0:
        raise SourcesimError(
            f"{option('demand')} must be above 0 for a geometric process, not {level:g}"
        )
    origin = f"as the {name_of(policy)} policy orders; give {option('committed')} if yours differs"
    if "committed" in observed:
        stock = one_each(observed, "committed", ["the offshore order"])
        policy = replace(recommittable(policy, TopUpRule), commitment=stock)
        origin = "as given"
    play = OffshorePlay(scenario, policy)
    state = Forecast(level, play.stock)
    order = play.decide(state, [level])
    total = play.stock + order.onshore
    covered = special.ndtr(scenario.demand.score(level, scenario.timing.remaining, total))
    reasons = [
        _outlook(scenario, level),
        f"{amount(play.stock)} units are on their way from offshore ({origin}).",
        *_target(scenario, policy, level),
        f"A stock of {amount(total)} meets all demand with a chance of {percent(covered, 0)}.",
    ]
    units = f"{amount(order.onshore)} units" if order.onshore > 0 else "nothing"
    return Advice(scenario, policy, state, order, f"Order {units} onshore now.", reasons)


def _outlook(scenario: Offshore, level: float) -> str:
    process = scenario.demand
    remaining = scenario.timing.remaining
    mean = amount(float(process.loss(level, remaining, 0.0)))
    if not process.spread(remaining):
        return f"Demand at the sale is now known to be {mean}."
    low, high = (amount(demand_quantile(scenario, level, remaining, p)) for p in (0.05, 0.95))
    return (
        f"From a level of {amount(level)}, demand at the sale will be {mean} on average, and from "
        f"{low} to {high} 9 times in 10."
    )


def _target(scenario: Offshore, policy: Policy, level: float) -> Iterator[str]:
    if not isinstance(policy, TopUpRule):
        return
    unit = (
        f"An onshore unit costs {amount(scenario.costs.onshore)}, and is worth "
        f"{amount(scenario.unit_worth)} if it meets demand"
    )
    if policy.service_level:
        yield (
            f"{unit} and {amount(scenario.sales.salvage)} if not. It pays to top up to a stock of "
            f"{amount(policy.target(level))}."
        )
    elif scenario.service_level(scenario.costs.onshore):
        yield f"The {policy.name} policy never tops up."
    else:
        yield f"{unit}, so a top-up never pays."
