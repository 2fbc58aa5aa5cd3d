"""The reference cases, and what must hold of exact costs, bounds and service times."""

import copy
import itertools
import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sourcesim
from sourcesim import Order, Plan
from sourcesim.policies.network.solvers.distribution import forest
from sourcesim.policies.network.solvers.serial import constant_cost
from sourcesim.policies.network.solvers.service_times import ServiceProblem
from sourcesim.sim.network.accounting import by_site
from tests.support.cases import reference_cases
from tests.support.networks import (
    buyer,
    constant,
    depot,
    gamma,
    link,
    network,
    poisson,
    random_converging,
    random_graph,
    store,
    two_sites,
)

seeds = st.integers(0, 10_000)


def optimum(scenario):
    return sourcesim.evaluate(scenario, "optimal").total


@pytest.mark.parametrize("case", reference_cases("network"))
def test_reference_case(case):
    scenario = sourcesim.load(case["scenario"])
    policy = sourcesim.solve(scenario, case["policy"])
    if "best_known" in case:
        cost = sourcesim.simulate(scenario, policy, 2048, 300, seed=1).mean
        assert cost <= case["best_known"] + case["tolerance"]
        bound = policy.parameters.get("lower_bound")
        assert bound == (case["lower_bound"] and pytest.approx(case["lower_bound"], rel=2e-3))
        assert not (bound and scenario.graph.diverges) or cost <= 1.01 * bound
        return
    measure = case.get("measure")
    value = policy.parameters[measure] if measure else sourcesim.evaluate(scenario, policy).total
    assert value == pytest.approx(case["expected"], abs=case["tolerance"])
    if "commitment" in case:
        assert [size for sizes in policy.commitment.values() for size in sizes] == case[
            "commitment"
        ]


@pytest.mark.parametrize("number", range(6))
def test_real_chain(real_data, number):
    case = json.loads((real_data / "willems" / "cases.jsonl").read_text().splitlines()[number])
    found = sourcesim.solve(case["scenario"], case["policy"]).parameters
    assert found["safety_stock_cost"] == pytest.approx(case["expected"], abs=case["tolerance"])
    assert found["converged"]


@pytest.mark.parametrize("scenario", [*map(random_converging, range(8)), "assembly"])
def test_each_sites_exact_figures_lie_in_the_simulated_interval(scenario):
    policy = sourcesim.solve(scenario)
    exact = sourcesim.evaluate(scenario, policy)
    runs = sourcesim.simulate(scenario, policy, 1000, 60, seed=1)
    for name, simulated in by_site(runs.quantities).items():
        for key, totals in simulated.items():
            allowed = 4 * totals.std() / 60 / 1000**0.5 + 1e-3 * abs(totals.mean()) / 60 + 1e-6
            assert exact.sites[name][key] == pytest.approx(totals.mean() / 60, abs=allowed), (
                name,
                key,
            )


@settings(max_examples=12)
@given(seeds)
def test_names_order_and_units_change_no_exact_cost(seed):
    keys = random_converging(seed)
    cost = optimum(keys)
    assert sourcesim.solve(keys).parameters["lower_bound"] == pytest.approx(cost)
    assert sourcesim.evaluate(keys, "shang-song").total >= cost * (1 - 1e-9)
    changed = json.loads(json.dumps(keys).replace('"s1"', '"renamed"'))
    # The first site buys, and is counted in thousandths from here on.
    part = changed["sites"][0]
    part["costs"]["holding"] /= 1000
    part["spot"]["value"] /= 1000
    next(each for each in changed["links"] if each["from"] == part["name"])["quantity"] *= 1000
    changed["sites"].reverse()
    changed["links"].reverse()
    assert optimum(changed) == pytest.approx(cost, rel=1e-7)


@settings(max_examples=12)
@given(seeds)
def test_a_site_inserted_at_its_senders_rate_changes_nothing(seed):
    keys = random_converging(seed)
    longer = copy.deepcopy(keys)
    first = longer["links"][0]
    sender = next(site for site in keys["sites"] if site["name"] == first["from"])
    longer["sites"].append(depot("between", sender["costs"]["holding"]))
    longer["links"].append(link(first["from"], "between", 0))
    first["from"] = "between"
    assert optimum(longer) == pytest.approx(optimum(keys), rel=1e-7)


class Levels:
    stationary = True

    def __init__(self, plant, shop, most=1e9):
        self.commitment = {}
        self.levels = plant, shop, most

    def order(self, state):
        plant, shop, most = self.levels
        return Plan(
            {"plant": Order(spot=max(plant - state.sites["plant"].echelon, 0))},
            {("plant", "shop"): min(max(shop - state.sites["shop"].echelon, 0), most)},
        )


def test_no_other_levels_beat_the_optimum():
    scenario = two_sites()
    plant, shop = sourcesim.solve(scenario).parameters["levels"].values()
    costs = {
        step: sourcesim.evaluate(scenario, Levels(plant + step[0], shop + step[1])).total
        for step in itertools.product((-1, 0, 1), repeat=2)
    }
    assert min(costs, key=costs.get) == (0, 0)
    assert costs[0, 0] == pytest.approx(optimum(scenario))


