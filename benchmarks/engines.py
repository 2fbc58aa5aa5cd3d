"""The two simulators: against each other, against bare draws, and at ten times the size."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import sourcesim
from benchmarks.measuring import Ratio, peak_megabytes, side_by_side
from benchmarks.problems import CONTINUOUS_MID, FIVE_POLICIES, MID
from sourcesim.sim.experiment import Experiment


def measure() -> Iterator[Ratio]:
    policy = sourcesim.solve(MID)

    def run(engine: str, replications: int, periods: int) -> sourcesim.Runs:
        return sourcesim.simulate(MID, policy, replications, periods, 1, engine)

    taken = side_by_side(partial(run, "batch", 10_000, 520), partial(run, "events", 40, 520))
    batch, events = 10_000 * 520 / taken[0], 40 * 520 / taken[1]
    detail = f"{batch:,.0f} and {events:,.0f} periods/s"
    yield Ratio("batch over events, periods a second", batch / events, detail, at_least=100)
    yield _against_bare_draws()
    for engine, usual in (("batch", 10_000), ("events", 100)):
        for what, size in (("replications", (10 * usual, 52)), ("periods", (usual, 520))):
            longer, base = side_by_side(
                partial(run, engine, *size), partial(run, engine, usual, 52), 5, 10
            )
            detail = f"{longer:.3f} s and {base:.3f} s"
            yield Ratio(
                f"{engine}, time for ten times the {what}", longer / base, detail, at_most=11
            )
    runs = run("batch", 10, 1)
    kept = 8 * (len(runs.components) + len(runs.quantities))
    short, long = (peak_megabytes(lambda n=n: run("batch", 1_000_000, n)) for n in (52, 520))
    detail = f"{short:.0f} MB at peak for {kept} MB of results"
    yield Ratio(
        "memory for a million replications over their results", short / kept, detail, at_most=2.5
    )
    detail = f"{long:.0f} MB and {short:.0f} MB"
    yield Ratio("the same, for ten times the periods", long / short, detail, at_most=1.1)


def _against_bare_draws() -> Ratio:
    policies = [sourcesim.solve(CONTINUOUS_MID, name) for name in FIVE_POLICIES]
    experiment = Experiment.of(CONTINUOUS_MID, 10_000, 520, 1, "batch")

    def draw() -> None:
        rng = np.random.default_rng(1)
        rng.gamma(25, 0.4, (10_000, 520))
        rng.gamma(36, 1 / 3, (10_000, 520))

    ours, bare = side_by_side(lambda: experiment.run(policies), draw, 9, 2)
    detail = f"{ours:.3f} s and {bare:.3f} s"
    return Ratio(
        "batch, five policies, over drawing their numbers", ours / bare, detail, at_most=2.5
    )
