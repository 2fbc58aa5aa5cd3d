"""What a user reads: commands, advice, reports, plots and the published tables."""

import json
import math

import pytest
from matplotlib.figure import Figure

import sourcesim
from sourcesim.analysis.postponement.published import case_scenario
from tests.support.two_stage import MODELS, constant, example

SMALL = {f"products.{i}.market_size": constant(2000) for i in (0, 1)}


@pytest.mark.parametrize(
    ("model", "opening"),
    [("offshore", "Order 10,064 units"), ("processor", "Reserve 297.6"), ("postponement", "Build")],
)
def test_run_leads_with_the_answer_and_no_row_is_folded(cli, model, opening):
    result = cli("run", model, "--seed", 1, "--replications", 2000)
    lines = result.out.splitlines()
    assert result.out.startswith(opening)
    assert max(map(len, lines)) <= 80
    rule = next(index for index, line in enumerate(lines) if line.startswith("---"))
    names = list(example(model).outcomes)
    assert [line.split()[0] for line in lines[rule + 1 :][: len(names)]] == names


def test_solve_gives_the_threshold_and_the_split(cli):
    result = cli("solve", "postponement", "--policy", "none", "--json")
    (policy,) = json.loads(result.out)["policies"]
    assert policy["commitment"] == [pytest.approx(sum(policy["parameters"]["made"]))]
    assert policy["parameters"]["threshold"] == example("postponement")["none"].policy.threshold


def test_without_list_prices_only_the_strategies_that_set_them_run():
    scenario = sourcesim.load("postponement", {**SMALL, "products.0.price": None})
    comparison = sourcesim.compare(scenario, replications=5, seed=1)
    assert list(comparison.outcomes) == ["price", "price-demand", "price-quantity", "all"]
    assert set(comparison.worth) == {"quantity_last", "demand_last"}


def test_what_each_option_is_worth():
    offshore, postponement = example("offshore"), example("postponement")
    local = offshore["optimal"].expected - offshore["offshore-only"].expected
    assert offshore.to_dict()["worth"]["local_option"] == local > 0
    worth, profits = postponement.worth, postponement.values
    assert worth["price_alone"] == profits["price"] - profits["none"]
    assert worth["demand_last"] == profits["all"] - profits["price-quantity"]
    averages = [worth[f"{kind}_average"] for kind in ("price", "quantity", "demand")]
    assert sum(averages) == pytest.approx(profits["all"] - profits["none"])


def test_advice_on_the_top_up(cli):
    advice = json.loads(cli("advise", "offshore", "--demand", 12_500, "--json").out)
    target = advice["commitment"][0] + advice["order"]["onshore"]
    assert advice["answer"] == "Order 2,738 units onshore now."
    assert sourcesim.advise("offshore", demand=12_500, committed=0).order.onshore == pytest.approx(
        target
    )
    assert sourcesim.advise("offshore", demand=5000).answer == "Order nothing onshore now."


def test_advice_on_the_purchase(cli):
    words = "--demand 190 --demand 84 --price 2400 --committed 100 --committed 400 --json"
    advice = json.loads(cli("advise", "processor", *words.split()).out)
    # 500 tonnes meet the demand for butter. Spot is cheaper than the option, but runs out at 300.
    assert advice["order"] == {"contracts": [100, 100], "spot": 300, "finished": [190, 84]}
    assert (
        advice["answer"] == "Buy and process 100 from forward, 100 from option and 300 from spot."
    )


def test_advice_on_prices_and_quantities():
    scenario = case_scenario("1a", 0)
    advice = sourcesim.advise(scenario, "price-quantity", market_size=[12, 8], committed=6)
    # Marginal revenues 12 − 2·4 and 8 − 2·2 are equal, and use up the capacity.
    assert advice.answer == "Make and sell 4 of product 0 at 8 and 2 of product 1 at 6 now."
    assert "one more unit would earn 4." in advice.reasons[2]
    late = sourcesim.advise(scenario, "demand", market_size=[30, 0], committed=[5, 5])
    assert late.answer == "Sell 5 of product 0 at 10 now. Deliver 3 of product 0 at 10 late."


@pytest.mark.parametrize(
    ("model", "changes", "headings"),
    [
        ("offshore", {}, ["Brownian and geometric demand", "When to top up"]),
        ("processor", {}, ["The contracts, ranked", "ample spot access"]),
        ("postponement", SMALL, ["against substitution", "What each kind of postponement adds"]),
    ],
    ids=MODELS,
)
def test_the_report_and_its_files(tmp_path, model, changes, headings):
    comparison = sourcesim.compare(sourcesim.load(model, changes), replications=200, seed=1)
    comparison.save(tmp_path)
    page = (tmp_path / "report.html").read_text("utf-8")
    for heading in [*headings, "How much the profit varies", "One season, traced"]:
        assert heading in page
    assert json.loads((tmp_path / "summary.json").read_text("utf-8"))["objective"] == "profit"
    header, *rows = (tmp_path / "trace.csv").read_text("utf-8").splitlines()
    assert header.endswith("profit")
    firsts = [outcome.runs.totals[0] for outcome in comparison.outcomes.values()]
    assert [float(row.split(",")[-1]) for row in rows] == pytest.approx(firsts)


def test_plots_of_a_scenario_where_nothing_happens():
    idle = sourcesim.load(
        "offshore", {"demand": {"process": "brownian", "initial": 0, "volatility": 0}}
    )
    assert isinstance(sourcesim.plots.offshore_by_process(idle), Figure)
    (marker, *_) = sourcesim.plots.offshore_order_curve(idle).axes[0].lines[2:]
    assert marker.get_xydata().tolist() == [[0, 0]]


def test_reproduce_differs_from_print_only_where_it_says_so():
    table = sourcesim.reproduce(MODELS).table.dropna(subset="published")
    assert set(table["model"]) == set(MODELS)
    for row in table.to_dict("records"):
        explained = "not confirm" in row["table"] or "section 4.3" in row["case"]
        if explained:
            assert row["ours"] == -row["published"]
        elif row["case"].endswith((" PD", " A")):
            assert "capacity" in row["table"] or row["difference"] > -0.02
        else:
            assert math.isclose(row["ours"], row["published"], abs_tol=0.02), row
