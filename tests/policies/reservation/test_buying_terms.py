"""Each commercial term against its formula, or against a case worked out on paper."""

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, optimize, stats

import sourcesim
from tests.support.series import gamma, lognormal
from tests.support.watching import seen_by


def constant(value):
    return {"distribution": "constant", "value": value}


def table(values, chances):
    return {"distribution": "table", "values": values, "probabilities": chances}


def known_future(periods, **changes):
    """Demand is always 10, and spot always costs 20."""
    keys = {
        "demand": constant(10),
        "spot": constant(20),
        "costs": {"holding": 1, "shortage": 50},
        "horizon": {"periods": periods},
    }
    return sourcesim.load(keys, changes)


class Scripted:
    """Orders the same amounts in every period."""

    def __init__(self, contract=None, spot=0):
        self.contracts = () if contract is None else (contract,)
        self.commitment = (20,) * len(self.contracts)
        self.spot = spot

    def order(self, state):
        return sourcesim.Order(self.contracts, self.spot)


def one_run(scenario, policy):
    runs = sourcesim.simulate(scenario, policy, 2, seed=1, engine="events")
    return {part: float(costs[0]) for part, costs in runs.components.items()} | {"total": runs.mean}


@pytest.mark.parametrize(("spot", "closing"), [(0, 3 * 10 * 20), (12, -6 * 20), (30, -10 * 20)])
def test_the_settlement_buys_a_backlog_and_credits_only_ordinary_cover(spot, closing):
    scenario = known_future(3, **{"horizon.closing": "spot"})
    assert one_run(scenario, Scripted(spot=spot))["closing"] == approx(closing)


def test_units_in_transit_arrive_when_due_and_are_not_paid_for_again():
    scenario = known_future(3, **{"spot.lead_time": 3, "inventory.pipeline": [10, 0, 25]})
    trace = sourcesim.trace(scenario, Scripted(), seed=1).table
    assert trace["delivered"].tolist() == [10, 0, 25]
    assert trace["cost"].tolist() == [0, 10 * 50, 5]


def test_stock_above_the_storage_pays_overflow_on_top_of_holding():
    scenario = known_future(3, **{"inventory.storage": 8, "costs.overflow": 7})
    # Stock closes at 5, 10 and 15.
    assert one_run(scenario, Scripted(spot=15))["total"] == approx(45 * 20 + 30 + 7 * (2 + 7))


def test_shares_of_the_price_add_to_the_fixed_costs():
    scenario = known_future(1, **{"costs.holding_share": 0.1, "costs.shortage_share": 0.5})
    assert one_run(scenario, Scripted(spot=14))["holding"] == approx(4 * (1 + 2))
    assert one_run(scenario, Scripted(spot=7))["shortage"] == approx(3 * (50 + 10))


@pytest.mark.parametrize(
    ("terms", "each", "extra"),
    [
        ({"total_minimum": 50}, 10, 10 * 15),
        ({"total_minimum": 50, "shortfall_price": 4}, 10, 10 * 4),
        ({"total_minimum": 40}, 10, 0),
        ({"rebates": [{"from": 30, "per_unit": 1}, {"from": 44, "per_unit": 3}]}, 10, -40),
        ({"rebates": [{"from": 30, "per_unit": 1}, {"from": 44, "per_unit": 3}]}, 11, -3 * 44),
    ],
)
def test_totals_are_settled_at_the_end(terms, each, extra):
    plain = known_future(4, contracts=[{"price": 15, "capacity": 20}])
    scenario = known_future(4, contracts=[{"price": 15, "capacity": 20, **terms}])
    policy = Scripted(each)
    assert one_run(scenario, policy)["total"] == one_run(plain, policy)["total"] + extra
    bought = seen_by(policy, scenario, lambda state: state.bought)
    assert bought == [(each * done,) for done in range(4)]


