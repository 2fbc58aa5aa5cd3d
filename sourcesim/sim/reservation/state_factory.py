"""The one place where the state that a policy sees is put together."""

from __future__ import annotations

from collections.abc import Sequence

from sourcesim.sim.elementwise import Amount
from sourcesim.sim.reservation.models.steady_forecasts import IndependentForecast
from sourcesim.sim.reservation.state import Conditions, State
from sourcesim.sim.reservation.supply_terms import Terms


def make_state(
    terms: Terms,
    conditions: Conditions,
    inventory: Amount,
    pipeline: Sequence[Amount],
    kind: type[State] = State,
    bought: Sequence[Amount] | None = None,
) -> State:
    """The state of a buyer with this stock and these orders in transit, as a `kind`."""
    return kind(
        conditions.period,
        conditions.season,
        inventory,
        sum(pipeline, inventory),
        tuple(pipeline),
        conditions.spot_price,
        conditions.available,
        terms.contract_prices(conditions),
        terms.nothing_bought if bought is None else tuple(bought),
        None if terms.storable else conditions.demand,
        conditions.forecast
        or IndependentForecast(terms.scenario, conditions.period, conditions.season),
        conditions.price_forecast,
    )