def test_a_users_levels_have_an_exact_cost_and_no_other_rule_does():
    scenario = two_sites()
    low, high = sourcesim.simulate(scenario, Levels(44.5, 21.25), 40, 300, seed=1).interval(0.999)
    assert low < sourcesim.evaluate(scenario, Levels(44.5, 21.25)).total < high
    with pytest.raises(sourcesim.NoExactValueError, match="does not follow echelon"):
        sourcesim.evaluate(scenario, Levels(45, 25, most=14))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"sites.shop.inventory.unmet": "lost"}, "lost sales"),
        ({"horizon.periods": 9}, "a horizon"),
        ({"sites.shop.demand": {"seasons": [poisson(3), poisson(9)]}}, "seasons"),
        ({"sites.shop.demand.autocorrelation": 0.5}, "depends on the past"),
        ({"links.0.outage": {"start": 0.1, "end": 0.5}}, "outages"),
        ({"sites.shop.inventory.capacity": 40}, "a storage limit"),
        ({"sites.plant.contracts": [{"price": 1, "capacity": 2}]}, "different lead times"),
    ],
)
def test_optimal_says_why_it_does_not_apply(changes, words):
    with pytest.raises(sourcesim.UnsuitablePolicyError, match=words):
        sourcesim.solve(two_sites().updated(changes), "optimal")


def test_a_market_must_be_on_the_slowest_part():
    with pytest.raises(sourcesim.UnsuitablePolicyError, match="'housing' takes longer"):
        sourcesim.solve(sourcesim.load("assembly", {"sites.housing.spot.lead_time": 9}), "optimal")


def test_with_one_store_the_bound_is_the_optimum():
    sites = [buyer("a", 0.3, 3, 5), depot("b", 1.4), store("c", gamma(40, 25))]
    scenario = network(sites, [link("a", "b", 0, quantity=2), link("b", "c", 2)])
    (tree,) = forest(scenario)
    assert tree.least_cost + constant_cost(scenario) == pytest.approx(optimum(scenario), rel=1e-6)


def test_the_bound_holds_where_a_part_can_be_borrowed_from_a_cheap_product():
    """Alone, the dear product would need weeks of the shared part in stock. Here it needs none."""
    sites = [buyer("shared", 1, 20), buyer("own", 0.01, 0)]
    sites += [store("dear", gamma(10, 5), 1.2, 50), store("cheap", constant(200), 1.2, 0.02)]
    links = [link("shared", "dear", 0), link("shared", "cheap", 0), link("own", "cheap", 0)]
    scenario = network(sites, links)
    policy = sourcesim.solve(scenario)
    cost = sourcesim.simulate(scenario, policy, 200, 100, seed=1).mean
    assert policy.parameters["lower_bound"] <= cost
    assert sum(tree.least_cost for tree in forest(scenario, {3: 2})) > cost


def every_placement(problem):
    graph = problem.graph
    for promised in itertools.product(*(range(longest + 1) for longest in problem.longest)):
        ready = [
            max((promised[graph.senders[k]] + problem.leads[k] for k in links), default=latest)
            for links, latest in zip(graph.inbound, problem.latest, strict=True)
        ]
        if min(covered := np.subtract(ready, promised)) >= 0:
            yield problem.weights @ np.sqrt(covered)


@settings(max_examples=15)
@given(seeds)
def test_service_times_are_the_best_of_all_and_waiting_never_costs_more(seed):
    scenario = sourcesim.load(random_graph(seed, eventful=False))
    problem = ServiceProblem(scenario)
    cost = problem.solve().cost
    assert cost == pytest.approx(min(every_placement(problem)))
    assert problem.solve_as_milp().cost == pytest.approx(cost)
    patient = scenario.updated({f"sites.{scenario.graph.stores[-1]}.service_time": 2})
    assert ServiceProblem(patient).solve().cost <= cost * (1 + 1e-9)


def test_guaranteed_service_holds_exactly_what_steady_demand_needs():
    scenario = sourcesim.load(random_converging(4), {"sites.s0.demand": constant(10)})
    runs = sourcesim.simulate(scenario, "guaranteed-service", 1, 10, seed=1)
    assert runs.components["holding"][0] + runs.components["shortage"][0] == pytest.approx(
        0, abs=1e-6
    )


def test_guaranteed_service_levels_by_hand():
    scenario = two_sites(
        sites__1__demand=gamma(10, 3), sites__1__safety_factor=2, sites__0__costs__holding=0.1
    )
    found = sourcesim.solve(scenario, "guaranteed-service").parameters
    stock = 6 * 2**0.5
    assert found["service_times"] == {"plant": 0, "shop": 0}
    assert found["safety_stock_cost"] == pytest.approx(1.1 * stock)
    assert found["levels"] == pytest.approx({"plant": 40 + 2 * stock, "shop": 20 + stock})
