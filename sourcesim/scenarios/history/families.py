"""Candidate distributions for a series, each scored by the Bayesian information criterion."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from sourcesim._shared import Array, Indices
from sourcesim.scenarios.distributions import FAMILIES
from sourcesim.scenarios.history.seasons import Moments
from sourcesim.scenarios.laws import Law

COUNTING = ("poisson", "negative_binomial")
# Above this mean, whole numbers are as good as continuous, and much quicker to solve as such.
_LARGEST_COUNT = 100
_MOST_PERSISTENCE = 0.999


@dataclass(frozen=True)
class Sample:
    """The known values, with the season of each and its period as a running number."""

    values: Array
    seasons: Indices
    times: Indices

    @property
    def is_whole(self) -> bool:
        return not (self.values % 1).any()


@dataclass(frozen=True)
class Candidate:
    """`tables` has the scenario keys of each season; `scores` are the values' normal scores."""

    family: str
    tables: Sequence[dict[str, Any]]
    scores: Array
    autocorrelation: float = 0.0
    bic: float = math.nan


def families_for(sample: Sample, moments: Moments, is_price: bool) -> list[str]:
    """The families that can have given these values. Empty if zeros are too common for any."""
    live = sample.values[moments.means[sample.seasons] > 0]
    if is_price or sample.values.min() < 0:
        return ["lognormal", "gamma", "normal"] if sample.values.min() > 0 else ["normal"]
    names = []
    if np.mean(live == 0) <= 0.02:
        names = ["gamma", "lognormal"] if live.all() else ["gamma"]
        # A normal that reaches below zero is cut off there, which would raise its mean.
        names += ["normal"] if (moments.means >= 3 * moments.sds).all() else []
    if sample.is_whole and sample.values.mean() <= _LARGEST_COUNT:
        names += COUNTING if (moments.sds**2 > moments.means).any() else COUNTING[:1]
    return names


def matched(family: str, sample: Sample, moments: Moments, may_persist: bool) -> Candidate:
    """The member of a family with the sample's mean and sd, persistent if BIC favours that."""
    tables = [_table(family, *pair) for pair in zip(moments.means, moments.sds, strict=True)]
    # The chance of a narrow band around each value puts counts and amounts on one scale.
    width = 1.0 if family in COUNTING or _is_coarse(sample) else sample.values.std() / 1000
    below, above = _ranks(tables, sample, width)
    scores = special.ndtri(np.clip((below + above) / 2, 1e-15, 1 - 1e-15))
    parameters = moments.mean_count + moments.sd_count * (family != "poisson")
    penalty = math.log(sample.values.size)
    bic = parameters * penalty - 2 * float(np.log(np.maximum(above - below, 1e-20) / width).sum())
    if may_persist and (coefficient := round(lag_correlation(scores, sample.times), 3)):
        gain = 2 * _dependence(scores, sample.times, coefficient) - penalty
        if gain > 0:
            return Candidate(family, tables, scores, coefficient, bic - gain)
    return Candidate(family, tables, scores, 0.0, bic)


def empirical(sample: Sample, count: int) -> Candidate:
    """The values themselves, season by season."""
    tables = []
    for season in range(count):
        values, sizes = np.unique(sample.values[sample.seasons == season], return_counts=True)
        listed = {"values": values.tolist(), "probabilities": (sizes / sizes.sum()).tolist()}
        only = {"distribution": "constant", "value": listed["values"][0]}
        tables.append({"distribution": "table", **listed} if values.size > 1 else only)
    below, above = _ranks(tables, sample, 0.0)
    family = "empirical" if np.ptp(sample.values) else "constant"
    return Candidate(family, tables, special.ndtri((below + above) / 2))


def law_of(table: dict[str, Any]) -> Law:
    keys, build = FAMILIES[table["distribution"]]
    return build(*(table[key] for key in keys))


def lag_correlation(values: Array, times: Indices) -> float:
    """The correlation of each value with the next period's; 0 if too few pairs vary."""
    adjacent = np.diff(times) == 1
    earlier, later = values[:-1][adjacent], values[1:][adjacent]
    if earlier.size < 4 or min(np.ptp(earlier), np.ptp(later)) < 1e-9 * np.abs(values).max():
        return 0.0
    with np.errstate(invalid="ignore"):
        found = np.nan_to_num(np.corrcoef(earlier, later)[0, 1])
    return float(np.clip(found, -_MOST_PERSISTENCE, _MOST_PERSISTENCE))


def _is_coarse(sample: Sample) -> bool:
    return sample.is_whole and sample.values.std() < 1000


def _table(family: str, mean: float, sd: float) -> dict[str, Any]:
    if family == "poisson" or (family in COUNTING and sd * sd <= 1.001 * mean):
        family, sd = "poisson", math.sqrt(mean)
    if sd <= 1e-7 * abs(mean):
        return {"distribution": "constant", "value": _rounded(mean, mean / 1000)}
    spread = {} if family == "poisson" else {"sd": _rounded(sd, sd)}
    return {"distribution": family, "mean": _rounded(mean, min(sd, abs(mean) or sd)), **spread}


def _rounded(value: float, scale: float) -> float:
    """To five digits of `scale`, so that what is printed is what is used."""
    if not scale:
        return 0
    tidy = round(float(value), max(4 - math.floor(math.log10(abs(scale))), 0))
    return int(tidy) if tidy.is_integer() else tidy


def _ranks(tables: Sequence[dict[str, Any]], sample: Sample, width: float) -> tuple[Array, Array]:
    below, above = np.empty((2, sample.values.size))
    for season, table in enumerate(tables):
        law, chosen = law_of(table), sample.seasons == season
        below[chosen] = law.cdf(np.nextafter(sample.values[chosen] - width / 2, -np.inf))
        above[chosen] = law.cdf(sample.values[chosen] + width / 2)
    return below, above


def _dependence(scores: Array, times: Indices, coefficient: float) -> float:
    """The log-likelihood that an AR(1) adds to independent scores."""
    carried = coefficient ** np.diff(times)
    surprises = (scores[1:] - carried * scores[:-1]) ** 2 / (1 - carried**2)
    return float(np.sum(scores[1:] ** 2 - surprises - np.log(1 - carried**2)) / 2)
