"""Meeting fill-rate targets: policies are solved at shortage costs that are never charged."""

from __future__ import annotations

import copy
import itertools
import math
from collections.abc import Callable, Mapping

import numpy as np
from scipy import special

from sourcesim._shared import Array
from sourcesim.errors import Note
from sourcesim.policies.network.echelon_policy import EchelonPolicy
from sourcesim.policies.network.solvers.trials import TUNING_SEED, Trials
from sourcesim.policies.network.starting_points import raise_level
from sourcesim.scenarios.distributions.families import Normal
from sourcesim.scenarios.network.scenario import Network
from sourcesim.sim.network.exact.evaluation import evaluate_levels
from sourcesim.sim.network.exact.serial_system import serial_stages

Solver = Callable[[Network], EchelonPolicy]

_PRICING_ROUNDS = 4
_CALIBRATING_ROUNDS = 12
# The shortage cost is sought within this factor of its first guess.
_RANGE = 4.0**8
# A target is met closely enough within this share of the unmet demand that it allows.
_CLOSE = 0.004


def targets_of(scenario: Network) -> dict[int, float]:
    return {k: site.service.fill_rate for k, site in enumerate(scenario.sites) if site.service}


def priced(scenario: Network, costs: Mapping[int, float]) -> Network:
    """The scenario with shortage costs in place of these sites' targets."""
    changes: dict[str, float | None] = {}
    for site, cost in costs.items():
        changes |= {f"sites.{site}.service": None, f"sites.{site}.costs.shortage": float(cost)}
    return scenario.updated(changes) if changes else scenario


def rough_shortage_costs(scenario: Network) -> dict[int, float]:
    """The cost at which a site would meet its target, with normal demand and ample supply."""
    graph = scenario.graph
    sds = dict(zip(graph.stores, scenario.demand_sds.tolist(), strict=True))
    scores = np.linspace(5, -2, 701)
    losses = Normal(0, 1).loss(scores)
    costs = {}
    for index, target in targets_of(scenario).items():
        site = scenario.sites[index]
        leads = [scenario.links[link].lead_time for link in graph.inbound[index]]
        sd = sds[index] * math.sqrt(max(leads or site.buying_leads) + 1)
        allowed = (1 - target) * scenario.problems[index].mean_demand
        score = np.interp(allowed / sd, losses, scores) if sd else 0.0
        costs[index] = (site.holding_rate or 1.0) * float(
            special.ndtr(score) / special.ndtr(-score)
        )
    return costs


def at_least_shortage_cost(scenario: Network, solve: Solver) -> EchelonPolicy:
    """For a serial or assembly system: the policy at the least cost that meets the target."""
    if not (targets := targets_of(scenario)):
        return solve(scenario)
    ((store, target),) = targets.items()
    guess = rough_shortage_costs(scenario)[store]
    low = 0.0
    high = math.inf
    cost = guess
    best = None
    allowed = 1 - target
    for attempt in itertools.count():
        policy = solve(priced(scenario, {store: cost}))
        reached = _exact_fill_rate(policy)
        if reached >= target:
            high = cost
            best = policy
        else:
            low = cost
        if 0 <= reached - target < _CLOSE * allowed or high <= low * (1 + _CLOSE):
            break
        # Unmet demand falls about as fast as its cost rises. Whole levels need bisection.
        ratio = (1 - reached) / (allowed * (1 - _CLOSE / 2))
        cost *= min(max(ratio, 1 / 8), 8)
        if attempt >= 4 or not low < cost < high:
            cost = low * 2 if best is None else math.sqrt(low * high) or high / 2
        if not guess / _RANGE <= cost <= guess * _RANGE:
            break
    if best is None:
        policy.notes += (_out_of_reach(scenario, store, reached),)
    return _labelled(best or policy, targets)


