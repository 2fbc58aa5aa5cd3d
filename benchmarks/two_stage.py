"""Solving a commit-then-react model against simulating it."""

from collections.abc import Iterator
from functools import partial

import sourcesim
from benchmarks.measuring import Ratio, seconds
from sourcesim.policies.catalogue import catalogue_for

REPLICATIONS = 100_000


def measure() -> Iterator[Ratio]:
    """On each bundled example, for the policy that is slowest to solve and evaluate."""
    for model in ("offshore", "processor", "postponement"):
        scenario = sourcesim.load(model)
        names = catalogue_for(scenario).suitable(scenario)
        solving = {name: seconds(partial(_solve, model, name), repeats=2) for name in names}
        slowest = max(solving, key=solving.get)
        policy = sourcesim.solve(scenario, slowest)
        work = partial(sourcesim.simulate, scenario, policy, REPLICATIONS, seed=1, engine="events")
        simulating = seconds(work, repeats=1, warm=False)
        yield Ratio(
            f"{model}: {REPLICATIONS:,} seasons on events over solving {slowest}",
            simulating / solving[slowest],
            f"{simulating:.3f} s and {solving[slowest]:.3f} s",
            at_least=1,
        )


def _solve(model: str, name: str) -> None:
    # Loaded afresh, so that nothing cached with the scenario is counted as free.
    sourcesim.evaluate(sourcesim.load(model), name)
