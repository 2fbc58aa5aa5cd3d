"""What each renewal's risk figures said of its term, beside what the term then cost."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from sourcesim.analysis.backtesting.replay import Replayed, ReplayedPath
from sourcesim.analysis.risk import Risk
from sourcesim.scenarios.history.resampling import period_label
from sourcesim.sim.engines import PreparedPolicy, engines_for
from sourcesim.sim.reservation.accounting import closing_cost

COLUMNS = ("policy", "renewal", "mean", "low", "median", "bad", "actual", "exceeded")
_SEED = 1
_REPLICATIONS = {"batch": 1000, "events": 100}


def forecast_table(world: ReplayedPath, replays: Mapping[str, Replayed]) -> pd.DataFrame:
    """One row for each policy and whole term. Both sides settle the term's closing stock."""
    rows = [row for name, replay in replays.items() for row in _rows(world, name, replay)]
    return pd.DataFrame(rows, columns=list(COLUMNS))


def _rows(world: ReplayedPath, name: str, replay: Replayed) -> Iterator[tuple[Any, ...]]:
    whole = world.renewals[0].length
    for number, (renewal, signing) in enumerate(zip(world.renewals, replay.signings, strict=True)):
        if renewal.length < whole:
            continue
        term = renewal.as_horizon(whole, signing.inventory, signing.pipeline)
        engines = engines_for(term)
        prepared = PreparedPolicy(signing.policy)
        seed = _SEED + number
        if engines.batch_obstacle(term, signing.policy):
            ledger = engines.events(term, prepared, seed, range(_REPLICATIONS["events"]), whole)
        else:
            (ledger,) = engines.batch(term, [prepared], seed, range(_REPLICATIONS["batch"]), whole)
        risk = Risk.of(ledger.totals, "cost")
        lived = replay.trace.iloc[renewal.elapsed : renewal.elapsed + whole]
        last = lived.iloc[-1]
        position = last["inventory"] + last["in_transit"]
        actual = float(lived["cost"].sum() + closing_cost(term, position, last["spot_price"]))
        exceeded = actual > risk.var and not np.isclose(actual, risk.var, rtol=1e-9)
        low, median = risk.quantiles["0.05"], risk.quantiles["0.5"]
        yield name, period_label(renewal.date), risk.mean, low, median, risk.var, actual, exceeded
