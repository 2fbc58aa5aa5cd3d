"""The `[demand]` table."""

from __future__ import annotations

import math
from functools import cached_property, partial
from statistics import fmean
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from sourcesim.scenarios.distributions.families import Discrete, Gamma, RandomVariable
from sourcesim.scenarios.distributions.spec import Quantity
from sourcesim.scenarios.distributions.transforms import compound_poisson, pooled
from sourcesim.scenarios.forecasting.demand_model import DemandForecast, FittedDemand
from sourcesim.scenarios.validation import (
    Count,
    KeyProblem,
    ListOrFile,
    NonNegative,
    Number,
    Positive,
)

MAX_FORECAST = 2000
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
    autocorrelation: Annotated[Number, Field(ge=-0.999, le=0.999)] = 0.0
    """The AR(1) coefficient of demand's normal score."""
    price_correlation: Annotated[Number, Field(ge=-0.999, le=0.999)] = 0.0
    """Between the normal scores of a period's demand and its spot price."""
    process: Literal["steady", "drifting"] = "steady"
    """Whether demand keeps a steady level, or drifts and is forecast anew each period."""
    forecast: Annotated[tuple[NonNegative, ...], Field(min_length=1), ListOrFile] | None = None
    """Your own mean for each period from 1, or a file of them by date. The last one repeats."""
    fitted: FittedDemand | None = None
    """Drifting demand as fitted to a history."""

    @property
    def drifts(self) -> bool:
        return self.process == "drifting" or self.forecast is not None

    @property
    def is_smoothed(self) -> bool:
        """Whether each demand changes the forecast. A stated `sd` makes periods independent."""
        return self.fitted is not None and "sd" not in self.model_fields_set

    @property
    def is_independent(self) -> bool:
        """Whether neither past demand nor the price says anything about a period's demand."""
        return not (self.is_smoothed or self.autocorrelation or self.price_correlation)

    def season_in(self, period: Any, first: Any = None) -> Any:
        """A period's position in `season_laws`. `first` replaces the season of period 1."""
        if self.forecast:
            return np.clip(period - 1, 0, len(self.forecast) - 1)
        first = self.initial_season if first is None else first
        return (first + period - 1) % len(self.season_laws)

    def opening_forecast(self) -> DemandForecast:
        """The fitted model's forecast before period 1."""
        assert self.fitted is not None
        if self.forecast:
            return self.fitted.forecast(partial(_repeating_last, self.forecast), relative=True)
        return self.fitted.forecast(partial(_in_cycle, self.fitted.factors, self._first_season))

    @property
    def _first_season(self) -> int:
        is_stated = "initial_season" in self.model_fields_set
        return self.initial_season if is_stated or not self.fitted else self.fitted.next_season

    def _forecast_laws(self) -> tuple[RandomVariable, ...]:
        """One law for each period of the buyer's forecast, or for each season of the next cycle."""
        if not self.fitted:
            return tuple(_gamma(mean, self.sd) for mean in self.forecast or ())
        forecast = self.opening_forecast()
        count = len(self.forecast or self.fitted.factors)
        means = np.diff([forecast.mean(ahead) for ahead in range(count + 1)]).clip(0)
        if not self.forecast:
            means = np.roll(means, self._first_season)
        if not self.is_smoothed:
            return tuple(_gamma(mean, self.sd) for mean in means.tolist())
        variation = self.fitted.variation
        return tuple(_gamma(mean, mean * variation) for mean in means.tolist())

    def _drifting_law(self) -> RandomVariable:
        cause = "forecast" if self.forecast else 'process = "drifting"'
        for key in ("distribution", "seasons", "arrivals", "order_size", "discretize"):
            if getattr(self, key):
                raise KeyProblem(key, f"cannot be combined with {cause}", "keep one")
        if not self.fitted and not self.forecast:
            raise KeyProblem("history", "missing", "drifting demand needs it, or a forecast")
        if not self.fitted and "sd" not in self.model_fields_set:
            raise KeyProblem("sd", "missing", "a forecast needs it, or a history, for its spread")
        self._take_only(("sd",) if "sd" in self.model_fields_set else (), "drifting demand")
        if self.is_smoothed and self.autocorrelation:
            problem = "cannot be combined with a drifting history, whose level carries over already"
            raise KeyProblem("autocorrelation", problem, "remove it")
        if len(self.forecast or ()) > MAX_FORECAST:
            raise KeyProblem("forecast", f"over the limit of {MAX_FORECAST:,} periods")
        if self.forecast and self.initial_season:
            raise KeyProblem("initial_season", "cannot be combined with forecast", "remove it")
        if self.fitted and not self.forecast:
            if self._first_season >= (count := len(self.fitted.factors)):
                raise KeyProblem("initial_season", f"must be below {count}; seasons count from 0")
            self.__dict__["initial_season"] = self._first_season
        return pooled(self.season_laws)

    @cached_property
    def season_laws(self) -> tuple[RandomVariable, ...]:
        if self.drifts:
            return self._forecast_laws()
        if not self.seasons:
            return (self.law,)
        scale = _scale(self.seasons, self.mean) if "mean" in self.model_fields_set else 1
        return tuple((each if scale == 1 else _scaled(each, scale)).law for each in self.seasons)

    @property
    def size_law(self) -> RandomVariable:
        return self.order_size.law if self.order_size else Discrete([1])

    def _declared_law(self) -> RandomVariable:
        if self.drifts:
            return self._drifting_law()
        if self.fitted:
            raise KeyProblem("fitted", 'needs process = "drifting"', "add that, or remove this key")
        for key in ("autocorrelation", "price_correlation"):
            if self.arrivals and getattr(self, key):
                raise KeyProblem(key, "cannot be combined with arrivals", "keep one")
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


def _gamma(mean: float, sd: float) -> RandomVariable:
    return Gamma(mean, sd) if mean > 0 and sd > 1e-7 * mean else Discrete([mean])


def _repeating_last(means: tuple[float, ...], period: int) -> float:
    return means[min(period, len(means)) - 1]


def _in_cycle(factors: tuple[float, ...], first: int, period: int) -> float:
    return factors[(first + period - 1) % len(factors)]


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
