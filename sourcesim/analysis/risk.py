"""How bad it can get."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from sourcesim._shared import Array

RISK_LEVEL = 0.95
QUANTILES = (0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99)


@dataclass(frozen=True)
class Risk:
    """The distribution of a run's total. The bad tail is high for a cost and low for a profit.

    `var` is reached or passed in 1 run in 20, and `cvar` is the mean of the worst 5% of runs.

    References
    ----------
    Rockafellar and Uryasev (2000), "Optimization of conditional value-at-risk", Journal of Risk.
    """

    mean: float
    sd: float
    quantiles: dict[str, float]
    var: float
    cvar: float

    @classmethod
    def of(cls, totals: Array, objective: str, level: float = RISK_LEVEL) -> Risk:
        """The risk of a sample of totals, whose `objective` is "cost" or "profit"."""
        sign = 1 if objective == "cost" else -1
        losses = sign * totals
        var = float(np.quantile(losses, level, method="inverted_cdf"))
        # Rockafellar and Uryasev's form, which stays right when many runs tie at the VaR.
        cvar = var + float(np.maximum(losses - var, 0).mean()) / (1 - level)
        return cls(
            float(totals.mean()),
            float(totals.std(ddof=1)) if totals.size > 1 else math.nan,
            dict(zip(map(str, QUANTILES), np.quantile(totals, QUANTILES).tolist(), strict=True)),
            sign * var,
            sign * cvar,
        )
