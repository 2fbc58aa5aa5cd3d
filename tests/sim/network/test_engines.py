"""The two simulators: a period by hand, conservation, outages, and users' own plans."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sourcesim
from sourcesim import Order, Plan
from sourcesim.sim.engines import PreparedPolicy
from sourcesim.sim.network.batch_engine import simulate_batch
from sourcesim.sim.network.sample_paths import NetworkSampler
from tests.support.networks import (
    buyer,
    constant,
    gamma,
    link,
    network,
    poisson,
    random_graph,
    store,
    two_sites,
)


class Fixed:
    """The same plan in every period. It keeps the states that it saw."""

    stationary = True
    vectorized = True

    def __init__(self, orders=None, requests=None):
        self.commitment = {}
        self.plan = Plan({k: Order(spot=v) for k, v in (orders or {}).items()}, requests or {})
        self.states = []

    def order(self, state):
        self.states.append(state)
        return self.plan


class TopUp:
    """Levels of a few periods' flow, with no regard for what the sender has."""

    stationary = True
    vectorized = True

    def __init__(self, scenario):
        graph = scenario.graph
        self.scenario = scenario
        self.commitment = {s.name: (3,) * len(s.contracts) for s in scenario.sites if s.spot}
        self.levels = {
            site.name: flow * (3.5 + time)
            for site, flow, time in zip(
                scenario.sites, graph.flows, graph.times_to_demand, strict=True
            )
        }

    def order(self, state):
        orders = {
            name: Order(
                (1,) * len(sizes), np.maximum(self.levels[name] - state.sites[name].echelon, 0)
            )
            for name, sizes in self.commitment.items()
        }
        requests = {
            each.ends: np.maximum(
                each.quantity * self.levels[each.receiver] - state.links[each.ends].position, 0
            )
            for each in self.scenario.links
        }
        return Plan(orders, requests)


def means(runs):
    return {key: values.mean() for key, values in {**runs.components, **runs.quantities}.items()}


@pytest.mark.parametrize("engine", ["batch", "events"])
def test_two_periods_of_an_assembly_by_hand(engine):
    sites = [
        buyer("bolt", 0.1, 0, price=2, inventory={"initial": 4}),
        buyer("frame", 0.5, 1, price=7, inventory={"initial": 3, "pipeline": [1]}),
        store("bike", constant(2), holding=2, shortage=10),
    ]
    links = [
        link("bolt", "bike", 0, quantity=4, price=0.25),
        link("frame", "bike", 1, holding=0.3, pipeline=[1]),
    ]
    scenario = network(sites, links, horizon={"periods": 2, "discount": 0.5})
    policy = Fixed({"bolt": 10, "frame": 2}, {("bolt", "bike"): 12, ("frame", "bike"): 5})
    found = means(sourcesim.simulate(scenario, policy, 2, seed=1, engine=engine))
    # Period 1: one bike is made, 8 bolts wait, and 4 frames leave. Period 2: four bikes are made.
    assert found["spot"] == pytest.approx(34 * 1.5)
    assert found["shipping"] == pytest.approx(0.25 * 12 * 1.5)
    assert found["transit"] == pytest.approx(0.3 * (4 + 2 / 2))
    assert found["bolt: holding"] == pytest.approx(0.1 * 2)
    assert found["bike: holding"] == pytest.approx(0.1 * 8 + (0.1 * 4 + 2 * 1) / 2)
    assert found["shortage"] == pytest.approx(10)
    state = policy.states[1]
    assert np.all(state.links["bolt", "bike"].position == 8 - 4)
    assert np.all(state.sites["frame"].echelon == 2 + 4 - 1)
    assert np.all(state.sites["bike"].echelon == 1)
    assert np.all(state.sites["bike"].position == 1)
    assert np.all(np.array(state.sites["bike"].pipeline) == 2)


def test_requests_shrink_in_proportion_after_the_senders_own_backlog():
    hub = {**store("hub", constant(1)), "spot": constant(0), "inventory": {"initial": -2}}
    sites = [hub, store("a", constant(9)), store("b", constant(9))]
    scenario = network(sites, [link("hub", "a", 0), link("hub", "b", 0)], horizon={"periods": 1})
    table = sourcesim.trace(scenario, Fixed({"hub": 8}, {("hub", "a"): 3, ("hub", "b"): 9})).table
    assert table["received"].tolist() == [8, 1.5, 4.5]
    assert table["inventory"].tolist() == [-1, -7.5, -4.5]


