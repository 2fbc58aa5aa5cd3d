"""Loading scenarios: what is taken, and what is refused with which words."""

import json
import math
import pickle

import numpy as np
import pytest
import tomli_w
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import sourcesim
from sourcesim.scenarios.distributions.families import Discrete
from sourcesim.scenarios.loading import bundled

MID = sourcesim.load("mid").to_dict()


@pytest.mark.parametrize("name", bundled())
def test_an_example_survives_toml_json_and_pickle(name, tmp_path):
    scenario = sourcesim.load(name)
    keys = scenario.to_dict()
    (tmp_path / "a.toml").write_text(tomli_w.dumps(keys), encoding="utf-8")
    (tmp_path / "a.json").write_text(json.dumps(keys, allow_nan=False), encoding="utf-8")
    for source in (tmp_path / "a.toml", tmp_path / "a.json", pickle.loads(pickle.dumps(scenario))):
        assert sourcesim.load(source).to_dict() == keys


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "dumps", [tomli_w.dumps, lambda keys: json.dumps(keys, ensure_ascii=False)]
)
def test_files_as_windows_saves_them(encoding, dumps, tmp_path):
    text = dumps({**MID, "name": "Résine à 8 €"}).replace("\n", "\r\n")
    (tmp_path / "a.txt").write_bytes(text.encode(encoding))
    assert sourcesim.load(tmp_path / "a.txt").to_dict() == {**MID, "name": "Résine à 8 €"}


def test_one_contract_table_is_a_list_of_one():
    keys = {key: value for key, value in MID.items() if key != "contracts"}
    assert sourcesim.load({**keys, "contract": MID["contracts"][0]}).to_dict() == MID


def test_loading_leaves_the_dict_alone():
    keys = json.loads(json.dumps(MID))
    assert sourcesim.load(keys, {"contracts.0.price": 7}).contracts[0].price == 7
    assert keys == MID


def table(values, probabilities):
    return {"distribution": "table", "values": values, "probabilities": probabilities}


REFUSALS = [
    ({"costs.holdng": 1}, "costs.holdng: unknown key; did you mean 'holding'"),
    ({"costs.holding": None, "costs.holdng": 1}, "costs.holdng: unknown key"),
    ({"holding": 1}, "holding: unknown key; it belongs under [costs]"),
    ({"contracts.0.capacty": 1}, "contracts.0.capacty: unknown key; did you mean 'capacity'"),
    ({"costs": None}, "costs: missing"),
    ({"costs.holding": -1}, "costs.holding: must be greater than or equal to 0"),
    ({"costs.holding": math.nan}, "costs.holding: must be a finite number"),
    ({"costs.holding": "1,5"}, "costs.holding: must be a number"),
    ({"costs.holding": True}, "costs.holding: must be a number"),
    ({"costs.holding": 0}, "costs.holding: is 0, so nothing bounds buying ahead"),
    ({"demand.distribution": "gama"}, "did you mean 'gamma'"),
    ({"demand.sd": None}, "demand.sd: missing"),
    ({"demand.low": 3}, "demand.low: does not apply"),
    ({"demand": table([1, 2], [0.5, 0.6])}, "demand.probabilities: must sum to 1, not 1.1"),
    ({"demand": table([1, 2], [1])}, "has 1 entries for 2 values"),
    ({"demand": table([-1, 5], [0.5, 0.5])}, "demand.values: must not be negative"),
    ({"demand": stats.cauchy()}, "finite mean and variance"),
    ({"spot.autocorrelation": 1}, "spot.autocorrelation: must be less than"),
    ({"model": "ofshore"}, "did you mean 'offshore'"),
    ({"format": 2}, "reads format 1, not 2"),
    ({"horizon.discount": 1}, "horizon.periods: missing"),
    ({"horizon.periods": 10**6}, "horizon.periods: must be less than"),
    ({"contracts.0.capacity": "unlimited"}, "cannot be unlimited with a reservation_price"),
    ({"contracts.0.capacity": 12, "contracts.0.minimum_take": 1}, "not below mean demand"),
    ({"contracts.0.capacity": 4, "spot.capacity": 4}, "the backlog grows without end"),
    (
        {"contracts.0.capacity": 8, "contracts.0.minimum_take": 1, "inventory.capacity": 5},
        "overflows inventory.capacity",
    ),
    ({"inventory.unmet": "lost", "inventory.initial": -1}, "cannot be a backlog"),
    ({"shocks": [{"first": 1, "last": 2, "price": 2}]}, "need a finite horizon"),
]


