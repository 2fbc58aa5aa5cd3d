"""The optimum's value function and its orders, as data frames with a row for each state."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from sourcesim._shared import Array
from sourcesim.errors import SourcesimError, option
from sourcesim.policies.reservation.base import Rule
from sourcesim.policies.reservation.solvers.stages import stage_count
from sourcesim.sim.reservation.state import Conditions, State
from sourcesim.sim.reservation.state_factory import make_state

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class SolverStates:
    """The states of one period, as arrays that broadcast to the shape of its values.

    `up` has a last axis over the contracts. `due` is keyed by the periods until delivery, and
    `bought` by contract.
    """

    up: Any
    price: Array
    stock: Array
    due: dict[int, Array] = field(default_factory=dict)
    bought: dict[int, Array] = field(default_factory=dict)
    previous_price: Array | None = None


class TabulatedOptimum(Rule):
    """An optimum that was found on a grid of states."""

    @abstractmethod
    def _states_in(self, period: int) -> SolverStates: ...

    @abstractmethod
    def _values_in(self, period: int) -> Array:
        """The cost-to-go. It is solved for again, so that a policy need not carry it around."""

    def value_function(self, period: int = 1) -> pd.DataFrame:
        """The expected cost from each state onwards, in a column `value`.

        It leaves out the reservation fees, and the holding and shortage costs of periods that no
        new order can reach. In the long run it is measured from the period's best state.
        """
        frame = self._frame(period)
        values = self._values_in(period).ravel()
        frame["value"] = values if self.scenario.horizon else values - values.min()
        return self._reachable(frame)

    def order_table(self, period: int = 1) -> pd.DataFrame:
        """The order from each source, in the same rows as `value_function`."""
        frame = self._reachable(self._frame(period))
        order = self.order(self._as_state(frame, period))
        for index, amount in enumerate(order.contracts):
            frame[f"contract_{index}_order"] = amount + 0.0
        frame["spot_order"] = order.spot + 0.0
        return frame

    def _frame(self, period: int) -> pd.DataFrame:
        import pandas as pd

        if period not in range(1, (last := stage_count(self.scenario)) + 1):
            raise SourcesimError(f"{option('period')} must be from 1 to {last}, not {period!r}")
        states = self._states_in(period)
        columns = {
            f"contract_{index}_available": states.up[..., index]
            for index, offer in enumerate(self.scenario.contracts)
            if offer.outage
        }
        if states.previous_price is not None:
            columns["previous_price"] = states.previous_price
        columns["spot_price"] = states.price
        columns |= {f"contract_{index}_bought": total for index, total in states.bought.items()}
        columns["stock"] = states.stock
        columns |= {f"due_{wait}": due for wait, due in sorted(states.due.items())}
        flat = (column.ravel() for column in np.broadcast_arrays(*columns.values()))
        return pd.DataFrame(dict(zip(columns, flat, strict=True)))

    def _reachable(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Without the grid's points below zero under lost sales, or past a full store."""
        position = frame.filter(regex="^(stock|due_)").sum(axis=1)
        keep = position <= self.terms.storage * (1 + 1e-9)
        if self.scenario.lost_sales:
            keep &= frame["stock"] >= 0
        return frame[keep].reset_index(drop=True)

    def _as_state(self, frame: pd.DataFrame, period: int) -> State:
        def column(name: str, default: Any) -> Any:
            return frame[name].to_numpy() if name in frame else default

        contracts = list(enumerate(self.scenario.contracts))
        price = column("spot_price", None)
        conditions = Conditions(
            period,
            self.scenario.stage(period).season,
            price,
            tuple(column(f"contract_{index}_available", True) for index, _ in contracts),
            index_prices=[
                column("previous_price", price) if offer.index and offer.index.lag else price
                for _, offer in contracts
            ],
        )
        zeros = np.zeros(len(frame))
        pipeline = [column(f"due_{wait}", zeros) for wait in range(max(self.terms.leads))]
        bought = [column(f"contract_{index}_bought", zeros) for index, _ in contracts]
        return make_state(self.terms, conditions, column("stock", None), pipeline, bought=bought)