def by_simulation(
    scenario: Network, start: Solver, improve: Callable[[EchelonPolicy], EchelonPolicy]
) -> EchelonPolicy:
    """For any network: price each target, improve the policy, and then set the stores' levels."""
    if not (targets := targets_of(scenario)):
        return improve(start(scenario))
    columns = [scenario.graph.stores.index(site) for site in targets]
    allowed = 1 - np.array(list(targets.values()))
    costs = np.array(list(rough_shortage_costs(scenario).values()))
    policy = start(priced(scenario, dict(zip(targets, costs, strict=True))))
    gauge = _Gauge(scenario, policy, columns)
    for _ in range(_PRICING_ROUNDS):
        ratios = (gauge.unmet_shares(policy)[0] / allowed).clip(1 / 4, 4)
        if np.abs(np.log(ratios)).max() < 0.1:
            break
        costs = costs * ratios
        policy = start(priced(scenario, dict(zip(targets, costs, strict=True))))
    return _labelled(_calibrated(improve(policy), gauge, targets), targets)


class _Gauge:
    """Measures the share of demand that the stores with targets leave unmet."""

    def __init__(self, scenario: Network, policy: EchelonPolicy, columns: list[int]) -> None:
        self.scenario = scenario
        self.columns = columns
        share = min(8.0, 400 / len(scenario.sites))
        self.trials = Trials(policy, share, TUNING_SEED + 1)

    def unmet_shares(self, policy: EchelonPolicy) -> tuple[Array, Array]:
        """Each store's share, and its standard error."""
        # Only a scenario with targets leaves out the periods that no order can reach.
        result = self.trials.run(policy, scenario=self.scenario)
        demand = np.maximum(result.demand[self.columns, 0].mean(axis=1), 1e-300)
        unmet = result.unmet[self.columns, 0]
        return unmet.mean(axis=1) / demand, unmet.std(axis=1) / math.sqrt(unmet.shape[1]) / demand


def _calibrated(
    policy: EchelonPolicy, gauge: _Gauge, targets: Mapping[int, float]
) -> EchelonPolicy:
    """Move each store's stock until it meets its target, with a standard error to spare."""
    scenario = policy.scenario
    allowed = 1 - np.array(list(targets.values()))
    sds = {supply.site: sd for supply, sd in zip(policy.supplies, policy.coverage.sds, strict=True)}
    steps = np.array([max(sds[site], 0.05 * scenario.graph.flows[site]) / 2.5 for site in targets])
    policy = policy.with_settings(copy.deepcopy(policy.settings))
    previous = np.zeros(len(targets))
    for attempt in range(_CALIBRATING_ROUNDS + 1):
        shares, errors = gauge.unmet_shares(policy)
        excess = np.log(np.maximum(shares + errors, 1e-12) / allowed)
        if attempt == _CALIBRATING_ROUNDS or ((excess <= 0) & (excess > -0.02)).all():
            break
        # A unit of log share is worth about 0.4 sd of stock. After overshooting, go more gently.
        steps *= np.where(excess * previous < 0, 0.7, 1.2 if attempt else 1)
        previous = excess
        for site, move in zip(targets, (steps * (excess + 0.01).clip(-1, 2)).tolist(), strict=True):
            raise_level(policy, site, move)
            if site in policy.settings.reserves:
                policy.settings.reserves[site] += move
            for index in policy.settings.caps if move > 0 and attempt > 3 else ():
                policy.settings.caps[index] *= 1.01
    for site, share, error, most in zip(targets, shares, errors, allowed, strict=True):
        if share > most + error:
            policy.notes += (_out_of_reach(scenario, site, 1 - share),)
    return policy


def _exact_fill_rate(policy: EchelonPolicy) -> float:
    scenario = policy.scenario
    stages = serial_stages(scenario)
    usage = scenario.graph.usage[:, 0]
    levels = [policy.settings.levels[k] / usage[stage.site] for k, stage in enumerate(stages)]
    market = next(iter(policy.markets.values()), None)
    return evaluate_levels(scenario, stages, levels, market).metrics["fill_rate"] or 0.0


def _labelled(policy: EchelonPolicy, targets: Mapping[int, float]) -> EchelonPolicy:
    """Report the shortage costs. A bound on a cost that includes them says nothing here."""
    sites = policy.scenario.sites
    policy.details.pop("lower_bound", None)
    policy.details["shortage_costs"] = {sites[k].name: sites[k].costs.shortage for k in targets}
    return policy


def _out_of_reach(scenario: Network, site: int, reached: float) -> Note:
    return Note(
        f"is out of reach at '{scenario.sites[site].name}', where the best found is {reached:.1%}",
        key=f"sites.{site}.service.fill_rate",
    )
