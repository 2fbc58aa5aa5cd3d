"""The result of `compare_offers`."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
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
from sourcesim.analysis.reporting.formatting import (
    NO_VALUE,
    amount,
    amounts,
    denoised,
    number,
    percent,
)
from sourcesim.analysis.reporting.page import Block, Page, Picture, Table
from sourcesim.analysis.reservation import wording
from sourcesim.analysis.reservation.cautions import offer_cautions
from sourcesim.analysis.reservation.contract_value.desk import price_key
from sourcesim.analysis.reservation.headline import limits_reached
from sourcesim.scenarios.base import files_of
from sourcesim.scenarios.reservation.scenario import Reservation
from sourcesim.sim.experiment import Experiment
from sourcesim.sim.reservation.accounting import NOT_CASH
from sourcesim.sim.results import margin


@dataclass(frozen=True)
class Choice:
    """One thing that the buyer could sign. `outcome` is None where it has no answer."""

    name: str
    outcome: Outcome | None
    break_even_price: float = math.nan
    error: str | None = None

    @property
    def cost(self) -> float:
        return self.outcome.value if self.outcome else math.nan


@dataclass(frozen=True, repr=False)
class OfferComparison:
    """Competing offers side by side: the result of `compare_offers`.

    Attributes
    ----------
    without, offers, mix
        Signing nothing, each offer alone, and the best mix of two or more if one is of any use.
        Each has a `name`, a `cost` and an `outcome`.

    Examples
    --------
    >>> import sourcesim
    >>> offers = sourcesim.compare_offers("mid", term=4, start={"price": 15}, seed=1)
    >>> offers.best.name, offers.offers[0].break_even_price > 8
    ('contract', True)
    """

    experiment: Experiment
    without: Choice
    offers: Sequence[Choice]
    mix: Choice | None
    _has_break_evens: bool = True

    @property
    def scenario(self) -> Reservation:
        """The scenario, as started from today."""
        scenario = self.experiment.scenario
        assert isinstance(scenario, Reservation)
        return scenario

    @property
    def choices(self) -> list[Choice]:
        """Signing nothing, each offer, and the mix."""
        return [self.without, *self.offers, *([self.mix] if self.mix else [])]

    @cached_property
    def best(self) -> Choice:
        """The cheapest choice; of two that cannot be told apart, the simpler."""
        best, *others = (choice for choice in self.choices if choice.outcome)
        for choice in others:
            saving, uncertainty = _saving(choice, best)
            best = choice if saving > uncertainty else best
        return best

    @cached_property
    def table(self) -> pd.DataFrame:
        """One row for each choice."""
        return pd.DataFrame(map(self._row, self.choices))

    @property
    def headline(self) -> list[str]:
        """The answer in words."""
        scenario = self.scenario
        units = wording.units_of(scenario)
        row = self._row(self.best)
        run = wording.run_name_of(scenario, self.experiment.periods)
        cost = f"The expected {wording.basis_of(scenario)} is {units.money(row['cost'])}"
        if row["saving"] > 0:
            share = percent(row["saving"] / abs(self.without.cost))
            cost += f": a saving of {units.money(row['saving'], 3)} ({share}) against no contract"
        return [
            self._decision(),
            f"{cost}. The cash spent is {units.money(row['cash'])} in an average {run}, and the "
            f"fill rate is {percent(row['fill_rate'])}. A bad {run}, 1 in 20, costs "
            f"{units.money(row['bad_cost'])} or more.",
            *self._safer_choice(run),
            *([" ".join(self._break_evens())] if self._has_break_evens else []),
            wording.start_in_words(scenario),
        ]

    @cached_property
    def notes(self) -> list[str]:
        """How the scenario was read, which choices have no answer, and any warnings."""
        assert self.best.outcome is not None
        left_out = [f"No value for {c.name}: {c.error}." for c in self.choices if c.error]
        return [*self.scenario.notes, *left_out, *offer_cautions(self.scenario, self.best.outcome)]

    def side_by_side(self) -> Table:
        """The choices, formatted for a reader."""
        scenario = self.scenario
        run = wording.run_name_of(scenario, self.experiment.periods)
        indices = {id(choice): index for index, choice in enumerate(self.offers)}
        rows = []
        for choice in (choice for choice in self.choices if choice.outcome):
            row = self._row(choice)
            index = indices.get(id(choice))
            reserved = row["commitment"] if index is None else row["commitment"][index : index + 1]
            rows.append(
                [
                    choice.name,
                    amounts(reserved) if any(reserved) else NO_VALUE,
                    number(row["cost"]),
                    number(row["saving"], 3) if row["saving"] else NO_VALUE,
                    number(row["bad_cost"]),
                    percent(row["fill_rate"]),
                    NO_VALUE if index is None else self._break_even_cell(index),
                ]
            )
        policies = sorted({choice.outcome.name for choice in self.choices if choice.outcome})
        return Table(
            "Offers side by side",
            ["Choice", "Reserve", "Cost", "Saving", f"Bad {run}", "Fill", "Break-even"],
            rows,
            f"Cost: the expected {wording.basis_in_currency(scenario)}, "
            f"with the {' or '.join(policies)} policy. Bad {run}: its total cost, 1 time in 20. "
            "Break-even: the price at which the offer alone saves nothing; with a sign, the "
            f"premium over its index. Seed {self.experiment.seed}.",
            stacks=True,
        )

    def to_dict(self) -> dict[str, Any]:
        """What `value --offers --json` prints."""
        body = {
            "seed": self.experiment.seed,
            "headline": self.headline,
            "notes": self.notes,
            "best": self.best.name,
            "cost_without": self.without.cost,
            "without": self._row(self.without),
            "offers": [self._row(choice) for choice in self.offers],
            "best_mix": self._row(self.best),
        }
        return {**envelope(self.scenario), **to_jsonable(body)}

    def save(self, folder: PathLike) -> list[Path]:
        """Write `report.html`, `summary.json` and `offers.csv`."""
        from sourcesim.analysis.reservation.contract_value.plots import offer_ranges

        caption = "A bar holds 9 runs in 10, and its dot is the mean."
        blocks: list[Block] = [
            self.side_by_side(),
            Picture("What each choice may cost", offer_ranges(self), caption),
        ]
        table = self.table.assign(commitment=self.table["commitment"].map(amounts))
        contents = {
            "report.html": Page(self.scenario.title, self.headline, blocks, self.notes).html(),
            "summary.json": json_text(self.to_dict()),
            "offers.csv": csv_text(table),
        }
        return write_files(folder, contents, files_of(self.scenario))

    def __repr__(self) -> str:
        return "\n".join([*self.headline, "", self.side_by_side().text()])

    def _repr_html_(self) -> str:
        return Page("", self.headline, [self.side_by_side()]).fragment()

    def _row(self, choice: Choice) -> dict[str, Any]:
        outcome = choice.outcome
        if outcome is None:
            figures = ("cost", "saving", "saving_margin", "cash", "bad_cost", "fill_rate")
            unknown = dict.fromkeys((*figures, "break_even_price"), math.nan)
            return {
                "name": choice.name,
                "policy": None,
                "commitment": (),
                **unknown,
                "error": choice.error,
            }
        saving, uncertainty = _saving(choice, self.without)
        cash = sum(cost for part, cost in outcome.components.items() if part not in NOT_CASH)
        return {
            "name": choice.name,
            "policy": outcome.name,
            "commitment": outcome.commitment,
            "cost": outcome.value,
            "saving": saving,
            "saving_margin": uncertainty,
            "cash": cash * outcome.runs.basis,
            "bad_cost": outcome.risk.var,
            "fill_rate": outcome.metrics["fill_rate"],
            "break_even_price": choice.break_even_price,
            "error": None,
        }

    def _decision(self) -> str:
        best = self.best
        assert best.outcome is not None
        if best is self.without:
            return "On average no offer pays: buy spot."
        scenario = self.scenario
        signed = []
        for index, size in enumerate(best.outcome.commitment):
            is_ceiling = size < math.inf and scenario.contracts[index].minimum_take < 1
            words = wording.capacity_in_words(scenario, index, size)
            if size:
                signed.append(f"{scenario.source_names[index]} for {'up to ' * is_ceiling}{words}")
        sentences = [f"Sign {', and '.join(signed)}.", *limits_reached(scenario, best.outcome)]
        if len(self.offers) > 1 and len(signed) == 1:
            sentences.append("No mix of the offers does better.")
        return " ".join(sentences)

    def _safer_choice(self, run: str) -> Iterator[str]:
        outcomes = {choice.name: choice.outcome for choice in self.choices if choice.outcome}
        name, safest = min(outcomes.items(), key=lambda pair: pair[1].risk.var)
        best = outcomes[self.best.name]
        if (relief := best.risk.var - safest.risk.var) > 0.01 * abs(best.risk.var):
            money = wording.units_of(self.scenario).money
            extra = max(safest.value - best.value, 0) * best.runs.basis
            yield (
                f"The safest choice is {name}: a bad {run} costs {money(relief, 3)} less, and an "
                f"average one {money(extra, 3)} more."
            )

    def _break_evens(self) -> Iterator[str]:
        units = wording.units_of(self.scenario)
        for index, choice in enumerate(self.offers):
            key, offered = price_key(self.scenario, index)
            noun = "price" if key == "price" else "premium"
            name = choice.name[0].upper() + choice.name[1:]
            if choice.outcome is None:
                continue
            if math.isnan(choice.break_even_price):
                yield f"{name} pays at no {noun}."
            elif choice.break_even_price == math.inf:
                yield f"{name} pays at any {noun}."
            else:
                limit = units.price(_to_price_digits(choice.break_even_price, self.scenario))
                yield f"{name} breaks even at a {noun} of {limit}, and asks {units.price(offered)}."

    def _break_even_cell(self, index: int) -> str:
        price = self.offers[index].break_even_price
        if not self._has_break_evens:
            return NO_VALUE
        if not math.isfinite(price):
            return "any" if price > 0 else "none"
        sign = "+" if self.scenario.contracts[index].index and price >= 0 else ""
        return sign + amount(_to_price_digits(price, self.scenario))


def _to_price_digits(value: float, scenario: Reservation) -> float:
    """Rounded to the four digits of a price, since a premium is known no better than that."""
    return round(value, 3 - math.floor(math.log10(abs(scenario.spot.law.mean) or 1))) + 0.0


def _saving(choice: Choice, other: Choice) -> tuple[float, float]:
    """What the choice saves against the other, and half the width of its 95% interval."""
    if choice.outcome is None or other.outcome is None:
        return math.nan, math.nan
    if choice.outcome.expected is not None and other.outcome.expected is not None:
        errors = sum(
            each.exact.grid_error for each in (choice.outcome, other.outcome) if each.exact
        )
        saving = denoised(other.cost - choice.cost, other.cost)
        return (saving if any(choice.outcome.commitment) else 0.0), errors * abs(other.cost)
    paired = (other.outcome.runs.totals - choice.outcome.runs.totals) / other.outcome.runs.basis
    if not any(choice.outcome.commitment):
        return 0.0, 0.0
    return denoised(float(paired.mean()), other.cost), margin(paired)