@pytest.mark.parametrize(
    ("terms", "order"),
    [({"total_maximum": 25}, 10), ({"minimum_order": 12}, 10), ({"order_multiple": 4}, 10)],
)
def test_an_order_outside_the_terms_is_refused(terms, order):
    scenario = known_future(4, contracts=[{"price": 15, "capacity": 20, **terms}])
    with pytest.raises(sourcesim.PolicyError, match=next(iter(terms))):
        one_run(scenario, Scripted(order))


def test_an_index_follows_its_lag_its_rhythm_and_its_collar():
    forward = [10, 20, 30, 40, 50, 60, 70]
    index = {"share": 0.9, "premium": 1, "lag": 1, "every": 2, "floor": 9, "cap": 50}
    spot = {"process": "drifting", "volatility": 0, "forward": forward, "previous": [5]}
    scenario = known_future(7, spot=spot, contracts=[{"index": index, "capacity": 20}])
    policy = Scripted(10)
    total = one_run(scenario, policy)["total"]
    # Set in periods 1, 3, 5 and 7, from the prices 5, 20, 40 and 60.
    prices = [9, 9, 19, 19, 37, 37, 50]
    assert seen_by(policy, scenario, lambda state: state.contract_prices[0]) == approx(prices)
    assert total == approx(10 * sum(prices))


def test_a_swing_band_is_a_capacity_with_a_minimum_take():
    band = known_future(2, contracts=[{"price": 30, "volume": 8, "swing": 0.25}])
    assert sourcesim.trace(band, "optimal").table["contract_0_order"].tolist() == approx([6, 6])
    cheap = band.updated({"contracts.0.price": 5, "demand.value": 40})
    assert sourcesim.trace(cheap, "optimal").table["contract_0_order"].tolist() == approx([10, 10])


def test_fee_and_take_follow_a_capacity_that_is_shaped_like_demand():
    offer = {"price": 30, "reservation_price": 2, "capacity": 10, "minimum_take": 1}
    demand = {"seasons": [constant(10), constant(30)]}
    scenario = known_future(1, demand=demand, contracts=[{**offer, "shape": "demand"}])
    assert sourcesim.evaluate(scenario, "optimal").total == approx(5 * (2 + 30) + 5 * 20)
    assert sourcesim.solve(scenario).commitment == (10,)


@pytest.mark.parametrize("sell_share", [0, 0.8])
def test_without_storage_the_cost_is_that_of_the_closed_form(sell_share):
    demands, prices = [6, 10, 16], [7, 9, 15]
    chances = [0.3, 0.5, 0.2]
    offer = {"price": 9.5, "reservation_price": 0.4, "minimum_take": 0.7}
    scenario = sourcesim.load(
        {
            "demand": table(demands, chances),
            "spot": {**table(prices, chances), "sell_share": sell_share},
            "contracts": [offer],
            "inventory": {"storable": False},
        }
    )

    def cost(size):
        x, p = np.meshgrid(demands, prices)
        take = np.where(p >= 9.5, np.clip(x, 0.7 * size, size), 0.7 * size)
        paid = 9.5 * take + p * (np.maximum(x - take, 0) - sell_share * np.maximum(take - x, 0))
        return 0.4 * size + np.sum(np.outer(chances, chances) * paid)

    assert sourcesim.evaluate(scenario.updated({"contracts.0.capacity": 12}), "optimal").total == (
        approx(cost(12))
    )
    cheap = scenario.updated({"contracts.0.reservation_price": 0})
    outcome = sourcesim.compare(cheap, ["optimal"], 2000, seed=1).reference
    best = min(cost(size) - 0.4 * size for size in range(30))
    assert outcome.expected <= best + 1e-9
    assert outcome.expected == approx(cost(*outcome.commitment) - 0.4 * outcome.commitment[0])
    assert outcome.agrees
    assert outcome.metrics["fill_rate"] == approx(1)


