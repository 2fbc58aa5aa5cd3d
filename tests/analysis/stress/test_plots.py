"""The data behind a study's plots, against each instance solved by itself."""

from functools import cache

import numpy as np
from pytest import approx

import sourcesim
from sourcesim import plots
from tests.analysis.stress.common import cost, sweep


@cache
def gap(holding, sd):
    changes = {"costs.holding": holding, "demand.sd": sd}
    return 100 * (cost("base-stock", changes) / cost("optimal", changes) - 1)


def assert_box(axes, row, gaps):
    """Whiskers join the quartiles to the extremes; the median and the mean are marked."""
    marks = [x for line in axes.lines for x, y in line.get_xydata() if round(y) == row]
    expected = [*np.percentile(gaps, [0, 25, 50, 75, 100]), np.mean(gaps)]
    assert np.unique(marks) == approx(sorted(expected))


def test_boxes():
    holdings, sds = [0.5, 1, 2], [1, 4]
    result = sourcesim.stress(sweep({"costs.holding": holdings, "demand.sd": sds}))
    gaps = np.array([[gap(holding, sd) for holding in holdings] for sd in sds])
    assert_box(plots.gap_boxes(result).axes[0], 1, gaps.ravel())
    (by_sd,) = plots.gap_boxes(result, "demand.sd").axes
    for row, own in enumerate(gaps, start=1):
        assert_box(by_sd, row, own)


def test_a_sampled_map_colours_each_point_by_its_gap():
    ranges = {"costs.holding": {"low": 0.5, "high": 2}, "demand.sd": {"low": 1, "high": 4}}
    axes = plots.gap_map(sourcesim.stress(sweep(ranges, samples=4))).axes[0]
    (dots,) = axes.collections
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("demand.sd", "costs.holding")
    assert list(dots.get_array()) == approx([gap(y, x) for x, y in dots.get_offsets()])