@given(st.integers(0, 10_000))
def test_events_and_batch_agree_replication_by_replication(seed):
    scenario = sourcesim.load({**random_graph(seed), "horizon": {"periods": 40, "closing": "spot"}})
    batch, events = (
        sourcesim.simulate(scenario, TopUp, 3, seed=seed, engine=e) for e in ("batch", "events")
    )
    for key, values in {**batch.components, **batch.quantities}.items():
        assert {**events.components, **events.quantities}[key] == pytest.approx(values, abs=1e-7)


@settings(max_examples=12)
@given(st.integers(0, 10_000))
def test_units_are_conserved_and_the_log_adds_up_to_the_cost(seed):
    scenario = sourcesim.load({**random_graph(seed), "horizon": {"periods": 25}})
    traced = sourcesim.trace(scenario, TopUp, seed=seed)
    events = traced.events
    for index, site in enumerate(scenario.sites):
        rows = traced.table[traced.table["site"] == site.name]
        sold = rows["demand"] - rows["unmet"] * site.lost_sales
        change = rows["received"] - rows["shipped"] - sold
        assert np.allclose(rows["inventory"], change.cumsum())
        assert rows["inventory"].min() > -1e-9 or (site.demand and not site.lost_sales)
        for each in (scenario.links[k] for k in scenario.graph.inbound[index]):
            sent, arrived = (
                events.query("event == @kind and site == @here and source == @there")
                for kind, here, there in (("shipment", *each.ends), ("arrival", *each.ends[::-1]))
            )
            due = sent[sent["period"] + each.lead_time <= 25]
            assert (due["period"] + each.lead_time).tolist() == arrived["period"].tolist()
            assert due["quantity"].tolist() == arrived["quantity"].tolist()
            assert rows["received"].sum() * each.quantity <= arrived["quantity"].sum() + 1e-9
    total = sourcesim.simulate(scenario, TopUp, 1, seed=seed).totals[0]
    assert traced.table["cost"].sum() == pytest.approx(total)


def as_network(name):
    keys = sourcesim.load(name).to_dict()
    shared = {k: keys.pop(k) for k in ("period", "horizon", "shocks") if k in keys}
    site = {
        k: v for k, v in keys.items() if k in ("demand", "spot", "contracts", "costs", "inventory")
    }
    return network([{"name": "only", **site}], **shared)


@pytest.mark.parametrize("name", ["mid", "horizon"])
def test_one_site_is_the_reservation_model(name):
    alone = sourcesim.simulate(name, "optimal", 30, seed=4)
    scenario = as_network(name)
    policy = sourcesim.solve(scenario)
    assert sourcesim.simulate(scenario, policy, 30, seed=4).totals == pytest.approx(alone.totals)
    assert sourcesim.evaluate(scenario, policy).total == sourcesim.evaluate(name, "optimal").total
    # A lone site is handed to the reservation engines, so the network's own is asked directly.
    prepared = PreparedPolicy(policy, alone.warm_up)
    (ledger,) = simulate_batch(scenario, [prepared], 4, range(30), alone.periods)
    assert ledger.totals == pytest.approx(alone.totals)


def test_a_lone_site_may_have_terms_that_act_within_a_period():
    scenario = as_network("walk-ins")
    policy = Fixed({"only": 0})
    policy.commitment = {"only": (0,) * len(scenario.sites[0].contracts)}
    short = scenario.updated({"horizon.periods": 3})
    runs = sourcesim.simulate(short, policy, 2, seed=1)
    events = sourcesim.simulate(short, policy, 2, seed=1, engine="events")
    assert runs.totals == pytest.approx(events.totals)
    assert runs.quantities["only: unmet"] == pytest.approx(runs.quantities["demand"])


@pytest.mark.parametrize(
    ("target", "ordered", "shipped", "made"),
    [
        ({"site": "plant"}, [5, 0, 0, 5], [5, 0, 0, 5], [0, 5, 0, 0]),
        ({"link": ["plant", "shop"]}, [5] * 4, [5, 0, 0, 5], [0, 5, 0, 0]),
        ({"site": "shop"}, [5] * 4, [5] * 4, [0, 0, 0, 15]),
    ],
)
def test_what_is_down_does_nothing_and_goods_on_their_way_arrive(target, ordered, shipped, made):
    shocks = [{"first": 2, "last": 3, "supply": 0, **target}]
    scenario = two_sites(horizon={"periods": 4}, shocks=shocks, sites__0__inventory={"initial": 50})
    table = sourcesim.trace(scenario, Fixed({"plant": 5}, {("plant", "shop"): 5})).table
    plant, shop = (table[table["site"] == name] for name in ("plant", "shop"))
    assert plant["ordered"].tolist() == ordered
    assert plant["shipped"].tolist() == shipped
    assert shop["received"].tolist() == made


