"""The result of `value_contract`."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from sourcesim.analysis.model_view import view_for
from sourcesim.analysis.outcome import Outcome
from sourcesim.analysis.reporting.export import (
    PathLike,
    csv_text,
    envelope,
    json_text,
    to_jsonable,
    write_files,
)
from sourcesim.analysis.reporting.formatting import amount, number, percent
from sourcesim.analysis.reporting.page import Page, Picture, Table
from sourcesim.scenarios.base import files_of
from sourcesim.sim.experiment import Experiment


@dataclass(frozen=True)
class PricedOffer:
    """The buyer's best response to a price and reservation price."""

    price: float
    reservation_price: float
    commitment: tuple[float, ...] = ()
    cost: float = math.nan
    is_exact: bool = False
    error: str | None = None


@dataclass(frozen=True, repr=False)
class ContractValue:
    """What a contract is worth: the result of `value_contract`.

    Attributes
    ----------
    break_even : float
        The reservation price above which the contract is not worth having; infinite if demand
        cannot be met without it.
    cost_without : float
        The expected cost with nothing reserved under this contract.

    Examples
    --------
    >>> import sourcesim
    >>> value = sourcesim.value_contract(
    ...     "mid", prices=[8], reservation_prices=[1, 2], replications=50, periods=4, seed=1
    ... )
    >>> value.table.shape[0], value.saving > 0
    (2, True)
    """

    experiment: Experiment
    contract: int
    policy: str
    as_offered: PricedOffer
    cost_without: float
    break_even: float
    offers: Sequence[PricedOffer]
    risk_weight: float
    scanned: Mapping[float, Outcome]

    @property
    def saving(self) -> float:
        """The expected saving on the terms offered, against doing without this contract."""
        return self.cost_without - self.as_offered.cost

    @property
    def risk_averse_capacity(self) -> float:
        """The capacity that minimises the blend of mean and CVaR."""
        return min(self.scanned, key=lambda size: self.scanned[size].blended(self.risk_weight))

    @cached_property
    def table(self) -> pd.DataFrame:
        """One row per pair of contract and reservation price."""
        return pd.DataFrame(
            {
                "price": offer.price,
                "reservation_price": offer.reservation_price,
                "capacity": offer.commitment[self.contract] if offer.commitment else math.nan,
                "cost": offer.cost,
                "saving": self.cost_without - offer.cost,
                "exact": offer.is_exact,
                "error": offer.error,
            }
            for offer in self.offers
        )

    @cached_property
    def capacities(self) -> pd.DataFrame:
        """The mean, CVaR and blend of a run's total cost at each capacity tried."""
        return pd.DataFrame(
            {
                "capacity": size,
                "mean": o.blended(0),
                "cvar": o.risk.cvar,
                "blend": o.blended(self.risk_weight),
            }
            for size, o in self.scanned.items()
        )

    @property
    def headline(self) -> list[str]:
        """The answer in words."""
        scenario, offer = self.experiment.scenario, self.as_offered
        view, safest = view_for(scenario), self.scanned[self.risk_averse_capacity]
        asked, size = amount(offer.reservation_price), amount(offer.commitment[self.contract])
        limit = amount(self.break_even, 3)
        verdict = f"The break-even reservation price is {limit}; the offer is {asked}."
        gain = f", which saves {number(self.saving, 3)} against going without"
        if self.break_even == math.inf:
            verdict, gain = "Demand cannot be met without this contract: no price breaks even.", ""
        elif self.break_even <= 0:
            verdict = "This contract is not worth having, even with no reservation price."
        return [
            verdict,
            f"As offered, reserve {size}: the expected {view.basis(scenario)} is "
            f"{number(offer.cost)}{gain if self.saving else ''}.",
            f"With {percent(self.risk_weight, 0)} of the weight on CVaR, reserve "
            f"{amount(self.risk_averse_capacity)}: an average "
            f"{view.run_name(scenario, self.experiment.periods)} then costs "
            f"{number(safest.blended(0))}, and the worst 5% cost {number(safest.risk.cvar)}.",
        ]

    @property
    def compared(self) -> str:
        """The column of `table` that grids show: without an alternative there is no saving."""
        return "cost" if math.isnan(self.cost_without) else "saving"

    def grid(self) -> Table:
        """The savings under other terms, formatted for a reader."""
        cells = self.table.pivot(index="price", columns="reservation_price", values=self.compared)
        scenario, largest = self.experiment.scenario, float(self.table[self.compared].abs().max())
        method = "Exact" if self.table["exact"].all() else "Simulated"
        return Table(
            f"{self.compared.capitalize()} by price (rows) and reservation price (columns)",
            ["Price", *(amount(float(fee)) for fee in cells.columns)],
            [
                [amount(price, 6), *(number(cell, 3, like=largest) for cell in row)]
                for price, row in zip(cells.index, cells.to_numpy(), strict=True)
            ],
            f"{method} {view_for(scenario).basis(scenario)}, with the {self.policy} policy solved "
            f"for each offer. CVaR is simulated with seed {self.experiment.seed}.",
        )

    def to_dict(self) -> dict[str, Any]:
        """What `value --json` prints."""
        body = {
            "seed": self.experiment.seed,
            "contract": self.contract,
            "policy": self.policy,
            "commitment": self.as_offered.commitment,
            "cost": self.as_offered.cost,
            "cost_without": self.cost_without,
            "saving": self.saving,
            "break_even": self.break_even,
            "risk_weight": self.risk_weight,
            "risk_averse_capacity": self.risk_averse_capacity,
            "offers": self.table.to_dict("records"),
            "capacities": self.capacities.to_dict("records"),
        }
        return {**envelope(self.experiment.scenario), **to_jsonable(body)}

    def save(self, folder: PathLike) -> list[Path]:
        """Write `report.html`, `summary.json`, `offers.csv` and `capacities.csv`."""
        from sourcesim.analysis.reservation.contract_value.plots import (
            contract_savings,
            risk_trade_off,
        )

        scenario = self.experiment.scenario
        pictures = [
            Picture("What other terms are worth", contract_savings(self), "The offer is outlined."),
            Picture("Capacity against risk", risk_trade_off(self)),
        ]
        page = Page(scenario.title, self.headline, [*pictures, self.grid()], scenario.notes)
        contents = {
            "report.html": page.html(),
            "summary.json": json_text(self.to_dict()),
            "offers.csv": csv_text(self.table),
            "capacities.csv": csv_text(self.capacities),
        }
        return write_files(folder, contents, files_of(self.experiment.scenario))

    def __repr__(self) -> str:
        return "\n".join([*self.headline, "", self.grid().title, self.grid().text()])

    def _repr_html_(self) -> str:
        return Page("", self.headline, [self.grid()]).fragment()
