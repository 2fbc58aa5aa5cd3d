"""Each item's demand: the model that suits its history, and its total over any time."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from sourcesim._shared import Array, Indices
from sourcesim.scenarios.distributions.families import Discrete, Gamma, Normal, RandomVariable
from sourcesim.scenarios.distributions.transforms import summed
from sourcesim.scenarios.forecasting.demand_fit import fit_demand
from sourcesim.scenarios.forecasting.demand_model import FittedDemand, smoothing_spread
from sourcesim.scenarios.history.frequency import DAYS

COUNTING = ("poisson", "negative_binomial")
# The families whose totals stay in the family.
ADDITIVE = (*COUNTING, "gamma", "normal", "constant")
# Above this mean, whole numbers are as good as continuous.
_LARGEST_COUNT = 100
_MOST_VALUES = 20_000
_FEWEST_TO_DRIFT = 12
_VISIBLE_SEASONS = 0.25
# Each test of steadiness passes 99 steady histories in 100. The first is that of Kwiatkowski,
# Phillips, Schmidt and Shin (1992).
_LEVEL_TEST = 0.739
_CORRELATION_TEST = 2.33
_SILENCE_TEST = 0.001
_SCORES = np.linspace(-4, 5, 226)
_CHANCES = np.diff(special.ndtr(np.r_[-np.inf, (_SCORES[1:] + _SCORES[:-1]) / 2, np.inf]))


class ItemDemand(ABC):
    """Demand from this period on. A count of periods need not be whole."""

    @property
    @abstractmethod
    def name(self) -> str:
        """What the order list calls the model."""

    @property
    @abstractmethod
    def is_whole(self) -> bool:
        """Whether the item comes in whole units."""

    @abstractmethod
    def total(self, count: float) -> RandomVariable:
        """The law of demand in the next `count` periods."""

    @abstractmethod
    def mean(self, count: float) -> float:
        """Its mean."""

    @abstractmethod
    def keys(self) -> dict[str, Any]:
        """The `demand` table of a scenario for this item."""


@dataclass(frozen=True)
class MomentDemand(ItemDemand):
    """Independent periods from a family in `ADDITIVE`."""

    family: str
    period_mean: float
    sd: float
    is_counted: bool = False

    @property
    def name(self) -> str:
        return self.family.replace("_", " ")

    @property
    def is_whole(self) -> bool:
        return self.is_counted or self.family in COUNTING

    def mean(self, count: float) -> float:
        return self.period_mean * count

    def total(self, count: float) -> RandomVariable:
        mean = self.mean(count)
        sd = self.sd * math.sqrt(count)
        if sd <= 1e-7 * mean or mean <= 0:
            return Discrete([mean])
        if self.family == "normal":
            return Normal(mean, sd)
        return _counts(mean, sd) if self.family in COUNTING else Gamma(mean, sd)

    def keys(self) -> dict[str, Any]:
        if self.family == "constant":
            return {"distribution": "constant", "value": self.period_mean}
        spread = {} if self.family == "poisson" else {"sd": self.sd}
        return {"distribution": self.family, "mean": self.period_mean, **spread}


def _counts(mean: float, sd: float) -> RandomVariable:
    """Negative binomial, or Poisson where the variance is no more than the mean."""
    variance = max(sd * sd, mean)
    top = mean + 9 * math.sqrt(variance) + 25 * variance / mean
    bottom = max(mean - 8 * math.sqrt(variance), 0)
    if top - bottom > _MOST_VALUES:
        return Gamma(mean, math.sqrt(variance))
    values = np.arange(math.floor(bottom), math.ceil(top), dtype=float)
    if variance < mean * (1 + 1e-6):
        logs = values * math.log(mean)
    else:
        size = mean * mean / (variance - mean)
        logs = special.gammaln(values + size) + values * math.log1p(-mean / variance)
    logs -= special.gammaln(values + 1)
    return Discrete(values, np.exp(logs - logs.max()))


class TabledDemand(ItemDemand):
    """Independent periods from any distribution, whose totals take a convolution."""

    def __init__(self, law: RandomVariable, table: dict[str, Any]) -> None:
        self._law = law
        self._table = table

    @property
    def name(self) -> str:
        return str(self._table["distribution"])

    @property
    def is_whole(self) -> bool:
        return isinstance(self._law, Discrete) and not (self._law.values % 1).any()

    def mean(self, count: float) -> float:
        return self._law.mean * count

    def total(self, count: float) -> RandomVariable:
        whole, part = divmod(count, 1)
        rest = MomentDemand("gamma", self._law.mean, self._law.sd).total(part)
        return summed([self._law] * int(whole) + [rest] * (part > 0))

    def keys(self) -> dict[str, Any]:
        return self._table


class ForecastDemand(ItemDemand):
    """A drifting fit, made at the history's own step, of which a period lasts `steps`."""

    def __init__(self, model: FittedDemand, steps: float, is_whole: bool) -> None:
        self._model = model
        self._steps = steps
        self._is_whole = is_whole
        self._means = {0: 0.0}

    @property
    def name(self) -> str:
        seasons = ", seasonal" if np.ptp(self._model.factors) > _VISIBLE_SEASONS else ""
        return ("drifting" if self._model.method == "smoothing" else "intermittent") + seasons

    @property
    def is_whole(self) -> bool:
        return self._is_whole

    def _factor_in(self, period: int) -> float:
        factors = self._model.factors
        return factors[(self._model.next_season + period - 1) % len(factors)]

    def _whole_mean(self, steps: int) -> float:
        if steps not in self._means:
            self._means[steps] = float(self._model.forecast(self._factor_in).mean(steps))
        return self._means[steps]

    def mean(self, count: float) -> float:
        steps = round(count * self._steps, 9)
        whole = math.ceil(steps)
        if whole == steps:
            return self._whole_mean(whole)
        part = steps - whole + 1
        return part * self._whole_mean(whole) + (1 - part) * self._whole_mean(whole - 1)

    def total(self, count: float) -> RandomVariable:
        steps = round(count * self._steps, 9)
        whole = math.ceil(steps)
        mean = self.mean(count)
        if mean <= 0:
            return Discrete([0])
        values = self._model.forecast(self._factor_in).at_score(whole, _SCORES)
        if whole == steps:
            return Discrete(values, _CHANCES)
        # Part of a step has that share of its variance.
        sd = Discrete(values, _CHANCES).sd * math.sqrt(steps / whole)
        return MomentDemand("gamma", mean, sd).total(1)

    def keys(self) -> dict[str, Any]:
        if self._steps != 1:
            first = self.total(1)
            return {"distribution": "gamma", "mean": first.mean, "sd": first.sd}
        return {"process": "drifting", "fitted": self._model.model_dump(exclude_unset=True)}


