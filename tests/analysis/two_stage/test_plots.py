"""The data behind the two-stage plots, against a formula or each case solved by itself."""

import numpy as np
import pytest
from matplotlib.axes import Axes
from pytest import approx
from scipy import optimize, stats

from sourcesim import plots
from sourcesim.analysis.processor.sweeps import SWEEPS
from tests.support.drawn import assert_curve, curve
from tests.support.printed import figures_in
from tests.support.two_stage import solution

SCORES = np.linspace(-7, 7, 1401)
WEIGHTS = stats.norm.pdf(SCORES) / stats.norm.pdf(SCORES).sum()


def jackets(order, today=10_000, offshore=40, onshore=52, wait=0.5, sale=0.75, units=None):
    """The offshore example's profit: a newsvendor at each forecast that the top-up may see.

    Demand is Brownian where `units` gives its drift and volatility.
    """
    drift, volatility = units or (0.05, 0.45)
    seen, spread = volatility * wait**0.5 * SCORES, volatility * (sale - wait) ** 0.5 + 1e-9
    if units:
        centre = today + drift * sale + seen
        law = stats.norm(centre, spread)
    else:
        centre = np.log(today) + (drift - volatility**2 / 2) * sale + seen
        law = stats.lognorm(spread, scale=np.exp(centre))

    def beyond(stock):
        if units:
            return spread**2 * law.pdf(stock) + (centre - stock) * law.sf(stock)
        tail = stats.norm.sf(np.log(stock + 1e-9), centre + spread**2, spread)
        return np.exp(centre + spread**2 / 2) * tail - stock * law.sf(stock)

    stock = np.maximum(order, law.ppf((100 - onshore) / 85) if onshore < 100 else 0)
    short = beyond(stock)
    sold = beyond(0) - short
    profits = 90 * sold + 15 * (stock - sold) - 10 * short - onshore * (stock - order)
    return WEIGHTS @ profits - offshore * order


def best_jackets(**keys):
    found = optimize.minimize_scalar(
        lambda order: -jackets(order, **keys), bounds=(0, 40_000), options={"xatol": 0.1}
    )
    return found.x, -found.fun


@pytest.fixture
def surfaces(monkeypatch):
    """The axes and three inner points (x, y, profit) of each surface. Contours keep no grid."""
    seen, draw = [], Axes.contourf

    def record(axes, xs, ys, profits, *levels, **options):
        cells = [(len(xs) * k // 4, len(ys) * (4 - k) // 4) for k in (1, 2, 3)]
        seen.append((axes, [(xs[i], ys[j], profits[j, i]) for i, j in cells]))
        return draw(axes, xs, ys, profits, *levels, **options)

    monkeypatch.setattr(Axes, "contourf", record)
    return seen


def assert_surface(surface, key, **keys):
    axes, points = surface
    for x, order, profit in points:
        assert profit == approx(jackets(order, **{key: x}, **keys), rel=1e-4)
    xs, ridge = curve(axes, "best offshore order")
    assert ridge[14] == approx(best_jackets(**{key: xs[14]}, **keys)[0], rel=1e-3)


def test_profit_by_offshore_order():
    (axes,) = plots.offshore_order_curve("offshore").axes
    assert_curve(curve(axes, "with top-up"), jackets, every=80, rel=1e-4)
    assert_curve(curve(axes, "without"), lambda x: jackets(x, onshore=100), every=80, rel=1e-4)
    for name, point in {
        "optimal": best_jackets(),
        "offshore-only": best_jackets(onshore=100),
        "onshore-only": (0, jackets(0)),
    }.items():
        assert curve(axes, name).ravel() == approx(point, rel=1e-3)


def test_offshore_by_process(surfaces):
    plots.offshore_by_process("offshore")
    assert [axes.get_title() for axes, _ in surfaces] == ["Brownian", "Geometric"]
    assert_surface(surfaces[0], "today", units=(500, 4500))
    assert_surface(surfaces[1], "today")


def test_offshore_by_drift(surfaces):
    plots.offshore_by_drift("offshore")
    assert len(surfaces) == 4
    for surface in surfaces:
        units = [figure.value for figure in figures_in(surface[0].get_title())]
        assert_surface(surface, "today", units=units)


def test_offshore_by_cost(surfaces):
    plots.offshore_by_cost("offshore")
    assert [axes.get_xlabel() for axes, _ in surfaces] == ["Onshore cost", "Offshore cost"]
    assert_surface(surfaces[0], "onshore")
    assert_surface(surfaces[1], "offshore")


def test_offshore_by_timing(surfaces):
    plots.offshore_by_timing("offshore")
    assert len(surfaces) == 4
    for axes, ((wait, sale, profit), *_) in surfaces:
        (cost,) = figures_in(axes.get_title())
        best = best_jackets(offshore=cost.value, wait=wait, sale=sale)[1]
        assert profit == approx(best, rel=1e-4)


def test_processor_profit_by_reservation():
    (axes,) = plots.processor_reservation_curve("processor").axes
    best = solution("processor")
    for index, name in enumerate(["forward", "option"]):
        sizes, profits = curve(axes, name)
        peak = (best.policy.commitment[index], best.profit)
        assert (sizes[profits.argmax()], profits.max()) == approx(peak)
        assert axes.lines[2 * index + 1].get_xydata()[0] == approx(peak)
    # Reserving no options is as good as having none on offer, with the forward held at its best.
    forward = best.policy.commitment[0]
    changes = {"contracts.0.max_capacity": forward, "contracts.1.max_capacity": 0}
    assert curve(axes, "option")[1][0] == approx(solution("processor", None, changes).profit)


def test_processor_by_spot_access():
    reservations, profits = plots.processor_by_spot_access("processor").axes
    assert curve(profits, "this scenario")[0][0] == 300
    for at in (0, 8):
        capacity, profit = profits.lines[0].get_xydata()[at]
        best = solution("processor", None, {"spot.capacity": capacity})
        drawn = [curve(reservations, name)[1][at] for name in ("forward", "option")]
        assert [*drawn, profit] == approx([*best.policy.commitment, best.profit])


def test_processor_sweeps_slope_as_the_paper_says():
    for axes, sweep in zip(plots.processor_sweeps().axes, SWEEPS, strict=True):
        for name, sign in zip(["no spot", "unlimited spot"], sweep.signs, strict=False):
            sizes = curve(axes, name)[1]
            assert np.isnan(sign) or np.sign(round(sizes[-1] - sizes[0], 1)) == sign, sweep


def test_postponement_by_substitution():
    capacities, profits = plots.postponement_by_substitution("postponement", [8]).axes
    assert len(profits.lines) == 8
    for capacity, profit in zip(capacities.lines, profits.lines, strict=True):
        best = solution("postponement", profit.get_label(), {"substitution": 8})
        assert capacity.get_xydata()[0] == approx([8, best.policy.commitment[0]])
        assert profit.get_xydata()[0] == approx([8, best.profit])
