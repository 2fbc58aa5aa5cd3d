"""Fitting recovers known parameters, and says when it is in doubt."""

import json
import tomllib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import sourcesim
from sourcesim.scenarios.history.synthetic import synthetic_files
from sourcesim.scenarios.loading import EXAMPLES
from tests.support.series import dated, gamma, lognormal, persistent

SIZE = 4000


@pytest.mark.parametrize("coefficient", [0, 0.5, 0.85, -0.4])
@pytest.mark.parametrize(
    ("family", "law"),
    [("lognormal", lognormal(12, 5)), ("gamma", gamma(12, 5)), ("normal", stats.norm(12, 5))],
)
def test_prices(family, law, coefficient):
    prices = dated(persistent(law, coefficient, SIZE, seed=1), frequency="D")
    found = sourcesim.fit(prices, "price").parameters
    # Four standard errors, of as many independent values as the series is worth.
    error = 4 / np.sqrt(SIZE * (1 - abs(coefficient)) / (1 + abs(coefficient)))
    assert found["distribution"] == family
    assert found["mean"] == pytest.approx(12, abs=5 * error)
    assert found["sd"] == pytest.approx(5, rel=error)
    assert found.get("autocorrelation", 0) == pytest.approx(coefficient, abs=4 / np.sqrt(SIZE))


def test_persistence_is_measured_across_gaps():
    prices = dated(persistent(lognormal(12, 3), 0.8, SIZE, seed=2), frequency="D")
    found = sourcesim.fit(prices[prices.index.day_of_week < 5], "price").parameters
    assert found["autocorrelation"] == pytest.approx(0.8, abs=4 * np.sqrt(0.36 / (SIZE * 4 / 7)))


@pytest.mark.parametrize(
    ("family", "law"),
    [
        ("poisson", stats.poisson(3)),
        ("negative_binomial", stats.nbinom(2, 0.3)),
        ("gamma", gamma(5e5, 3e5)),
    ],
)
def test_demand(family, law):
    found = sourcesim.fit(dated(law.rvs(SIZE, random_state=3), frequency="D"), "demand").parameters
    assert found["distribution"] == family
    assert found["mean"] == pytest.approx(law.mean(), abs=4 * law.std() / np.sqrt(SIZE))


@pytest.mark.parametrize(
    ("frequency", "count", "season_of"),
    [
        ("MS", 12, lambda dates: dates.month - 1),
        ("QS", 4, lambda dates: dates.quarter - 1),
        ("D", 7, lambda dates: dates.day_of_week),
        ("h", 24, lambda dates: dates.hour),
        ("W-WED", 52, lambda dates: np.minimum(dates.isocalendar().week, 52) - 1),
    ],
)
def test_seasons_follow_the_calendar_wherever_the_history_starts(frequency, count, season_of):
    cycles, means = 25, 100 + 40 * np.cos(2 * np.pi * np.arange(count) / count)
    noise = dated(gamma(1, 0.1).rvs(cycles * count, random_state=4), "2001-05-03 07:00", frequency)
    demand = noise * means[np.asarray(season_of(noise.index), int)]
    seasons = sourcesim.fit(demand, "demand").parameters["seasons"]
    assert [s["mean"] for s in seasons] == pytest.approx(means, rel=4 * 0.1 / np.sqrt(cycles))
    assert np.mean([s["sd"] / s["mean"] for s in seasons]) == pytest.approx(0.1, rel=0.3)


def test_plain_series_seldom_get_seasons_persistence_or_warnings():
    samples = [dated(gamma(100, 30).rvs(60, random_state=seed)) for seed in range(60)]
    demands, prices = ([sourcesim.fit(s, kind) for s in samples] for kind in ("demand", "price"))
    assert sum("seasons" in fit.parameters for fit in demands) <= 3
    assert sum("autocorrelation" in fit.parameters for fit in prices) <= 8
    assert sum(bool(fit.warnings) for fit in demands + prices) <= 3


def test_a_works_that_closes_at_weekends():
    demand = dated(gamma(50, 10).rvs(140, random_state=5), frequency="B")
    fit = sourcesim.fit(demand, "demand", "day", gaps="zero")
    seasons = fit.parameters["seasons"]
    assert not fit.warnings
    assert seasons[5:] == [{"distribution": "constant", "value": 0}] * 2
    assert min(season["mean"] for season in seasons[:5]) > 40


