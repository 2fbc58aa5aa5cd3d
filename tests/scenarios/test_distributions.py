import numpy as np
import pytest
from scipy import stats

from sourcesim.scenarios.distributions import transforms


@pytest.mark.parametrize("mean", [1e-6, 0.3, 2, 37.5, 4000, 1e6])
def test_a_poisson_table_is_the_one_that_scipy_gives(mean):
    table = transforms.poisson(mean)
    expected = transforms.from_scipy(stats.poisson(mean))
    np.testing.assert_array_equal(table.values, expected.values)
    np.testing.assert_allclose(table.probabilities, expected.probabilities, rtol=1e-12)


def test_a_poisson_too_wide_for_a_table_keeps_its_mean_and_sd():
    wide = transforms.poisson(1e10)
    assert isinstance(wide, transforms.FromScipy)
    assert (wide.mean, wide.sd) == pytest.approx((1e10, 1e5))