@dataclass(frozen=True)
class Calendar:
    """What the items' histories share. A period lasts `steps` of the history's own `step`."""

    step: str
    steps: float
    seasons: Indices
    season_count: int
    next_season: int


def since_launch(history: Array) -> Array:
    """Without the unknown periods at its start, or a run of zeros too long to be chance."""
    sold = np.flatnonzero(history > 0)
    known = np.flatnonzero(~np.isnan(history))
    if not sold.size:
        return history[known[0] :] if known.size else history[:0]
    later = history[sold[0] :]
    zero_share = (np.count_nonzero(later == 0) + 1) / (later.size + 1)
    return later if zero_share ** (sold[0] - known[0]) < 0.01 else history[known[0] :]


def closing_silence(history: Array) -> int:
    """The periods since the last demand, if they are too many for chance or a season; else 0."""
    history = since_launch(history)
    sold = np.flatnonzero(history > 0)
    if sold.size < 2:
        return 0
    before, after = history[: sold[-1] + 1], history[sold[-1] + 1 :]
    zeros = np.count_nonzero(after == 0)
    zero_share = (np.count_nonzero(before == 0) + 1) / (before.size + 1)
    longest_pause = np.diff(sold).max() - 1
    is_unusual = zeros > max(1.5 * longest_pause, 1) and zero_share**zeros < _SILENCE_TEST
    return after.size if is_unusual else 0