def test_intermittent_demand_keeps_its_zeros():
    found = sourcesim.fit(dated([0, 0, 950.5, 0, 1200] * 8, frequency="YS"), "demand").parameters
    assert (found["values"], found["probabilities"]) == ([0, 950.5, 1200], [0.6, 0.2, 0.2])


def test_growing_demand_can_be_centred_on_its_last_year():
    demand = dated(np.linspace(100, 200, 96) * gamma(1, 0.05).rvs(96, random_state=6))
    assert "trend" in sourcesim.fit(demand, "demand").warnings[0]
    recent = sourcesim.fit(demand, "demand", level="recent")
    assert recent.parameters["mean"] == pytest.approx(demand.iloc[-12:].mean(), rel=0.01)
    assert not recent.warnings


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ([10, 12, 11, 13], "too few"),
        (100 + np.random.default_rng(7).standard_normal(200).cumsum(), "trend"),
        ([10.5, 11.5, 12.5] * 12 + [1150], "decimal mark"),
        (
            np.random.default_rng(7).permutation([*np.linspace(1, 2, 99), *np.linspace(9, 10, 99)]),
            "fits poorly",
        ),
    ],
)
def test_doubts(values, words):
    assert words in " ".join(sourcesim.fit(dated(values), "price").warnings)


@given(
    st.lists(st.integers(0, 6) | st.floats(0.001, 1e9), min_size=2, max_size=30).filter(any),
    st.sampled_from(["price", "demand"]),
)
def test_any_fit_can_be_pasted_and_keeps_the_mean(values, kind):
    fit, key = sourcesim.fit(dated(values), kind), "spot" if kind == "price" else "demand"
    table = tomllib.loads(fit.block)[key]
    assert table.keys() == fit.parameters.keys()
    law = getattr(sourcesim.load("mid", {key: table}), key).law
    # Seasons weigh alike, however often each was seen.
    assert "seasons" in table or law.mean == pytest.approx(np.mean(values), rel=1e-3)


def test_the_command(cli):
    assert cli("examples", "gas", "--out", ".").status == 0
    shown = cli("fit", "synthetic-usage.csv", "--since", "2018", "--out", "fit")
    assert "12 seasons" in shown.out and "BIC" in shown.out
    assert max(map(len, shown.out.splitlines())) <= 80
    pasted = tomllib.loads(shown.out[shown.out.index("[demand]") :])
    assert (
        pasted["demand"] == sourcesim.load("gas.toml", {"demand.since": 2018}).to_dict()["demand"]
    )
    assert Path("fit/report.html").read_text(encoding="utf-8").count("<img") == 5
    report = json.loads(cli("fit", "synthetic-prices.csv", "--period", "year", "--json").out)
    facts = [report[key] for key in ("format", "observations", "periods", "first", "last")]
    assert facts == [1, 96, 8, "2017-01-01", "2024-12-01"]


@pytest.mark.parametrize(
    ("words", "cure"),
    [
        (["absent.csv"], "check the path"),
        (["p.csv", "--period", "monthly"], "did you mean 'month'"),
        (["p.csv", "--column", "Prize"], "did you mean 'Price'"),
        (["p.csv", "--since", "2030"], "the dates run from 2024-01-01"),
        (["p.csv", "--where", "Price"], "COLUMN=VALUE"),
        (["p.csv", "--fit", "gamma"], "negative values"),
        (["p.csv", "--seasonal"], "demand only"),
    ],
)
def test_bad_input(cli, words, cure):
    Path("p.csv").write_text("Date,Price\n2024-01,-3\n2024-02,5\n")
    done = cli("fit", *words)
    assert (done.status, done.out) == (2, "")
    assert cure in done.err


def test_a_header_stays_text_in_the_report(fit_text, tmp_path):
    fit = fit_text("Date,<b>Price $x^$</b>\n2024-01,3\n2024-02,5\n")
    fit.save(tmp_path)
    assert "<b>" not in (tmp_path / "report.html").read_text(encoding="utf-8") + fit._repr_html_()
    assert len(sourcesim.plots.fit_diagnostics(fit).axes) == 2


def test_the_bundled_histories_are_the_generators_and_say_so():
    for name, text in synthetic_files().items():
        assert (EXAMPLES / name).read_text(encoding="utf-8") == text
        assert text.startswith("SYNTHETIC")


def test_writing_an_example_spares_an_edited_copy(cli):
    Path("gas.toml").write_text("mine")
    assert cli("examples", "gas", "--out", ".").status == 2
    assert [path.read_text() for path in Path().iterdir()] == ["mine"]
