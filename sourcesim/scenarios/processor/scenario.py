"""The processor model's keys."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cached_property
from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from sourcesim._shared import Array
from sourcesim.errors import Note
from sourcesim.scenarios.base import Scenario
from sourcesim.scenarios.distributions.families import RandomVariable
from sourcesim.scenarios.distributions.transforms import floored, scaled
from sourcesim.scenarios.processor.correlation import Correlation, correlation_matrix
from sourcesim.scenarios.processor.sections import Contract, Output, SpotMarket
from sourcesim.scenarios.slips import odd_spread, off_scale
from sourcesim.scenarios.validation import KeyProblem, NonNegative

MAX_OUTPUTS = 60
MAX_CONTRACTS = 100


class Processor(Scenario):
    """Reserve input, see the demands and the spot price, then buy, process and sell."""

    objective: ClassVar[Literal["cost", "profit"]] = "profit"

    model: Literal["processor"] = "processor"
    processing_cost: NonNegative = 0.0
    """For each unit of input processed (ω)."""
    demand_correlation: Correlation = 0.0
    """Of the demands' normal scores (ρ): one number for every pair, or a matrix."""
    outputs: tuple[Output, ...]
    spot: SpotMarket = Field(default_factory=lambda: SpotMarket(capacity=0))
    """Leave it out if there is no spot market."""
    contracts: tuple[Contract, ...] = ()

    @model_validator(mode="after")
    def _check_outputs(self) -> Self:
        if not self.outputs:
            raise KeyProblem("outputs", "is empty", "add an [[outputs]] table for each product")
        for key, most in (("outputs", MAX_OUTPUTS), ("contracts", MAX_CONTRACTS)):
            if (count := len(getattr(self, key))) > most:
                raise KeyProblem(
                    key, f"{count:,} is over the limit of {most}", "merge those that are alike"
                )
        if (total := sum(output.share for output in self.outputs)) > 1 + 1e-9:
            raise KeyProblem(
                "outputs",
                f"the values of share sum to {total:g}",
                "lower them to a sum of 1 or less",
            )
        correlation_matrix(self.demand_correlation, len(self.outputs))
        return self

    @model_validator(mode="after")
    def _check_finite_optimum(self) -> Self:
        endless = any(o.gain and o.demand.law.high == math.inf for o in self.outputs)
        for index, contract in enumerate(self.contracts):
            cost = contract.price + contract.reservation_price
            # Breaking even on salvage, each further unit still has some chance of a sale.
            even = math.isclose(cost, self.salvage_value, rel_tol=1e-11)
            pays = endless and contract.reservation_price > 0 if even else cost < self.salvage_value
            if pays and contract.max_capacity == math.inf:
                raise KeyProblem(
                    f"contracts.{index}.max_capacity",
                    f"is needed: price + reservation_price ({cost:g}) is not above the "
                    f"{self.salvage_value:g} that a unit fetches as salvage after processing_cost, "
                    "so no reservation is large enough",
                )
        return self

    @cached_property
    def salvage_value(self) -> float:
        """What a unit of input earns when no output is short (h1)."""
        outputs = math.fsum(output.share * output.surplus_value for output in self.outputs)
        # Rounded, so that a price typed as equal to it is not below it.
        return float(f"{outputs - self.processing_cost:.14g}")

    @property
    def full_value(self) -> float:
        """What a unit of input earns when every output is short (h3)."""
        return self.salvage_value + sum(output.gain for output in self.outputs)

    @property
    def correlations(self) -> Array:
        return correlation_matrix(self.demand_correlation, len(self.outputs))

    @cached_property
    def needs(self) -> tuple[RandomVariable, ...]:
        """For each output, the input that would just meet its demand (Y)."""
        return tuple(scaled(output.demand.law, 1 / output.share) for output in self.outputs)

    @property
    def price_floor(self) -> float:
        """With unlimited spot, a price below the salvage value would make the profit infinite."""
        return max(self.salvage_value, 0.0) if self.spot.capacity == math.inf else 0.0

    @cached_property
    def price_law(self) -> RandomVariable:
        return floored(self.spot.law, self.price_floor)

    @property
    def output_names(self) -> list[str]:
        return [output.name or f"output {index}" for index, output in enumerate(self.outputs)]

    @property
    def contract_names(self) -> list[str]:
        if len(self.contracts) == 1:
            return [self.contracts[0].name or "the contract"]
        return [each.name or f"contract {index}" for index, each in enumerate(self.contracts)]

    @property
    def notes(self) -> tuple[str, ...]:
        floor = self.price_floor
        chance = float(self.spot.law.cdf(np.nextafter(floor, 0))) if floor else 0.0
        warning = Note(
            f"a price below {floor:.4g}, what a unit fetches as salvage, counts as "
            f"{floor:.4g} (a chance of {chance:.2g}); otherwise unlimited buying would make the "
            "profit infinite",
            key="spot",
            fix="set spot.capacity to count such prices as they are",
        )
        return (*super().notes, *([warning] if chance else []), *self._probable_slips())

    def _probable_slips(self) -> Iterator[Note]:
        spot = self.spot.law.mean if self.spot.capacity else 0.0
        yield from odd_spread("spot", self.spot, 3)
        yield from off_scale("spot.mean", spot, self.full_value, "a processed unit's worth")
        for index, contract in enumerate(self.contracts):
            key = "price" if contract.price else "reservation_price"
            if contract.price + contract.reservation_price > spot / 3 > getattr(contract, key):
                continue
            yield from off_scale(
                f"contracts.{index}.{key}", getattr(contract, key), spot, "the mean spot price"
            )
        for index, output in enumerate(self.outputs):
            yield from odd_spread(f"outputs.{index}.demand", output.demand, 10)
