import pytest

from tests.support.cases import assert_reproduced, reference_cases


@pytest.mark.parametrize("case", reference_cases("offshore", "processor"))
def test_offshore_and_processor(case):
    assert_reproduced(case)


@pytest.mark.parametrize("case", reference_cases("postponement"))
def test_postponement_with_its_threshold(case):
    _, policy = assert_reproduced(case)
    assert policy.parameters["threshold"] == pytest.approx(case["threshold"], abs=0.02)
