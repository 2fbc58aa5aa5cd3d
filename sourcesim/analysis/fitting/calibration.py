"""Testing a process walk-forward on the user's own history: did its ranges come true?"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from sourcesim._shared import Array
from sourcesim.errors import Note, SourcesimError
from sourcesim.scenarios.history.fit.fitted_history import Fitted, HistorySource
from sourcesim.scenarios.history.fit.seasonality import calendar_seasons
from sourcesim.scenarios.history.options import CYCLES, HistoryUse, Kind
from sourcesim.scenarios.loading import load
from sourcesim.scenarios.reservation.scenario import Reservation
from sourcesim.sim.reservation.sample_paths import PathSampler

PROCESSES = ("steady", "drifting")
_QUANTILES = np.arange(1, 20) / 20
# The periods that one forecast spans, where the history is long enough: a year, or a usual term.
_SPANS = {"hour": 168, "day": 91, "week": 52, "month": 12, "quarter": 4, "year": 1, None: 12}
_FEWEST_ORIGINS = 6
_WANTED_ORIGINS = 10
_MOST_ORIGINS = 30
_FEWEST_TO_LEARN_FROM = 16
_MOST_TO_LEARN_FROM = 4000
_PATHS = 1000
_SEED = 1
_SIGNIFICANCE = 0.05


@dataclass(frozen=True)
class Score:
    """How a process's forecasts of the total of `span` periods fared, each made before them.

    `above` and `below` count the totals outside the range from 5% to 95%. `loss` is the mean
    pinball loss over the quantiles 5%, 10%, …, 95%, in percent of the recent level.
    """

    process: str
    span: int
    forecasts: int
    above: int
    below: int
    loss: float

    @property
    def inside(self) -> int:
        return self.forecasts - self.above - self.below

    @property
    def fails(self) -> bool:
        """Whether chance cannot explain so many misses, where 1 in 10 is due."""
        misses = self.above + self.below
        return bool(misses and special.bdtrc(misses - 1, self.forecasts, 0.1) < _SIGNIFICANCE)


def as_process(fitted: Fitted, process: str) -> Fitted:
    """The same history at its own step, to be fitted as this process."""
    changes: dict[str, Any] = {"process": process}
    if process == "drifting":
        changes |= {"fit": "auto", "level": "average"}
    return replace(fitted, options=fitted.options.model_copy(update=changes), shorter_period=None)


def paths_after(fitted: Fitted, past: pd.Series[float], periods: int) -> Array:
    """Sample paths of the periods that follow `past`, in rows, from the model fitted to it."""
    keys = dict(fitted.model_of(past).keys)
    constant = {"distribution": "constant", "value": 1}
    skipped = 0
    if fitted.kind == "price" and not fitted.drifts:
        # A steady price starts from the last one seen, which is then no part of the forecast.
        keys["initial"] = float(past.dropna().iloc[-1])
        skipped = 1
    period = fitted.periods.period
    if "seasons" in keys and period in CYCLES:
        following = pd.PeriodIndex(past.index[-1:]) + 1
        keys["initial_season"] = int(calendar_seasons(following, period)[0])
    scenario = load(
        {
            "period": period,
            "spot": keys if fitted.kind == "price" else constant,
            "demand": constant if fitted.kind == "price" else keys,
            "costs": {"holding": 1, "shortage": 1},
            "horizon": {"periods": periods + skipped},
        }
    )
    assert isinstance(scenario, Reservation)
    blocks = list(PathSampler(scenario, _SEED, range(_PATHS), periods + skipped).blocks(0))
    drawn = [block.prices if fitted.kind == "price" else block.demands for block in blocks]
    return np.vstack(drawn)[skipped:]


def usual_span(fitted: Fitted) -> int:
    return _SPANS[fitted.periods.period]


def walk_forward_score(fitted: Fitted, most_origins: int = _MOST_ORIGINS) -> Score | None:
    """Refit before each of several stretches that do not overlap. None if too few can be scored."""
    values = fitted.periods.values
    learning = max(len(values) // 4, _FEWEST_TO_LEARN_FROM)
    span = min(usual_span(fitted), max((len(values) - learning) // _WANTED_ORIGINS, 1))
    origins = range(len(values) - span, learning - 1, -span)
    known = values.interpolate(limit_direction="both").to_numpy()
    misses = []
    losses = []
    for origin in origins[:: max(len(origins) // most_origins, 1)][:most_origins]:
        past = values.iloc[max(origin - _MOST_TO_LEARN_FROM, 0) : origin]
        try:
            totals = paths_after(fitted, past, span).sum(axis=0)
        except SourcesimError:
            continue
        quantiles = np.quantile(totals, _QUANTILES)
        error = known[origin : origin + span].sum() - quantiles
        level = np.abs(known[max(origin - span, 0) : origin]).mean() or np.abs(known).mean()
        rounding = 1e-9 * level * span
        misses.append((error[-1] > rounding, error[0] < -rounding))
        pinball = np.maximum(_QUANTILES * error, (_QUANTILES - 1) * error).mean()
        losses.append(100 * pinball / (level * span or 1))
    if len(losses) < _FEWEST_ORIGINS:
        return None
    above, below = np.sum(misses, axis=0).tolist()
    return Score(fitted.options.process, span, len(losses), above, below, float(np.mean(losses)))


def recommended_process(scores: list[Score]) -> str | None:
    """One whose ranges held. A near tie goes to the steady process, which has an optimum."""
    if not scores:
        return None
    held = [score for score in scores if not score.fails] or scores
    return min(
        held, key=lambda score: score.loss * (1.05 if score.process == "drifting" else 1)
    ).process


def steady_fit_warning(key: str, use: HistoryUse, period: str | None) -> Note | None:
    """One line, if the steady model of a scenario's history fails the test."""
    kind: Kind = "price" if key == "spot" else "demand"
    fitted = HistorySource.of(use.options, kind, use.series).fitted(period)
    score = walk_forward_score(as_process(fitted, "steady"), most_origins=15)
    if score is None or not score.fails:
        return None
    return Note(
        f"on its own history, the steady model's 9-in-10 range held only {score.inside} times in "
        f"{score.forecasts}, so the risk is understated",
        key=key,
        fix='set process = "drifting".',
    )
