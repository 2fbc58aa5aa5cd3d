"""From the form's entries to a scenario, and from an error back to its field."""

import pytest

import sourcesim
from sourcesim.app import answers, forms
from sourcesim.app.wording import placed
from sourcesim.errors import SourcesimError
from sourcesim.scenarios.loading import bundled
from sourcesim.sim.parallel.workers import silent

BUYERS = [
    name
    for name in bundled()
    if forms.starting_document(name).get("model", "reservation") == "reservation"
]


def scenario_of(request):
    return sourcesim.load(forms.buyer_document(request))


@pytest.mark.parametrize("example", BUYERS)
def test_an_untouched_form_is_its_example(asked, example):
    shown, original = scenario_of(asked(example)).to_dict(), sourcesim.load(example).to_dict()
    for keys in (shown, original):
        keys["contracts"] = [offer | {"name": ""} for offer in keys.get("contracts", [])]
    assert shown == original


@pytest.mark.parametrize(
    ("example", "entries", "keys"),
    [
        ("resin", {"offer.0.price": "1.099,50"}, {"contracts.0.price": 1099.5}),
        ("resin", {"offer.0.minimum_take": "80%"}, {"contracts.0.minimum_take": 0.8}),
        ("resin", {"offer.0.capacity": "30", "offer.0.swing": "10"}, {"contracts.0.volume": 30}),
        (
            "resin",
            {"offer.0.price": "", "offer.0.index.share": "97"},
            {"contracts.0.index.share": 0.97, "contracts.0.price": None},
        ),
        ("resin", {"offer.5.price": "990"}, {"contracts.1.price": 990}),
        ("resin", {"service.fill_rate": "98"}, {"service.fill_rate": 0.98, "costs.shortage": None}),
        ("resin", {"spot.sd": "0"}, {"spot.distribution": "constant", "spot.value": 1300}),
        ("resin", {"spot.sd": "", "spot.volatility": "2"}, {"spot.initial": 1300}),
        ("stocked-item", {"spot.mean": "14"}, {"spot.value": 14, "spot.minimum_order": 150}),
        ("stocked-item", {"spot.sd": "2"}, {"spot.distribution": "lognormal", "spot.mean": 12.5}),
        ("factory-gas", {"demand.mean": "5800"}, {"demand.seasons.0.mean": 4200}),
        ("factory-gas", {"spot.volatility": "5"}, {"spot.volatility": 0.05, "spot.forward.1": 37}),
        ("resin-offers", {"offer.0.capacity": "80"}, {"contracts.0.rebates.1.per_unit": 25}),
    ],
)
def test_entries_become_keys(asked, example, entries, keys):
    document = forms.buyer_document(asked(example, entries))
    assert {key: forms.at(document, key) for key in keys} == keys
    sourcesim.load(document)


def test_a_usual_usage_scales_the_seasons(asked):
    scenario = scenario_of(asked("factory-gas", {"demand.mean": "5800"}))
    assert scenario.demand.season_laws[0].mean == pytest.approx(2 * 4200)


def test_terms_that_have_no_field_are_listed():
    terms = forms.unshown_terms(forms.starting_document("resin-offers"))
    assert {part: list(keys) for part, keys in terms.items()} == {
        "goods": ["costs.overflow", "horizon.closing"],
        "offer.0": ["rebates"],
    }
    assert forms.unshown_terms(forms.starting_document("resin")) == {}


@pytest.mark.parametrize(
    ("key", "entry", "field", "words"),
    [
        ("offer.0.price", "1,050", None, "write 1050 or 1.05"),
        ("offer.0.price", "-3", None, "0, not -3"),
        ("offer.0.lead_time", "2 days", None, "leave out 'days'"),
        ("offer.0.minimum_take", "150", None, "100%, not 150%"),
        ("offer.0.index.premium", "5", "offer.0.price", "Cannot go with an index"),
        ("offer.7.reservation_price", "5", "offer.7.price", "Is needed"),
        ("offer.0.name", "no contract", None, "Is taken"),
        ("offer.0.total_minimum", "900", None, "Needs “Term, periods”"),
        ("spot.sd", "", None, "Is needed"),
        ("spot.volatility", "2", "spot.sd", "Cannot go with a price that drifts"),
        ("demand.mean", "-40", None, "not be negative"),
        ("costs.holding", "", None, "Missing"),
        ("service.fill_rate", "120", None, "100%"),
        ("today.term", "2.5", None, "whole number"),
        ("today.term", "0", None, "1 or more"),
        ("today.pipeline", "10 20", None, "needs a source with a lead time"),
        ("today.demand", "30", None, "cannot be stored"),
    ],
)
def test_bad_input_is_told_beside_its_field(asked, key, entry, field, words):
    request = asked("resin", {key: entry})
    with pytest.raises(SourcesimError) as caught:
        next(answers.offers(request, silent))
    place, text = placed(caught.value, request)
    assert place == (field or key)
    assert words in text
    assert not any(mark in text for mark in ("`", "--", "contracts."))