def test_outages_and_correlated_demands_have_their_stated_laws():
    sites = [buyer("hub", 1, outage={"start": 0.1, "end": 0.4})]
    sites += [store(name, {"distribution": "normal", "mean": 50, "sd": 5}) for name in "ab"]
    scenario = network(sites, [link("hub", "a"), link("hub", "b")], demand_correlation=0.6)
    rows = list(NetworkSampler(scenario, 1, range(1000), 50).rows(warm_up=10))
    up = np.array([row.sites_up[0] for row in rows])
    first, second = (np.ravel([row.demands[k] for row in rows]) for k in (1, 2))
    assert up.mean() == pytest.approx(0.8, abs=0.01)
    assert np.abs((up[1:] & ~up[:-1]).sum(axis=1) / (~up[:-1]).sum(axis=1) - 0.4).max() < 0.15
    assert np.corrcoef(first, second)[0, 1] == pytest.approx(0.6, abs=0.01)
    assert (first.mean(), first.std()) == pytest.approx((50, 5), abs=0.1)


def test_reordering_the_file_changes_no_draw():
    keys = random_graph(5) | {"horizon": {"periods": 20}}
    turned = keys | {"sites": keys["sites"][::-1], "links": keys["links"][::-1]}
    first, second = (sourcesim.simulate(each, TopUp, 5, seed=1).totals for each in (keys, turned))
    assert first == pytest.approx(second)


def test_a_term_settles_the_whole_echelon_up_to_ordinary_cover():
    scenario = two_sites(sites__0__spot__value=3, sites__1__demand=constant(10))
    for stock, credited in ((30, 20), (90, 40), (0, -10)):
        start = {"inventory": {"shop": stock}}
        runs = sourcesim.simulate(scenario, Fixed(), 1, seed=1, term=1, start=start)
        assert runs.components["closing"][0] == pytest.approx(-3 * credited)


def test_room_cuts_a_request_and_each_delivery_is_charged():
    scenario = two_sites(
        horizon={"periods": 3},
        sites__0__inventory={"initial": 99},
        sites__1__demand={"seasons": [constant(0), constant(4), constant(0)]},
        sites__1__inventory={"capacity": 12},
        sites__1__costs__order=7,
    )
    policy = Fixed(requests={("plant", "shop"): 20})
    assert sourcesim.trace(scenario, policy).table.query("site == 'plant'")["shipped"].tolist() == [
        12,
        0,
        4,
    ]
    assert sourcesim.simulate(scenario, policy, 1, seed=1).components["order"][0] == 14


@pytest.mark.parametrize("engine", ["batch", "events"])
@pytest.mark.parametrize(
    ("plan", "words"),
    [
        (Order(), "must return a Plan"),
        (Plan({"shop": Order()}), "'shop', which is no buying site"),
        (Plan({"plant": Order(spot=-1)}), "at 'plant'.*negative"),
        (Plan({"plant": 5}), "at 'plant'.*must return Order"),
        (Plan({}, {("shop", "plant"): 1}), "no link"),
        (Plan({}, {("plant", "shop"): -1}), "-1 on plant → shop is negative"),
        (Plan({}, {("plant", "shop"): float("nan")}), "not finite"),
        (Plan({}, {("plant", "shop"): "many"}), "requested no number"),
    ],
)
def test_a_faulty_plan_is_refused(plan, words, engine):
    policy = Fixed()
    policy.plan = plan
    with pytest.raises(sourcesim.PolicyError, match=words):
        sourcesim.simulate(two_sites(horizon={"periods": 2}), policy, 2, seed=1, engine=engine)


def test_a_commitment_goes_by_site_and_the_state_cannot_be_written():
    policy = Fixed()
    policy.commitment = (10,)
    with pytest.raises(sourcesim.PolicyError, match="must map buying sites"):
        sourcesim.simulate(two_sites(), policy, 2, seed=1)

    class Meddler(Fixed):
        def order(self, state):
            state.sites["shop"].inventory += 5

    with pytest.raises(sourcesim.PolicyError, match="read-only"):
        sourcesim.simulate(two_sites(), Meddler(), 2, seed=1, engine="batch")


def test_a_short_run_starts_in_the_steady_state():
    market = {**gamma(10, 2), "lead_time": 1}
    scenario = two_sites(
        sites__0__spot=market, sites__0__costs__holding=0.1, sites__1__demand=poisson(4)
    )
    policy = sourcesim.solve(scenario)
    runs = sourcesim.simulate(scenario, policy, 10_000, 1, seed=1)
    stock = runs.quantities["plant: stock"]
    exact = sourcesim.evaluate(scenario, policy).sites["plant"]["stock"]
    assert stock.mean() == pytest.approx(exact, abs=3.3 * stock.std() / 100)
