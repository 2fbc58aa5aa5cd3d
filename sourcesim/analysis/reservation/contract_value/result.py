"""The result of `value_contract`."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from sourcesim.analysis.outcome import Outcome
from sourcesim.analysis.reporting.export import (
    PathLike,
    csv_text,
    envelope,
    json_text,
    to_jsonable,
    write_files,
)
from sourcesim.analysis.reporting.formatting import amount, denoised, number, percent
from sourcesim.analysis.reporting.page import Page, Picture, Table
from sourcesim.analysis.reservation import wording
from sourcesim.scenarios.base import files_of
from sourcesim.scenarios.reservation.scenario import Reservation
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
        return denoised(self.cost_without - self.as_offered.cost, self.as_offered.cost)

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
                "saving": denoised(self.cost_without - offer.cost, offer.cost),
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
        return [
            self._verdict(),
            self._as_offered(),
            self._against_risk(),
            wording.start_in_words(self._scenario),
        ]

    @property
    def _scenario(self) -> Reservation:
        scenario = self.experiment.scenario
        assert isinstance(scenario, Reservation)
        return scenario

    @property
    def price_name(self) -> str:
        """What the grid's rows vary."""
        return "Premium" if self._scenario.contracts[self.contract].index else "Price"

    def _verdict(self) -> str:
        units = wording.units_of(self._scenario)
        if self.break_even == math.inf:
            return "Demand cannot be met without this contract: no price breaks even."
        if self.break_even <= 0:
            return "On average this contract does not pay, even with no reservation price."
        return (
            f"The break-even reservation price is {units.price(self.break_even, 3)}; "
            f"the offer is {units.price(self.as_offered.reservation_price)}."
        )

    def _as_offered(self) -> str:
        scenario = self._scenario
        money = wording.units_of(scenario).money
        size = self.as_offered.commitment[self.contract]
        reserved = wording.capacity_in_words(scenario, self.contract, size) if size else "nothing"
        gain = ""
        if self.saving > 0:
            gain = f", which saves {money(self.saving, 3)} against going without"
        elif self.saving < 0:
            gain = f", which is {money(-self.saving, 3)} more than going without"
        return (
            f"As offered, reserve {reserved}: the expected {wording.basis_of(scenario)} is "
            f"{money(self.as_offered.cost)}{gain}."
        )

    def _against_risk(self) -> str:
        scenario = self._scenario
        money = wording.units_of(scenario).money
        run = wording.run_name_of(scenario, self.experiment.periods)
        size = self.risk_averse_capacity
        safest = self.scanned[size]
        chosen = self.scanned.get(self.as_offered.commitment[self.contract])
        weight = f"With {percent(self.risk_weight, 0)} of the weight on CVaR"
        reserved = wording.capacity_in_words(scenario, self.contract, size) if size else "nothing"
        outlook = (
            f"an average {run} then costs {money(safest.blended(0))}, and the worst 5% cost "
            f"{money(safest.risk.cvar)}"
        )
        if chosen is None or chosen is safest:
            return f"{weight}, reserve {reserved}{' too' if chosen else ''}: {outlook}."
        premium = money(max(safest.blended(0) - chosen.blended(0), 0), 3)
        relief = money(chosen.risk.cvar - safest.risk.cvar, 3)
        opening = "It can still serve as insurance. " if size and self.saving <= 0 else ""
        return (
            f"{opening}{weight}, reserve {reserved}: {outlook}. That is {premium} more on average, "
            f"for {relief} less in the worst."
        )

    @property
    def compared(self) -> str:
        """The column of `table` that grids show: without an alternative there is no saving."""
        return "cost" if math.isnan(self.cost_without) else "saving"

    def grid(self) -> Table:
        """The savings under other terms, formatted for a reader."""
        cells = self.table.pivot(index="price", columns="reservation_price", values=self.compared)
        scenario = self._scenario
        largest = float(self.table[self.compared].abs().max())
        method = "Exact" if self.table["exact"].all() else "Simulated"
        return Table(
            f"{self.compared.capitalize()} by {self.price_name.lower()} (rows) "
            "and reservation price (columns)",
            [self.price_name, *(amount(float(fee)) for fee in cells.columns)],
            [
                [amount(price, 6), *(number(cell, 3, like=largest) for cell in row)]
                for price, row in zip(cells.index, cells.to_numpy(), strict=True)
            ],
            f"{method} {wording.basis_in_currency(scenario)}, with the {self.policy} policy "
            f"solved for each offer. CVaR is simulated with seed {self.experiment.seed}.",
        )

    def to_dict(self) -> dict[str, Any]:
        """What `value --json` prints."""
        body = {
            "seed": self.experiment.seed,
            "headline": self.headline,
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
