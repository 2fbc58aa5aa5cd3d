import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sourcesim
from tests.support.series import dated, market, scenario_with

DECISIONS = ["contract_0_capacity", "contract_0_order", "spot_order"]


class Scripted:
    """Buys given amounts on the spot market."""

    commitment = (0,)

    def __init__(self, name, orders):
        self.name, self.orders = name, orders

    def order(self, state):
        return sourcesim.Order(spot=self.orders[state.period - 1])


class Keen:
    """Takes its whole contract, as far as the terms allow."""

    def __init__(self, scenario):
        self.commitment = (scenario.demand.law.mean / 2,) * len(scenario.contracts)
        self.room, self.most = scenario.inventory.capacity, scenario.spot.capacity

    def order(self, state):
        room, orders = max(self.room - state.position, 0), []
        for size, up in zip(self.commitment, state.available, strict=True):
            orders.append(min(size * up, room - sum(orders)))
        wanted = min(max(14 - state.position, 0), self.most, max(room - sum(orders), 0))
        return sourcesim.Order(orders, wanted)


def short_case(**changes):
    """Two months to learn from, then three to replay."""
    return scenario_with(dated([10, 10, 10, 14, 12]), dated([5, 5, 4, 6, 5]), **changes)


def test_costs_and_the_bound_by_hand():
    test = sourcesim.backtest(short_case(), [Scripted("mine", [7, 0, 9])], train=2)
    # Stock closes at 3, -3 and 1, and the last unit is worth 12.
    cost = 7 * 10 + 9 * 12 + 3 + 3 * 6 + 1 - 12
    assert test.table.loc["mine", "cost_per_unit"] == pytest.approx(cost / 15)
    assert test.table.loc["mine", "saving"] == pytest.approx(test.table["cost"].diff().iloc[1])
    # Reserve 5. Fifteen units serve demand at 9 + 1, and one is held for a month.
    capped = short_case(**{"contract.max_capacity": 5, "costs.holding": 3})
    assert sourcesim.backtest(capped, ["spot-only"], train=2).bound == pytest.approx(150 + 3)


def test_running_stock_down_saves_only_its_holding_cost():
    policies = [Scripted("keeps", [4, 6, 25]), Scripted("runs down", [4, 6, 5])]
    costs = sourcesim.backtest(short_case(), policies, train=2).table["cost"]
    assert costs["keeps"] - costs["runs down"] == pytest.approx(20 * 1)


def test_opening_stock_is_not_free():
    bought = sourcesim.backtest(short_case(), [Scripted("p", [4, 6, 5])], train=2)
    stocked = short_case(**{"inventory.initial": 4})
    held = sourcesim.backtest(stocked, [Scripted("p", [0, 6, 5])], train=2)
    assert held.table["cost"]["p"] == pytest.approx(bought.table["cost"]["p"])


@pytest.mark.parametrize("cut", [36, 41, 48])
def test_changing_the_future_changes_no_earlier_decision(cut):
    prices, demands = market()
    later = np.arange(len(prices)) > cut
    # A month's price is known before its order, and its demand is not.
    changed = prices.mask(later, prices * 3), demands.mask(np.arange(60) >= cut, demands * 2 + 9)
    policies = ["optimal", "heuristic", Keen]
    actual, other, shorter = (
        sourcesim.backtest(scenario_with(*history), policies).trace.set_index(["period", "policy"])
        for history in ((prices, demands), changed, (prices[~later], demands[~later]))
    )
    for trace in (actual, other):
        pd.testing.assert_frame_equal(trace.loc[shorter.index, DECISIONS], shorter[DECISIONS])
    assert not actual[DECISIONS].equals(other[DECISIONS])


def test_later_order_lines_do_not_change_what_an_earlier_gap_meant():
    prices, demands = market()
    demands = demands.drop(demands.index[[5, 17, 40]])
    lines = dated(np.ones(10), demands.index[-8] + pd.Timedelta(days=9), "11D")
    actual, other = (
        sourcesim.backtest(scenario_with(prices, history, period="month"), ["optimal"]).trace
        for history in (demands, pd.concat([demands, lines]))
    )
    cut = sorted(set(actual["period"]))[-8]
    early = [t.loc[t["period"] < cut, DECISIONS].to_numpy().tolist() for t in (actual, other)]
    assert early[0] == early[1]
    assert len(early[0]) == 2 * 16


@pytest.mark.parametrize("window", [None, 20])
def test_each_renewal_is_fitted_to_its_past(window):
    prices, demands = market()
    seen = []

    def spy(scenario):
        seen.append(scenario)
        return Keen(scenario)

    scenario = scenario_with(prices, demands, **{"spot.sd": 1})
    trace = sourcesim.backtest(scenario, [spy], train=30, renew=10, window=window).trace
    pasts = [slice(end - (window or end), end) for end in (30, 40, 50)]
    assert [s.spot.mean for s in seen] == pytest.approx([prices[p].mean() for p in pasts], 1e-4)
    assert {scenario.spot.sd for scenario in seen} == {1}
    mine = trace[trace["policy"] == "spy"]
    assert mine["spot_price"].tolist() == prices.iloc[30:].tolist()
    reserved = np.repeat([scenario.demand.law.mean / 2 for scenario in seen], 10)
    assert mine["contract_0_capacity"].tolist() == pytest.approx(reserved)
    stock = mine["inventory"].clip(lower=0) - 6 * mine["inventory"].clip(upper=0)
    paid = reserved + 9 * mine["contract_0_order"] + mine["spot_price"] * mine["spot_order"] + stock
    assert mine["cost"].tolist() == pytest.approx(paid.tolist())


