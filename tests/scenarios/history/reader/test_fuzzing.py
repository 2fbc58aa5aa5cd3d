import random

import pytest

from tests import fuzzing


@pytest.mark.parametrize(
    ("target", "count"), [(fuzzing.date, 10_000), (fuzzing.number, 10_000), (fuzzing.table, 250)]
)
def test_mutated_input_is_read_or_refused(target, count):
    generator = random.Random(0)
    for _ in range(count):
        target(fuzzing.mutated(generator.choice(fuzzing.SEEDS[target]), generator))
