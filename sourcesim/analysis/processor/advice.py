"""What to buy and process, and the reasons for it."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from sourcesim.analysis.advice import Advice, observed_number
from sourcesim.analysis.reporting.formatting import amount, listed, number
from sourcesim.analysis.two_stage.common import one_each, recommittable
from sourcesim.errors import SourcesimError, option
from sourcesim.policies.processor.rule import MeritOrder
from sourcesim.scenarios.processor.scenario import Processor
from sourcesim.sim.policy import Policy, name_of
from sourcesim.sim.processor.play import ProcessorPlay
from sourcesim.sim.processor.state import Market, Purchase


def advise_purchase(scenario: Processor, policy: Policy, observed: Mapping[str, Any]) -> Advice:
    demands = one_each(observed, "demand", scenario.output_names)
    if scenario.spot.capacity and "price" not in observed:
        raise SourcesimError(f"advice needs {option('price')}")
    price = max(observed_number("price", observed.get("price", 0)), 0.0)
    if "committed" in observed:
        reserved = one_each(observed, "committed", scenario.contract_names)
        policy = replace(recommittable(policy, MeritOrder), commitment=reserved, parameters={})
    play = ProcessorPlay(scenario, policy)
    season = play.through([*demands, price])
    state = season.state
    order = season.decision
    sources = zip([*order.contracts, order.spot], [*play.contract_names, "spot"], strict=True)
    parts = [f"{amount(units)} from {name}" for units, name in sources if units > 1e-9 * play.scale]
    reasons = [
        *([_earnings(policy, state)] if isinstance(policy, MeritOrder) else []),
        *_by_source(play, state, order),
        *_by_output(play, state, order),
        f"Under the {name_of(policy)} policy the season's profit is {number(season.book.profit)}, "
        "after paying for what was reserved.",
    ]
    answer = f"Buy and process {listed(parts) or 'nothing'}."
    return Advice(scenario, policy, state, order, answer, reasons)


def _earnings(policy: MeritOrder, state: Market) -> str:
    steps = sorted({step for step in policy.steps(state.demands) if step[0]})
    parts = [f"{amount(earning)} up to {amount(volume)} units" for volume, earning in steps]
    beyond = f"{amount(policy.scenario.salvage_value)} as salvage{' beyond that' if parts else ''}"
    return (
        f"A unit of input earns {listed([*parts, beyond])}. Sources are used cheapest first, "
        "while they cost less than that."
    )


def _by_source(play: ProcessorPlay, state: Market, order: Purchase) -> Iterator[str]:
    scenario = play.scenario
    for index, name in enumerate(play.contract_names):
        yield (
            f"From {name}: {amount(order.contracts[index])} at "
            f"{amount(scenario.contracts[index].price)}, "
            f"of {amount(play.reserved[index])} reserved."
        )
    if capacity := state.spot_capacity:
        limit = f", of {amount(capacity)} to be had" if capacity < math.inf else ""
        yield f"From spot: {amount(order.spot)} at {amount(state.spot_price)}{limit}."
    if state.spot_price < scenario.price_floor:
        yield "At this price salvage alone pays for spot: buy as much more as you can salvage."


def _by_output(play: ProcessorPlay, state: Market, order: Purchase) -> Iterator[str]:
    for name, demand, (finished, yielded) in zip(
        play.output_names, state.demands, play.made(order), strict=True
    ):
        short = demand - finished
        gap = f", {amount(short)} short" if short > 1e-9 * play.scale else ""
        yield (
            f"Finish {amount(finished)} of the {amount(yielded)} {name} that this yields, for a "
            f"demand of {amount(demand)}{gap}."
        )