def test_seasons_follow_the_calendar():
    months = pd.date_range("2010-05-01", periods=50, freq="MS")
    demands = pd.Series(10.0 * months.month + np.arange(50) % 5, months)
    test = sourcesim.backtest(scenario_with(market()[0], demands), ["spot-only"])
    assert test.trace["season"].tolist() == list(months.month[36:] - 1)
    assert test.years["whole"].tolist() == [False, False]


TERMS = {
    "contract.lead_time": 2,
    "spot.lead_time": 1,
    "contract.minimum_take": 0.6,
    "contract.outage": {"start": 0.2, "end": 0.5},
    "spot.capacity": 13,
    "inventory.capacity": 30,
    "inventory.unmet": "lost",
    "costs.order": 4,
    "contracts.1": {"price": 11, "reservation_price": 0, "capacity": "unlimited"},
}


@settings(max_examples=15)
@given(st.sets(st.sampled_from(list(TERMS))), st.integers(0, 1000), st.floats(0.2, 5))
def test_no_policy_beats_perfect_foresight(terms, seed, last_price):
    prices, demands = market(30, seed)
    prices.iloc[-1] *= last_price
    scenario = scenario_with(prices, demands, **{key: TERMS[key] for key in sorted(terms)})
    stand_in = type("Baseline", (Keen,), {"name": "spot-only"})
    test = sourcesim.backtest(scenario, [Keen, stand_in], train=18, renew=5, seed=seed)
    assert test.bound <= test.table["cost"].min() + 1e-6


@pytest.mark.parametrize("lead", [0, 1])
def test_with_nothing_to_foresee_optimal_meets_the_bound(lead):
    terms = {"costs.holding": 3, "spot.lead_time": lead, "contract.lead_time": lead}
    steady = scenario_with(dated([12] * 48), dated([10] * 48), **terms)
    row = sourcesim.backtest(steady, ["optimal"]).table.loc["optimal"]
    assert (row["cost_per_unit"], row["over_bound_percent"]) == pytest.approx((10, 0), abs=1e-6)


def test_orders_in_transit_outlast_a_renewal():
    scenario = scenario_with(*market(), **{"contract.lead_time": 2, "spot.lead_time": 2})
    trace = sourcesim.backtest(scenario, ["base-stock"], renew=5).trace.head(24)
    ordered = trace["contract_0_order"] + trace["spot_order"]
    assert trace["delivered"].iloc[2:].tolist() == ordered.iloc[:-2].tolist()


def test_what_has_no_history_is_drawn_and_said():
    changes = {"demand": {"arrivals": 5}, "contract.delivery_yield": 0.5}
    scenario = scenario_with(*market(), **changes)
    stand_in = type("Baseline", (Keen,), {"name": "spot-only"})
    first, again = (sourcesim.backtest(scenario, [stand_in, "optimal"], seed=4) for _ in range(2))
    assert first.trace.equals(again.trace)
    expected = first.trace["contract_0_order"] / 2 + first.trace["spot_order"]
    assert first.trace["delivered"].tolist() == pytest.approx(expected.tolist())
    notes = " ".join(first.notes)
    assert all(words in notes for words in ("seed 4", "no perfect-foresight", "Left out optimal"))
    assert first.to_dict()["bound"]["cost"] is None


def test_a_loss_by_optimal_is_reported():
    prices, demands = market(48)
    prices.iloc[36:] = 3
    test = sourcesim.backtest(scenario_with(prices, demands), ["optimal"])
    assert "spot-only was cheapest" in test.headline[0]
    assert "a loss of" in test.headline[1]
    assert test.table.loc["optimal", ["years_lost", "worst_year"]].tolist() == [1, 2013]


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({}, {"train": 60}, "lower `train=`"),
        ({}, {"renew": 0}, "renew must be a whole number"),
        ({"demand.history": dated([1, 2, 3], "1990-01-01")}, {}, "do not overlap"),
        ({"demand.history": pd.Series([1, 2, 3])}, {}, "cannot be lined up"),
        ({"horizon.periods": 4, "shocks": [{"first": 1, "last": 2}]}, {}, "shocks"),
    ],
)
def test_refusals(changes, options, message):
    with pytest.raises(sourcesim.SourcesimError, match=message):
        sourcesim.backtest(scenario_with(*market(), **changes), **options)


def test_the_command(cli):
    Path("mine.py").write_text(
        "import sourcesim\n"
        "class Steady:\n"
        "    name = '=<b>'\n"
        "    def __init__(self, scenario): self.commitment = (scenario.demand.law.mean,)\n"
        "    def order(self, state): return sourcesim.Order(self.commitment, 0)\n"
    )
    done = cli("backtest", "gas", "--policy", "mine.py:Steady", "--out", "out")
    assert done.status == 0 and done.out.startswith("From 2020-01 to 2024-12")
    assert max(map(len, done.out.splitlines())) <= 80
    page = Path("out/report.html").read_text(encoding="utf-8")
    assert page.count("<img") == 5 and "<b>" not in page
    assert set(pd.read_csv("out/trace.csv")["policy"]) == {"'=<b>", "spot-only"}
    summary = json.loads(Path("out/summary.json").read_text(encoding="utf-8"))
    assert summary == json.loads(cli("backtest", "gas", "--policy", "mine.py:Steady", "--json").out)
    assert summary["format"] == 1 and len(summary["policies"][0]["commitments"]) == 5
    assert "no history to replay" in cli("backtest", "mid").err
