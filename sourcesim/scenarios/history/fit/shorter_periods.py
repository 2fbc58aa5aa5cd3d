"""A price model that was fitted at its history's own step, restated for a shorter period.

`share` is the short period's length over the step's, such as 0.23 for weeks from months.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from sourcesim.scenarios.forecasting.price_model import FittedPrice
from sourcesim.scenarios.history.fit.distribution_fit import Estimate

_MOST_PERSISTENCE = 0.999


def steady_for(estimate: Estimate, share: float) -> Estimate:
    """The same distribution, with the persistence that compounds to the fitted one."""
    persistence = max(estimate.best.autocorrelation, 0) ** share
    best = replace(estimate.best, autocorrelation=round(min(persistence, _MOST_PERSISTENCE), 4))
    return replace(estimate, candidates=[best, *estimate.candidates[1:]])


def drifting_for(model: FittedPrice, share: float) -> FittedPrice:
    """The same spread over long spans. Momentum within a step cannot be known, and is left out."""
    lasting = 1 / (1 - model.momentum)
    steps = len(model.seasonal)
    count = round(steps / share) if steps > 1 else 1
    path = np.interp(
        np.linspace(0, steps, count + 1), range(steps + 1), np.r_[0, np.cumsum(model.seasonal)]
    )
    quick, slow = (variance * lasting**2 * share for variance in model.variances)
    return FittedPrice(
        last=model.last,
        momentum=0,
        pull=max(model.pull * lasting * share, -1),
        memory=model.memory**share,
        move=0,
        gap=model.gap,
        variances=(quick, slow),
        decays=(model.decays[0] ** share, model.decays[1] ** share),
        seasonal=tuple(np.diff(path).tolist()),
    )