@pytest.mark.parametrize(("changes", "words"), REFUSALS, ids=[words for _, words in REFUSALS])
def test_bad_keys_are_refused_in_one_line(changes, words):
    with pytest.raises(sourcesim.ScenarioError) as refusal:
        sourcesim.load("mid", changes)
    message = str(refusal.value)
    assert message.startswith("mid: ")
    assert words in message
    assert "\n" not in message


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"[demand\n", "not valid TOML"),
        (b'{"costs": 1, "costs": 2}', "appears twice"),
        (b"", "is empty"),
        (b'{"costs": 1,\n}', "remove the comma"),
        (b'{// mine\n"costs": 1}', "JSON has no comments"),
        (b"```toml\n", "backticks"),
        (bytes(range(256)), "is not a text file"),
    ],
)
def test_bad_files_are_named(content, words, tmp_path):
    (tmp_path / "bad.toml").write_bytes(content)
    with pytest.raises(sourcesim.ScenarioError, match=rf"bad\.toml: .*{words}"):
        sourcesim.load(tmp_path / "bad.toml")


FAMILIES = [
    ({"distribution": "gamma", "mean": 10, "sd": 4}, stats.gamma(6.25, scale=1.6)),
    ({"distribution": "normal", "mean": -1, "sd": 4}, stats.norm(-1, 4)),
    ({"distribution": "lognormal", "mean": math.e**0.5, "sd": 2.16119742}, stats.lognorm(1)),
    ({"distribution": "negative_binomial", "mean": 8, "sd": 4}, stats.nbinom(8, 0.5)),
    ({"distribution": "poisson", "mean": 3}, stats.poisson(3)),
    ({"distribution": "exponential", "mean": 3}, stats.expon(scale=3)),
    ({"distribution": "uniform", "low": 2, "high": 5}, stats.uniform(2, 3)),
    (table([0, 1, 2], [0.33, 0.33, 0.33]), stats.randint(0, 3)),
    (stats.weibull_min(2, scale=5), stats.weibull_min(2, scale=5)),
]


@pytest.mark.parametrize(("keys", "truth"), FAMILIES)
def test_a_distribution_is_what_scipy_says(keys, truth):
    law = sourcesim.load("mid", {"spot": keys}).spot.law
    assert (law.mean, law.sd) == pytest.approx((truth.mean(), truth.std()))
    for level in truth.ppf([0.1, 0.5, 0.9]):
        assert law.cdf(level) == pytest.approx(truth.cdf(level))
        excess = truth.expect(lambda x, level=level: x - level, lb=level)
        assert law.loss(level) == pytest.approx(excess, abs=1e-5)
    drawn = law.sample(np.random.default_rng(0), 40_000)
    assert drawn.mean() == pytest.approx(law.mean, abs=4 * law.sd / 200)


@given(st.lists(st.floats(1e-6, 1), min_size=1, max_size=60), st.integers(0, 2**32))
def test_a_table_draws_the_quantile_of_a_uniform_number(weights, seed):
    law = Discrete(np.arange(len(weights)), weights)
    expected = law.quantile(np.random.default_rng(seed).random((20, 50)))
    np.testing.assert_array_equal(law.sample(np.random.default_rng(seed), (20, 50)), expected)


def test_discretize_keeps_three_sd_and_gives_the_tails_to_the_ends():
    law, truth = sourcesim.load("mid").demand.law, stats.gamma(25, scale=0.4)
    assert law.values.tolist() == list(range(4, 17))
    assert law.probabilities[[0, -1]] == pytest.approx([truth.cdf(4.5), truth.sf(15.5)])
