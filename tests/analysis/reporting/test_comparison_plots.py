"""The data behind the plots that serve every model."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import sourcesim
from sourcesim import plots
from tests.support.by_hand import UpToTen, two_point, worst_twentieth
from tests.support.two_stage import example


@pytest.fixture(scope="module")
def comparison():
    return sourcesim.compare(two_point(), [UpToTen, "spot-only"], 200, seed=2)


def shares_between(edges, totals):
    return np.diff([100 * np.mean(totals < edge) for edge in edges])


def test_distributions_show_the_share_of_runs_and_the_value_at_risk(comparison):
    (axes,) = plots.distributions(comparison).axes
    outlines = {patch.get_label(): patch.get_data() for patch in axes.patches}
    for marker, (name, outcome) in zip(axes.lines, comparison.outcomes.items(), strict=True):
        shares, edges, _ = outlines[name]
        assert shares == approx(shares_between(edges, outcome.runs.totals))
        assert shares.sum() >= 99
        assert marker.get_xdata() == approx([worst_twentieth(outcome.runs.totals)[0]])


def test_many_distributions_get_a_row_each():
    rules = [type(f"Rule{k}", (UpToTen,), {"commitment": (6 + 9 * k,)}) for k in range(6)]
    comparison = sourcesim.compare(two_point(), rules, 100, seed=2)
    (axes,) = plots.distributions(comparison).axes
    for row, name in enumerate(axes.get_yticklabels()):
        totals = comparison[name.get_text()].runs.totals
        tops, edges, floor = axes.patches[row].get_data()
        heights, shares = floor - tops, shares_between(edges, totals)
        assert round(float(floor)) == row
        assert heights / heights.max() == approx(shares / shares.max())
        assert axes.lines[row].get_xdata() == approx([worst_twentieth(totals)[0]])


def test_components_are_stacked_up_to_the_expected_cost(comparison):
    (axes,) = plots.components(comparison).axes
    bars = {stack.get_label(): stack[0] for stack in axes.containers}
    widths = [bar.get_width() for bar in bars.values()]
    assert axes.get_yticklabels()[0].get_text() == "UpToTen"
    assert (bars["reservation"].get_width(), bars["spot"].get_width()) == approx((3, 51.6))
    assert [bar.get_x() for bar in bars.values()] == approx(np.cumsum([0, *widths[:-1]]))
    assert sum(widths) == approx(89.6)


def test_the_costs_in_a_profit_are_stacked_leftward_and_the_net_is_marked():
    comparison = example("offshore")
    (axes,) = plots.components(comparison).axes
    assert axes.lines[0].get_xdata() == approx(list(comparison.table["expected"]))
    parts = comparison.reference.exact.components.values()
    ends = [stack[0].get_x() + stack[0].get_width() for stack in axes.containers]
    assert min(ends) == approx(sum(part for part in parts if part < 0))
    assert max(ends) == approx(sum(part for part in parts if part > 0))


def test_agreement_shows_simulated_less_exact_with_its_interval(comparison):
    point, _, (interval,) = plots.agreement(comparison).axes[0].containers[0]
    differences = comparison["UpToTen"].runs.totals / 12 - 89.6
    assert list(point.get_xdata()) == approx([differences.mean()])
    low, high = stats.ttest_1samp(differences, 0).confidence_interval()
    assert interval.get_segments()[0][:, 0] == approx([low, high])
