"""What a planner reads: figures by site, shocks, advice, the drawings, and a contract's worth."""

import json
import math

import numpy as np
import pandas as pd
import pytest

import sourcesim
from sourcesim import Order, Plan, plots
from tests.support.networks import buyer, constant, depot, link, network, poisson, store, two_sites

MARKET = {"distribution": "table", "values": [6, 10, 16], "probabilities": [0.3, 0.4, 0.3]}


class Cushioned:
    """Against a demand of 10, it keeps 25 at the shop and 5 at the plant."""

    stationary = True
    vectorized = True

    def __init__(self, scenario):
        self.commitment = {}

    def order(self, state):
        return Plan(
            {"plant": Order(spot=np.maximum(70 - state.sites["plant"].echelon, 0))},
            {("plant", "shop"): np.maximum(45 - state.sites["shop"].echelon, 0)},
        )


def steady(**changes):
    return two_sites(sites__1__demand=constant(10), sites__0__spot__value=3, **changes)


def with_contract(**changes):
    offer = {"price": 7, "reservation_price": 0.5, "lead_time": 1}
    spot = {**MARKET, "lead_time": 1}
    return two_sites(sites__0__spot=spot, sites__0__contracts=[offer], **changes)


@pytest.mark.parametrize(
    ("changes", "weight"),
    [({}, 1), ({"horizon": {"periods": 2, "discount": 0.5}, "opening": "steady"}, 1.5)],
)
def test_the_figures_of_each_site(changes, weight):
    comparison = sourcesim.compare(steady(currency="EUR", **changes), [Cushioned], 3, seed=1)
    sites = comparison.frames["sites"].set_index("site")
    assert sites["stock"].tolist() == pytest.approx([5, 25])
    assert sites["cover"].tolist() == pytest.approx([0.5, 2.5])
    assert sites["cost"].tolist() == pytest.approx([32 * weight, 29 * weight])
    assert sites.loc["shop", "fill_rate"] == 1
    assert comparison.summary["cash"] == pytest.approx(30 * weight)
    assert f"is {61 * weight:.2f} EUR" in comparison.headline[0]


@pytest.mark.parametrize("engine", ["batch", "events"])
def test_what_an_outage_costs_and_how_long_the_shop_lasts(engine):
    shock = {"first": 3, "last": 6, "link": ["plant", "shop"], "supply": 0}
    scenario = steady(horizon={"periods": 12}, opening="steady", shocks=[shock], period="week")
    comparison = sourcesim.compare(scenario, [Cushioned], 3, seed=1, engine=engine)
    # The shop gets nothing in weeks 4 to 7. It closes them with 15, 5, −5 and −15, not 25.
    (survival,) = comparison.frames["survival"].to_dict("records")
    assert survival == {
        "site": "shop",
        "runs_short": 1,
        "lasts": 3,
        "lasts_at_worst": 3,
        "extra_unmet": 15,
    }
    cost = (15 + 5 - 4 * 25) + 9 * (5 + 15) + 0.4 * (10 + 20 + 30 + 40)
    assert comparison.frames["shock_cost"]["cost"][0] == pytest.approx(cost)
    assert comparison.headline[0].startswith(
        "Going 4 weeks without the link plant → shop costs 140"
    )
    assert "shop lasts 3 weeks" in comparison.headline[1]
    (line,) = plots.shock_response(comparison).axes[0].lines
    assert line.get_ydata().tolist() == [0] * 5 + [0.5, 1] + [0] * 5


def test_a_store_that_outlasts_the_shock_is_said_to():
    shock = {"first": 3, "last": 3, "site": "plant", "supply": 0}
    scenario = steady(horizon={"periods": 8}, opening="steady", shocks=[shock])
    comparison = sourcesim.compare(scenario, [Cushioned], 2, seed=1)
    assert comparison.frames["survival"]["lasts"][0] == math.inf
    assert "no site with demand runs short" in comparison.headline[1]


def test_the_gap_to_the_bound_leaves_out_what_every_policy_pays():
    scenario = two_sites(
        sites__0__spot__value=100, sites__1__demand=poisson(10), links__0__lead_time=3
    )
    comparison = sourcesim.compare(scenario, ["shang-song"], 20, seed=1)
    best, found = (
        sourcesim.evaluate(scenario, name).components for name in ("optimal", "shang-song")
    )
    bound, cost = (each["holding"] + each["shortage"] for each in (best, found))
    assert cost > bound
    assert f"{cost / bound - 1:.2%} above the lower bound of {bound:.4g}" in comparison.headline[1]


def test_advice_ships_only_what_is_there():
    scenario = steady(
        sites__0__inventory={"initial": 4, "pipeline": [6, 10]}, links__0__pipeline=[9]
    )
    advice = sourcesim.advise(scenario, Cushioned, inventory={"shop": 12})
    assert advice.answer == "Order 29 from spot at plant now. Ship 10 from plant to shop."
    assert advice.to_dict()["order"]["requests"] == [{"from": "plant", "to": "shop", "units": 10}]
    assert advice.to_dict()["state"]["sites"]["plant"]["echelon"] == 41


def test_advice_at_a_market_needs_the_price_and_follows_it():
    scenario = with_contract(sites__1__inventory={"initial": 25})
    with pytest.raises(sourcesim.SourcesimError, match="spot price at 'plant'"):
        sourcesim.advise(scenario)
    with pytest.raises(sourcesim.SourcesimError, match="does not say which site"):
        sourcesim.advise(scenario, inventory=5, price=6)
    cheap, dear = (sourcesim.advise(scenario, price=p).order.orders["plant"] for p in (6, 16))
    assert cheap.contracts == (0,)
    assert dear.contracts == sourcesim.solve(scenario).commitment["plant"]
    assert cheap.spot > sum(dear.contracts) + dear.spot


