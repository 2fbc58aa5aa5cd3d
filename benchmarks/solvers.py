"""How the time and memory of `optimal` grow with scale, seasons and contracts."""

import itertools
from collections.abc import Callable, Iterator

import sourcesim
from benchmarks.measuring import Ratio, peak_megabytes, side_by_side
from benchmarks.problems import CONTINUOUS_MID, MID


def measure() -> Iterator[Ratio]:
    large, small = side_by_side(
        *(_solving({"demand.mean": mean, "demand.sd": mean / 5}) for mean in (100_000, 10)), 15
    )
    detail = f"{large * 1e3:.1f} ms and {small * 1e3:.1f} ms"
    yield Ratio("optimal, mean demand 100,000 over 10", large / small, detail, at_most=1.5)
    small, rule = side_by_side(
        _solving({}), lambda: sourcesim.evaluate(CONTINUOUS_MID.updated({}), "heuristic")
    )
    detail = f"{small * 1e3:.1f} ms and {rule * 1e3:.1f} ms"
    yield Ratio("optimal over the heuristic and its evaluation", small / rule, detail, at_most=10)
    yield from _seasons()
    yield from _contracts()


def _solving(
    changes: dict[str, object], base: sourcesim.Scenario = CONTINUOUS_MID
) -> Callable[[], object]:
    """Each call starts from a newly loaded scenario, so nothing is cached."""
    return lambda: sourcesim.solve(base.updated(changes))


def _seasons() -> Iterator[Ratio]:
    def solving(count: int) -> Callable[[], object]:
        means = itertools.islice(itertools.cycle((8, 10, 13, 9)), count)
        seasons = [{"distribution": "gamma", "mean": mean, "sd": 2} for mean in means]
        return _solving({"demand": {"seasons": seasons}, "spot.autocorrelation": 0.85})

    for count in (12, 52):
        longer, base = side_by_side(solving(count), solving(4), 3)
        detail = f"{longer:.2f} s and {base:.2f} s"
        yield Ratio(f"optimal, {count} seasons over 4", longer / base, detail, at_most=count / 4)


def _contracts() -> Iterator[Ratio]:
    fees = (2.0, 1.25, 0.7, 0.3, 0.1)
    offers = [{"price": 7 + k, "reservation_price": fee} for k, fee in enumerate(fees)]
    for count in range(2, 6):
        many, one = (_solving({"contracts": offers[:n]}, MID) for n in (count, 1))
        (taken, base), memory = side_by_side(many, one), peak_megabytes(many)
        grid = 17 ** (count - 1)
        detail = f"{taken * 1e3:.0f} ms, {memory:.1f} MB; a full grid grows {grid:,} times"
        yield Ratio(f"optimal, {count} contracts over 1", taken / base, detail, at_most=grid / 2)