def fitted_to(
    history: Array, calendar: Calendar, cover: float, family: str | None, process: str | None
) -> ItemDemand:
    """A steady model, unless the history drifts, comes in runs or has seasons.

    Parameters
    ----------
    history : array
        From the item's launch, with NaN where demand is unknown.
    cover : float
        The periods that stock has to cover.
    family, process : str or None
        What the user has asked for.
    """
    known = history[~np.isnan(history)]
    is_whole = not (known % 1).any()
    may_drift = known.size >= _FEWEST_TO_DRIFT and np.count_nonzero(known) > 2
    if may_drift and process != "steady" and (process or not family):
        seasons = calendar.seasons[-history.size :]
        filled = _filled(history, known)
        if process == "drifting" or not _is_steady(filled, calendar.season_count):
            steps = math.ceil(cover * calendar.steps - 1e-9)
            per_month = DAYS["month"] / DAYS[calendar.step]
            model = fit_demand(
                filled, seasons, calendar.season_count, calendar.next_season, per_month, steps
            )
            return ForecastDemand(_with_even_errors(model), calendar.steps, is_whole)
    mean = float(known.mean()) * calendar.steps
    variance = float(known.var(ddof=1)) * calendar.steps if known.size > 1 else mean**2
    is_count = is_whole and mean <= _LARGEST_COUNT
    # The mean is only an estimate, and its error is the same in every period covered.
    widening = 1 + cover * calendar.steps / known.size
    if family is None:
        family = "constant" if variance <= (1e-7 * mean) ** 2 else "gamma"
        if is_count and variance * widening > mean:
            family = "negative_binomial"
        elif is_count and variance > 0.6 * mean:
            family = "poisson"
    sd = math.sqrt(mean if family == "poisson" else variance * widening)
    return MomentDemand(family, mean, sd, is_whole)


def _filled(history: Array, known: Array) -> Array:
    if known.size == history.size:
        return history
    last_known = np.maximum.accumulate(np.arange(history.size) * ~np.isnan(history))
    filled = history[last_known]
    if gap := history.size - 1 - last_known[-1]:
        # One value, repeated up to today, would pass for a new level.
        filled[-gap:] = known[-gap:].mean()
    return filled


def _is_steady(history: Array, season_count: int) -> bool:
    # Roots keep one large order from hiding a drift.
    values = np.sqrt(history)
    gaps = values - values.mean()
    squares = float(gaps @ gaps)
    if squares <= 1e-14 * float(values @ values):
        return True
    running = np.cumsum(gaps)
    if running @ running / (squares * gaps.size) > _LEVEL_TEST:
        return False
    lags = [1, season_count] if 1 < season_count < gaps.size / 2 else [1]
    limit = _CORRELATION_TEST * squares / gaps.size
    return all(gaps[lag:] @ gaps[:-lag] <= limit * math.sqrt(gaps.size - lag) for lag in lags)


def _with_even_errors(model: FittedDemand) -> FittedDemand:
    """The errors of shorter totals, in line with that of the longest.

    A fill rate is a difference between the losses of two totals, which would magnify the noise in
    errors that were measured apart.
    """
    if model.method != "smoothing":
        return model
    counts = range(1, len(model.errors) + 1)
    shape = [smoothing_spread(model.gain, count) / count for count in counts]
    errors = tuple(model.errors[-1] * each / shape[-1] for each in shape)
    return model.model_copy(update={"errors": errors})
