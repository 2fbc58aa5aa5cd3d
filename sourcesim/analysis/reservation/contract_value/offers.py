"""Competing offers, each valued alone and then in the best mix."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from functools import partial
from typing import cast

from sourcesim.analysis.model_view import view_for
from sourcesim.analysis.outcome import Refused
from sourcesim.analysis.reservation.contract_value.desk import Costing, Desk, price_key, with_keys
from sourcesim.analysis.reservation.contract_value.offers_result import Choice, OfferComparison
from sourcesim.analysis.term import Start, load_term, planned_and_played
from sourcesim.errors import ScenarioError
from sourcesim.scenarios.loading import ScenarioLike
from sourcesim.scenarios.reservation.scenario import Reservation
from sourcesim.sim.experiment import Experiment
from sourcesim.sim.parallel.workers import Progress, Workers, one_thread, silent

# With more offers than this, the mixes tried are all of them, and all but one.
_MOST_MIXED = 3
# A saving below this share of the cost is none.
_NO_SAVING = 3e-5
_MOST_STEPS = 10


def compare_offers(
    scenario: ScenarioLike,
    *,
    term: int | None = None,
    start: Start | None = None,
    policy: str | None = None,
    replications: int | None = None,
    periods: int | None = None,
    seed: int | None = None,
    break_even: bool = True,
    jobs: int = 1,
    progress: Progress = silent,
) -> OfferComparison:
    """Value each of a scenario's contracts alone, and then the best mix of them.

    Parameters
    ----------
    scenario : Scenario, str, path or mapping
        Anything that `load` takes. Its `[[contracts]]` are the offers.
    term, start
        As for `solve`. With a start but no horizon, the term is a year.
    policy : str, optional
        The built-in policy that makes the orders; by default the optimum where it is in reach,
        and `look-ahead` elsewhere.
    break_even : bool
        Whether to find the break-even prices, which is most of the work.
    replications, periods, seed, jobs, progress
        As for `compare`.

    Returns
    -------
    OfferComparison
        Each choice's cost, saving and bad year, and each offer's break-even price.

    Examples
    --------
    >>> import sourcesim
    >>> offers = sourcesim.compare_offers("mid", term=4, start={"price": 15}, seed=1)
    >>> list(offers.table["name"])
    ['no contract', 'contract']
    """
    loaded = cast(Reservation, load_term(scenario, term))
    view_for(loaded).require(loaded, "offers")
    if not loaded.contracts:
        raise ScenarioError("has no offer to value", fix="add [[contracts]]", origin=loaded.origin)
    if start and not loaded.horizon:
        term = periods or loaded.year
    planned = cast(Reservation, planned_and_played(loaded, term, start, periods)[0])
    desk = Desk(planned, Experiment.of(planned, replications, periods, seed), policy)
    workers = Workers(jobs)
    count = len(planned.contracts)
    signings = [(), *((index,) for index in range(count)), *_mixes(count)]
    tasks = [partial(_signed, desk, signing) for signing in signings]
    with one_thread():
        nothing, *others = workers.results(tasks, "Valuing the offers", progress)
        if all(isinstance(variant, Refused) for variant in others):
            raise cast(Refused, others[0]).error
        without = math.nan if isinstance(nothing, Refused) else nothing.cost
        searches = [partial(_break_even, desk, at, others[at], without) for at in range(count)]
        break_evens = [math.nan] * count
        if break_even:
            break_evens = workers.results(searches, "Finding break-even prices", progress)
    alone = [
        _choice(name, variant, price)
        for name, variant, price in zip(planned.source_names, others, break_evens, strict=False)
    ]
    mixes = [variant for variant in others[count:] if isinstance(variant, Costing)]
    mixes = [mix for mix in mixes if sum(map(bool, mix.entry.commitment)) > 1]
    mix = _choice("best mix", min(mixes, key=lambda each: each.cost)) if mixes else None
    return OfferComparison(desk.experiment, _choice("no contract", nothing), alone, mix, break_even)


def _mixes(count: int) -> list[tuple[int, ...]]:
    sizes = range(2, count + 1) if count <= _MOST_MIXED else (count - 1, count)
    return [mix for size in sizes for mix in itertools.combinations(range(count), size)]


def _signed(desk: Desk, contracts: Sequence[int]) -> Costing | Refused:
    variant = desk.solved(lambda scenario: scenario.signing(contracts))
    if isinstance(variant, Costing):
        # Simulate here, where the work is shared among the workers.
        _ = variant.outcome
    return variant


def _choice(name: str, variant: Costing | Refused, break_even: float = math.nan) -> Choice:
    if isinstance(variant, Refused):
        return Choice(name, None, error=str(variant.error))
    return Choice(name, variant.outcome, break_even)


def _break_even(desk: Desk, contract: int, offered: Costing | Refused, without: float) -> float:
    """The price, or the premium of an index, at which the offer alone saves nothing.

    The saving is convex in the price, so secants from below reach its zero without passing it.
    """
    if isinstance(offered, Refused):
        return math.nan
    if math.isnan(without):
        return math.inf
    key, price = price_key(desk.planned, contract)
    scale = abs(desk.planned.spot.law.mean) or abs(price) or 1.0
    nothing = _NO_SAVING * abs(without)
    near = offered

    def saving_at(candidate: float) -> float:
        nonlocal near
        priced = with_keys(contract, {key: candidate})
        variant = desk.solved(lambda scenario: priced(scenario.signing([contract])), near.entry)
        if isinstance(variant, Refused):
            return math.nan
        near = variant if variant.entry.commitment[contract] else near
        return without - variant.cost

    saving = without - offered.cost
    lowest = 0.0 if key == "price" else -2 * scale
    cut = 0.02 * scale
    while abs(saving) <= nothing and not near.entry.commitment[contract]:
        # Nothing is reserved at this price, so go down to where something is.
        if price <= lowest:
            return math.nan
        price = max(price - cut, lowest)
        cut *= 2
        saving = saving_at(price)
    runs = near.outcome.runs
    slope = max(float(runs.quantities["contract_units"].mean()) / runs.basis, 1e-9 * nothing)
    for _ in range(_MOST_STEPS):
        if not abs(saving) > nothing:
            break
        step = min(max(saving / slope, lowest - price), scale)
        if abs(step) < 2e-4 * scale:
            return price + step if price > lowest else math.nan
        following = saving_at(price + step)
        slope = (saving - following) / step
        price += step
        saving = following
        if slope * scale <= nothing < abs(saving):
            # A cap or a floor has taken over, so the premium no longer matters.
            return math.inf if saving > 0 else math.nan
    return price if not math.isnan(saving) else math.nan