def test_without_storage_a_price_that_rises_with_demand_costs_more():
    keys = {
        "demand": {"distribution": "lognormal", "mean": 100, "sd": 30, "price_correlation": 0.7},
        "spot": {"distribution": "lognormal", "mean": 10, "sd": 4},
        "inventory": {"storable": False},
    }
    spreads = np.sqrt(np.log1p(np.square([0.3, 0.4])))
    runs = sourcesim.simulate(keys, "spot-only", 4000, seed=1)
    assert runs.mean == approx(1000 * np.exp(0.7 * spreads.prod()), abs=4 * runs.stderr)
    assert runs.mean > 1000 + 20 * runs.stderr


def test_autocorrelated_demand_keeps_its_distribution_and_comes_in_runs():
    scenario = sourcesim.load("mid", {"demand": {"distribution": "gamma", "mean": 10, "sd": 3}})
    scenario = scenario.updated({"demand.autocorrelation": 0.6})
    policy = sourcesim.solve("mid", "spot-only")
    demands = sourcesim.trace(scenario, policy, 8000, seed=1).table["demand"]
    scores = stats.norm.ppf(gamma(10, 3).cdf(demands))
    assert (scores.mean(), scores.std()) == approx((0, 1), abs=0.07)
    assert np.corrcoef(scores[1:], scores[:-1])[0, 1] == approx(0.6, abs=0.03)
    with pytest.raises(sourcesim.NoExactValueError):
        sourcesim.evaluate(scenario, policy)


def test_a_service_target_gives_the_level_of_the_fill_rate_formula():
    scenario = sourcesim.load(
        {
            "demand": {"distribution": "gamma", "mean": 50, "sd": 20},
            "spot": {**constant(10), "lead_time": 4},
            "costs": {"holding": 0.05},
            "service": {"fill_rate": 0.98},
        }
    )

    def short(periods, level):
        return integrate.quad(gamma(50 * periods, 20 * periods**0.5).sf, level, 2000)[0]

    level = optimize.brentq(lambda s: (short(5, s) - short(4, s)) / 50 - 0.02, 200, 600)
    outcome = sourcesim.compare(scenario, ["base-stock"], 2000, seed=1).reference
    assert outcome.policy.parameters["level"] == approx(level, rel=2e-3)
    assert 0.98 <= outcome.metrics["fill_rate"] <= 0.9803
    # The shortage cost that reaches the target is reported, and is not charged.
    chance = gamma(250, 20 * 5**0.5).cdf(level)
    implied = outcome.policy.parameters["shortage_cost"]
    assert implied == approx(0.05 * chance / (1 - chance), rel=0.03)
    assert outcome.expected == approx(500 + 0.05 * (level - 250 + short(5, level)), rel=1e-4)


def test_a_target_out_of_reach_gives_the_best_rate_and_a_warning():
    keys = {
        "demand": table([4, 12], [0.5, 0.5]),
        "spot": constant(10),
        "costs": {"holding": 1},
        "inventory": {"capacity": 10, "unmet": "lost"},
        "service": {"fill_rate": 0.99},
    }
    comparison = sourcesim.compare(keys, ["optimal"], 200, seed=1)
    assert comparison.reference.metrics["fill_rate"] == approx(7 / 8)
    (warning,) = [note for note in comparison.notes if "service.fill_rate" in note]
    assert "87.5%" in warning


def test_a_price_with_no_history_has_the_forward_curve_as_its_mean():
    spot = {"process": "drifting", "volatility": 0.2, "forward": [10, 14, 12]}
    scenario = known_future(4, spot=spot)
    runs = sourcesim.simulate(scenario, "as-you-go", 20_000, seed=1)
    assert runs.mean == approx(10 * (10 + 14 + 12 + 12), abs=4 * runs.stderr)
    # Only the second price is random, so the bad year is that of a lognormal.
    short = sourcesim.compare(known_future(2, spot=spot), ["as-you-go"], 20_000, seed=1)
    second = lognormal(14, 14 * np.sqrt(np.expm1(0.04)))
    assert short.table["var"].iloc[0] == approx(100 + 10 * second.ppf(0.95), rel=0.005)