def test_an_empty_opening_and_idle_keys_get_a_note():
    def notes(**changes):
        comparison = sourcesim.compare(steady(**changes), [Cushioned], 2, seed=1)
        return " ".join(comparison.to_dict()["notes"])

    assert "every site and link empty" in notes(horizon={"periods": 3})
    assert "links.0.pipeline: has no effect" in notes(links__0__pipeline=[1])
    assert "sites.1.service_time: is used only" in notes(sites__1__service_time=1)


def test_a_term_says_that_it_starts_empty_and_what_its_closing_stock_is_worth():
    comparison = sourcesim.compare(steady(), [Cushioned], 2, seed=1, term=20)
    # It buys the 200 that are sold, and closes with 60 in the chain. Each unit costs 3.
    assert "paid 780.0, and the closing stock is credited at" in comparison.headline[0]
    credit = -comparison.reference.components["closing"]
    assert comparison.headline[0].endswith(f"credited at {credit:.1f}.")
    assert "starts empty" in comparison.headline[-1]
    stocked = sourcesim.compare(steady(links__0__pipeline=[9]), [Cushioned], 2, seed=1, term=20)
    assert "starts empty" not in stocked.headline[-1]


def test_advice_refuses_a_slip_before_it_builds_the_policy():
    def never_built(scenario):
        raise AssertionError

    with pytest.raises(sourcesim.SourcesimError, match="does not say which site"):
        sourcesim.advise(steady(), never_built, inventory=5)


def test_a_contracts_worth_is_the_difference_of_two_optima():
    scenario = with_contract()
    value = sourcesim.value_contract(
        scenario, prices=[7, 8], reservation_prices=[0.5], replications=100, seed=1
    )

    def optimum(**keys):
        changes = {f"sites.plant.contracts.0.{key}": item for key, item in keys.items()}
        return sourcesim.evaluate(scenario.updated(changes), "optimal").total

    without = optimum(capacity=0)
    assert value.saving == pytest.approx(without - optimum())
    assert value.table["cost"].tolist() == pytest.approx([optimum(), optimum(price=8)])
    assert optimum(reservation_price=value.break_even * 0.99) < without - 1e-6
    assert optimum(reservation_price=value.break_even * 1.01) == pytest.approx(without)
    assert value.to_dict()["site"] == "plant"
    fixed = scenario.updated({"sites.plant.contracts.0.capacity": 5})
    value = sourcesim.value_contract(
        fixed, prices=[7], reservation_prices=[0.5], replications=20, seed=1
    )
    assert optimum(capacity=5, reservation_price=value.break_even) == pytest.approx(without)


def test_the_commands_write_each_sites_results_and_keep_names_as_text(cli, tmp_path):
    keys = json.dumps(with_contract().to_dict()).replace('"shop"', '"=<b>shop"')
    (tmp_path / "chain.json").write_text(keys)
    done = cli("run", "chain.json", "--seed", 1, "--replications", 50, "--out", "out")
    capacity = sourcesim.solve("chain.json").commitment["plant"][0]
    assert done.out.startswith(f"Reserve {capacity} units a period at plant.")
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    assert summary["policies"][0]["commitment"] == [capacity]
    costs = pd.read_csv(tmp_path / "out" / "sites.csv")["cost"]
    assert costs.sum() == pytest.approx(summary["policies"][0]["expected"])
    assert ",=<b>" not in (tmp_path / "out" / "sites.csv").read_text()
    assert "<b>shop" not in (tmp_path / "out" / "report.html").read_text()
    level = summary["policies"][0]["parameters"]["levels"]["=<b>shop"]
    assert cli("solve", "chain.json").out.split()[-1] == str(level)


def test_a_study_varies_a_site_by_name():
    study = {"scenario": two_sites().to_dict(), "vary": {"links.plant.shop.lead_time": [0, 3]}}
    table = sourcesim.stress(study).table.query("policy == 'optimal'")
    wanted = [sourcesim.evaluate(two_sites(links__0__lead_time=n), "optimal").total for n in (0, 3)]
    assert table["expected"].tolist() == pytest.approx(wanted)


@pytest.mark.parametrize("stores", [3, 140])
def test_the_map_gives_each_site_its_figures_without_overlap(stores):
    depots = range(max(stores // 14, 1))
    sites = [buyer("plant", 0.2), *(depot(f"depot {k}", 0.5) for k in depots)]
    sites += [store(f"store {k}", constant(k + 1), safety_factor=0) for k in range(stores)]
    links = [link("plant", f"depot {k}") for k in depots]
    links += [link(f"depot {k % len(depots)}", f"store {k}") for k in range(stores)]
    comparison = sourcesim.compare(network(sites, links), ["guaranteed-service"], 1, 2, seed=1)
    figure = plots.network_map(comparison)
    figure.draw_without_rendering()
    texts = figure.axes[0].texts
    assert {site["name"] for site in sites} <= {text.get_text().split("\n")[0] for text in texts}
    assert sum("100.0%" in text.get_text() for text in texts) == stores
    boxes = [text.get_window_extent() for text in texts]
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)


def test_the_published_cases_are_reproduced():
    table = sourcesim.reproduce("network").table
    assert len(table) == 11
    assert table["ours"].tolist() == pytest.approx(table["published"].tolist(), rel=3e-4)
