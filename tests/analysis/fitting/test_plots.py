"""The data behind a fit's diagnostics, against the law that made the history."""

import numpy as np
import pytest
from pytest import approx

import sourcesim
from tests.support.drawn import curve
from tests.support.series import dated, gamma, lognormal, persistent

LAW = lognormal(12, 3)
PRICES = persistent(LAW, 0.6, 2400, seed=1)


@pytest.fixture(scope="module")
def panels():
    fit = sourcesim.fit(dated(PRICES, "1800-01-01"), "price")
    return sourcesim.plots.fit_diagnostics(fit).axes


def test_the_history_and_its_band(panels):
    assert curve(panels[0], "history")[1] == approx(PRICES)
    band = panels[0].collections[0].get_paths()[0].vertices[:, 1]
    assert np.mean(band.min() > PRICES) == approx(0.05, abs=0.01)
    assert np.mean(band.max() < PRICES) == approx(0.05, abs=0.01)


def test_the_quantiles(panels):
    fitted, observed = panels[1].lines[1].get_xydata().T
    shares = (np.searchsorted(np.sort(PRICES), observed) + 0.5) / PRICES.size
    assert set(observed) <= set(PRICES)
    assert fitted == approx(LAW.ppf(shares), rel=0.05)


def test_the_autocorrelations(panels):
    lags, fitted = curve(panels[2], "fit")
    logs = np.log(PRICES)
    observed = [np.corrcoef(logs[lag:], logs[:-lag])[0, 1] for lag in lags.astype(int)]
    assert panels[2].containers[0].datavalues == approx(observed, abs=0.01)
    assert fitted == approx(observed[0] ** lags, abs=0.01)


def test_the_seasons():
    months = np.arange(240) % 12
    demands = persistent(gamma(100, 8), 0, 240, seed=1) * (1 + 0.4 * np.cos(months * np.pi / 6))
    axes = sourcesim.plots.fit_diagnostics(sourcesim.fit(dated(demands), "demand")).axes[-1]
    assert axes.lines[0].get_xydata() == approx(np.column_stack([months, demands]))
    assert curve(axes, "fit")[1] == approx(demands.reshape(-1, 12).mean(axis=0), rel=0.05)
    assert axes.get_xticklabels()[0].get_text() == "Jan"
