import pytest

import sourcesim
from tests.support.two_stage import THIRD_OUTPUT

UNCAPPED = {"contracts.0.max_capacity": None}
THREE = {"outputs.2": THIRD_OUTPUT}
IMPOSSIBLE = [[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]]


@pytest.mark.parametrize(
    ("model", "changes", "words"),
    [
        ("offshore", {"sales.salvage": 40}, "sales.salvage: must be below costs.offshore (40)"),
        ("offshore", {"costs.onshore": 10}, "sales.salvage: must be below costs.onshore (10)"),
        ("offshore", {"timing.onshore_order": 1}, "onshore_order: must be at most timing.sale"),
        ("offshore", {"demand.initial": 0}, "demand.initial: must be above 0"),
        ("offshore", {"demand.volatility": -1}, "demand.volatility: must be greater than"),
        ("offshore", {"demand.volatility": 30}, "demand.volatility: is a share"),
        ("offshore", {"demand.drift": 500}, "demand.drift: is a share"),
        ("offshore", {"costs.salvage": 1}, "it belongs under [sales]"),
        (
            "processor",
            {**UNCAPPED, "contracts.0.reservation_price": 900},
            "max_capacity: is needed",
        ),
        ("processor", {**UNCAPPED, "contracts.0.reservation_price": 1011}, "(1011) is not above"),
        ("processor", {"outputs.0.share": 0.9}, "outputs: the values of share sum to 1.32"),
        ("processor", {"outputs.0.share": 0}, "outputs.0.share: must be greater than 0"),
        ("processor", {"outputs": []}, "outputs: is empty"),
        (
            "processor",
            {"outputs.1.salvage": 4000},
            "salvage: must be at most price + shortage_cost",
        ),
        ("processor", {"demand_correlation": 2}, "demand_correlation: must be less than"),
        ("processor", {**THREE, "demand_correlation": -0.8}, "must be at least -0.5"),
        ("processor", {**THREE, "demand_correlation": [[1, 0], [0, 1]]}, "3 rows of 3"),
        ("processor", {**THREE, "demand_correlation": IMPOSSIBLE}, "cannot occur together"),
        ("processor", {"demand_correlation": [[1, 0.5], [0, 1]]}, "must be symmetric"),
        ("postponement", {"substitution": 20}, "substitution: must be below price_sensitivity"),
        ("postponement", {"costs.capacity": 0}, "costs.capacity: must be greater than 0"),
        ("postponement", {"costs.postponed": None}, "costs.postponed: missing"),
        ("postponement", {"products.1": None}, "products: needs two"),
    ],
)
def test_a_scenario_is_refused_in_its_own_key_names(model, changes, words):
    with pytest.raises(sourcesim.ScenarioError) as refusal:
        sourcesim.load(model, changes)
    assert str(refusal.value).startswith(f"{model}: ")
    assert words in str(refusal.value)


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("run offshore --periods 5", "plays one season"),
        ("run processor --inventory 5", "no starting state"),
        ("solve postponement --policy none --set products.1.price=", "add products.1.price"),
        ("advise offshore", "advice needs --demand"),
        ("advise offshore --demand 1 --price 3", "--price does not apply"),
        ("advise offshore --demand 1 --demand 2", "give --demand once"),
        ("advise offshore --demand -1", "above 0 for a geometric process"),
        ("advise offshore --demand nan", "finite number"),
        ("advise processor --demand 1 --price 3", "for butter and powder"),
        ("advise processor --demand 1 --demand 2", "advice needs --price"),
        ("advise processor --demand 1 --demand -2 --price 3", "0 or more"),
        ("advise postponement --demand 1", "it takes --market-size"),
        ("advise mid --inventory 1 --price 9 --committed 3", "--committed does not apply"),
    ],
)
def test_a_command_is_refused_in_one_line(cli, command, words):
    result = cli(*command.split())
    assert (result.status, result.out) == (2, "")
    assert words in result.err
    assert result.err.count("\n") == 1


def test_a_plot_refuses_another_model():
    with pytest.raises(sourcesim.ScenarioError, match="for the offshore model"):
        sourcesim.plots.offshore_by_cost("processor")
