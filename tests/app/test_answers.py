"""The figures of the page, and the command line's from the same files."""

import json
import shlex
from pathlib import Path

import pytest

import sourcesim
from sourcesim.app import answers, display, forms
from sourcesim.sim.parallel.workers import silent


def repeated(cli, answer):
    for name, text in answer.inputs.items():
        Path(name).write_text(text, encoding="utf-8")
    done = cli(*shlex.split(answer.command)[1:], "--json")
    assert done.status == 0, done.err
    return json.loads(done.out)


def test_the_offers_of_a_term_are_those_of_the_command(asked, cli):
    today = {"today.term": "4", "today.price": "15", "today.inventory": "6"}
    first, full = answers.offers(asked("mid", today), silent)
    printed = repeated(cli, full)
    assert printed["headline"] == full.lead
    assert first.lead[:2] == full.lead[:2]
    best = printed["best_mix"]
    assert list(full.figures.values()) == pytest.approx(
        [*best["commitment"], best["cost"], best["saving"], best["bad_cost"], best["fill_rate"]]
    )
    state = {"price": 15, "inventory": 6}
    named = sourcesim.load("mid", {"contracts.0.name": "Offer 1"})
    assert full.order[0] == sourcesim.advise(named, term=4, **state).answer

    costs, fan = ({line["name"]: line for line in chart["data"]} for chart in full.charts)
    curve = costs["Offer 1"]
    assert curve["x"][curve["y"].index(0.05)] == pytest.approx(best["bad_cost"], rel=0.005)
    assert fan["Median"]["y"][0] == 15
    assert fan["9 in 10, from"]["y"][-1] < fan["Half, from"]["y"][-1] < fan["Half"]["y"][-1]
    assert fan["Offer 1"]["line"]["color"] == curve["line"]["color"]


def test_an_item_with_no_offer_starts_from_what_is_entered(asked, cli):
    today = {"today.term": "8", "today.inventory": "40", "today.pipeline": "0, 0, 30"}
    (answer,) = answers.offers(asked("stocked-item", today), silent)
    assert repeated(cli, answer)["headline"] == answer.lead
    assert "40 pcs in stock and 30 pcs in transit" in answer.lead[-1]
    assert [chart["title"] for chart in answer.charts] == ["What it may cost"]


def test_goods_that_are_not_stored_are_ordered_for_this_months_usage(asked):
    request = asked("factory-gas", {"today.season": "January", "today.term": "1"})
    answer = next(answers.offers(request, silent))
    assert "This is for a usage of 4,200 MWh." in answer.order
    assert "Capped index: nothing is reserved." in answer.order


def test_a_plan_that_goes_short_gets_a_warning(asked):
    usual = next(answers.offers(asked("resin"), silent))
    short = next(answers.offers(asked("resin", {"inventory.storable": "No"}), silent))
    assert usual.notes == []
    assert short.notes[0].startswith("This plan meets only 0% of usage on time")


def test_a_network_is_that_of_the_command(cli):
    base = forms.starting_document("branches")
    groups = [each for _, group in forms.network_fields(base) for each in group]
    entries = {each.name: each.entry(forms.at(base, each.name)) for each in groups}
    request = forms.Request(base, entries | {"sites.1.demand.mean": "15"})
    (answer,) = answers.network(request, silent)
    assert "mean = 15" in answer.inputs["scenario.toml"]
    assert repeated(cli, answer)["headline"] == answer.lead


def test_a_pinned_answer_is_compared_figure_by_figure():
    before = answers.Answer(["Sign."], figures={"Cost": 1000, "Fill rate %": 0.98, "Volume": 5})
    now = answers.Answer(["Wait."], figures={"Cost": 1250, "Fill rate %": 0.965, "Volume": 5})
    assert display._against(display.pinned(before), now).rows == [
        ["Cost", "1,000", "1,250", "+250"],
        ["Fill rate", "98.0%", "96.5%", "−1.5 points"],
        ["Volume", "5", "5", "-"],
    ]
