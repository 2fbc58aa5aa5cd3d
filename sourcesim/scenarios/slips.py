"""Noticing a value that is valid, but so far from its neighbours that it is probably a slip."""

from __future__ import annotations

from collections.abc import Iterator

from sourcesim.errors import Note
from sourcesim.scenarios.distributions.spec import Distribution

# No two prices of one good differ this much, while cents for dollars or kilos for tonnes do.
FAR = 20


def off_scale(key: str, value: float | None, other: float, other_name: str) -> Iterator[Note]:
    """A note if two figures that should be of a size are not. Zero is taken as meant."""
    if not value or value < 0 or other <= 0 or 1 / FAR <= value / other <= FAR:
        return
    fix = "check that both are in the same currency and unit"
    if value < other and value % 1 and 1 / 3 < 1000 * value / other < 3:
        fix = f"a point is a decimal mark, so if {1000 * value:,.0f} was meant, leave it out"
    side = "below" if value < other else "above"
    yield Note(f"{value:,g} is far {side} {other_name} of {other:,.6g}", key=key, fix=fix)


def odd_spread(key: str, declared: Distribution, widest: float) -> Iterator[Note]:
    """A note if an sd is over `widest` times its mean, or looks like a share of it."""
    if not {"mean", "sd"} <= declared.model_fields_set or declared.mean <= 0:
        return
    mean, sd = declared.mean, declared.sd
    if sd > widest * mean:
        yield Note(
            f"{sd:,g} is {sd / mean:,.0f} times the mean of {mean:,g}",
            key=f"{key}.sd",
            fix="check the mean, and that this is a standard deviation and not a variance",
        )
    elif 0.02 <= sd < 1 and sd < mean / 500:
        yield Note(
            f"{sd:g} is next to nothing beside the mean of {mean:,g}",
            key=f"{key}.sd",
            fix=f"it is in the mean's unit, so for {sd:.0%} write {sd * mean:.6g}",
        )
