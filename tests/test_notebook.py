"""What scenarios, policies and tunings show in a notebook."""

import html
import re

import pytest

import sourcesim
from tests.support.by_hand import UpToTen, two_point


def rows_of(thing):
    cells = re.findall(r"<td[^>]*>(.*?)</td>", thing._repr_html_())
    return dict(zip(cells[::2], map(html.unescape, cells[1::2]), strict=True))


def test_a_scenario_shows_its_keys_and_notes_as_text():
    scenario = sourcesim.load("resin", {"name": "<b>$1 or $2", "costs.holding": 0.2})
    assert rows_of(scenario)["contracts.0.price"] == "1,050"
    shown = scenario._repr_html_()
    assert "<b>" not in shown and "next to nothing" in shown


@pytest.mark.parametrize("example", ["mid", "offshore", "processor", "postponement"])
def test_a_policy_shows_its_commitment(example):
    policy = sourcesim.solve(example)
    shown = [float(part.replace(",", "")) for part in rows_of(policy)["commitment"].split("; ")]
    assert shown == pytest.approx(policy.commitment, rel=1e-5)


def test_a_tuning_shows_its_parameters_and_its_cost():
    class Reserving(UpToTen):
        def __init__(self, scenario, capacity):
            self.commitment = (capacity,)

    tuning = sourcesim.tune(two_point(), Reserving, {"capacity": (6, 9)}, replications=20, seed=1)
    rows = rows_of(tuning)
    assert rows["capacity"] == "6"
    assert float(rows["exact objective"]) == pytest.approx(
        sourcesim.evaluate(two_point(), UpToTen).total
    )
