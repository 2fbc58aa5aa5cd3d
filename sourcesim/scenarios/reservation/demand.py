"""The `[demand]` table."""

from __future__ import annotations

import math
from functools import cached_property
from statistics import fmean

from sourcesim.scenarios.distributions.families import Discrete, RandomVariable
from sourcesim.scenarios.distributions.spec import Quantity
from sourcesim.scenarios.distributions.transforms import compound_poisson, pooled
from sourcesim.scenarios.validation import Count, KeyProblem, Positive

MAX_SEASONS = 400
MAX_ARRIVAL_RATE = 100_000


class Demand(Quantity):
    """One distribution, a cycle of them, or customers who arrive within the period."""

    seasons: tuple[Quantity, ...] | None = None
    """One distribution for each period of a repeating cycle. A `mean` beside it scales them."""
    initial_season: Count = 0
    """The season in which a horizon opens, counted from 0."""
    arrivals: Positive | None = None
    """Customers a period, who arrive as a Poisson process."""
    order_size: Quantity | None = None
    """What each arriving customer takes; one unit by default."""

    @cached_property
    def season_laws(self) -> tuple[RandomVariable, ...]:
        if not self.seasons:
            return (self.law,)
        scale = _scale(self.seasons, self.mean) if "mean" in self.model_fields_set else 1
        return tuple((each if scale == 1 else _scaled(each, scale)).law for each in self.seasons)

    @property
    def size_law(self) -> RandomVariable:
        return self.order_size.law if self.order_size else Discrete([1])

    def _declared_law(self) -> RandomVariable:
        forms = [key for key in ("distribution", "seasons", "arrivals") if getattr(self, key)]
        if len(forms) > 1:
            raise KeyProblem(forms[1], f"cannot be combined with {forms[0]}", "keep one")
        if self.order_size and not self.arrivals:
            raise KeyProblem("order_size", "needs arrivals, the number of customers a period")
        if self.initial_season >= (count := len(self.seasons or [0])):
            raise KeyProblem("initial_season", f"must be below {count}; seasons count from 0")
        if not self.seasons and not self.arrivals:
            return super()._declared_law()
        scales = self.seasons and "mean" in self.model_fields_set
        if self.seasons and "sd" in self.model_fields_set:
            raise KeyProblem("sd", "belongs inside each season, as in seasons.0.sd", "move it")
        self._take_only(("mean",) if scales else (), f"demand with {forms[0]}")
        if self.discretize:
            raise KeyProblem("discretize", "belongs inside each season or order_size", "move it")
        if count > MAX_SEASONS:
            raise KeyProblem("seasons", f"over the limit of {MAX_SEASONS}", "use longer periods")
        if not self.arrivals:
            return pooled(self.season_laws)
        if self.arrivals > MAX_ARRIVAL_RATE:
            raise KeyProblem("arrivals", f"over the limit of {MAX_ARRIVAL_RATE:,} a period")
        return compound_poisson(self.arrivals, self.size_law)


def _scale(seasons: tuple[Quantity, ...], mean: float) -> float:
    average = fmean(season.mean for season in seasons)
    if mean <= 0 or average <= 0:
        raise KeyProblem("mean", "scales the seasons, so it and their own must be above 0")
    return mean / average


def _scaled(season: Quantity, scale: float) -> Quantity:
    if not isinstance(season.distribution, str):
        raise KeyProblem("mean", "cannot scale a season that is a SciPy distribution", "remove it")
    keys = {key: getattr(season, key) for key in season.model_fields_set}
    for key in {"mean", "sd", "low", "high", "value"} & set(keys):
        keys[key] *= scale
    if season.values:
        keys["values"] = [value * scale for value in season.values]
    if season.distribution == "negative_binomial":
        # Counts keep the variance of a Poisson, and only the rest scales.
        keys["sd"] = math.sqrt(keys["mean"] + max(season.sd**2 - season.mean, 0) * scale**2)
    return Quantity(**keys)
