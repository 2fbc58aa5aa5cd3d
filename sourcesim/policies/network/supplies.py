"""The flows that an echelon policy steers, and the demand that each one's level must cover."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from sourcesim._shared import Array
from sourcesim.scenarios.network.scenario import Network
from sourcesim.sim.elementwise import Amount
from sourcesim.sim.network.exact.serial_system import SerialStage, added_rate
from sourcesim.sim.network.state import NetworkState


@dataclass(frozen=True)
class Supply:
    """What one level steers: a site's purchases, or some of its links that share a lead time.

    The level is in the site's own units.
    """

    site: int
    links: tuple[int, ...]
    lead_time: int

    @classmethod
    def of_stage(cls, stage: SerialStage) -> Supply:
        return cls(stage.site, () if stage.link is None else (stage.link,), stage.lead_time)


def supplies_of(scenario: Network) -> list[Supply]:
    """One for each site and inbound lead time, upstream first."""
    graph = scenario.graph
    supplies = []
    for site in graph.order:
        by_lead: dict[int, list[int]] = {}
        for link in graph.inbound[site]:
            by_lead.setdefault(scenario.links[link].lead_time, []).append(link)
        supplies += [Supply(site, tuple(links), lead) for lead, links in by_lead.items()]
        if not by_lead:
            supplies.append(Supply(site, (), scenario.sites[site].buying_leads[-1]))
    return supplies


class Coverage:
    """For each supply, the demand until what is ordered now has reached the stores and been sold.

    `means` and `sds` run over the supplies, for an average period.
    """

    def __init__(self, scenario: Network, supplies: Sequence[Supply]) -> None:
        self.scenario = scenario
        self.supplies = supplies
        graph = scenario.graph
        sites = [supply.site for supply in supplies]
        leads = np.array([supply.lead_time for supply in supplies])
        self._usage = graph.usage[sites]
        self._periods = (graph.delays[sites] + leads[:, None] + 1).clip(0).astype(np.intp)
        self._store_means = np.array([scenario.problems[k].mean_demand for k in graph.stores])
        self.means: Array = (self._usage * self._periods) @ self._store_means
        below = self._sds_below()
        self.sds: Array = np.sqrt(leads * scenario.spreads[sites] ** 2 + below[sites] ** 2)
        # The stores whose forecast depends on what has happened, by column.
        self._forecasting = {
            column: scenario.sites[store].name
            for column, store in enumerate(graph.stores)
            if scenario.sites[store].has_memory
        }

    def newsvendor_levels(self) -> Array:
        """Levels in the manner of Shang and Song (2003), on normal demand: a start for tuning."""
        scenario = self.scenario
        stores = [scenario.sites[store] for store in scenario.graph.stores]
        holding = np.array([site.holding_rate for site in stores])
        shortage = np.array([site.shortage_rate for site in stores]) + 1e-300
        levels = self.means.copy()
        for index, (supply, usage) in enumerate(zip(self.supplies, self._usage, strict=True)):
            rate = scenario.sites[supply.site].holding_rate * usage
            added = max(added_rate(scenario, supply.site), 0) * usage
            chances = np.array(
                [added / (shortage + rate), (holding - rate + added) / (shortage + holding)]
            )
            scores = -special.ndtri(chances.clip(0.003, 0.9)).mean(axis=0)
            if (weights := usage * scenario.demand_sds).any():
                levels[index] += self.sds[index] * np.average(scores, weights=weights)
        return levels

    def calendar_moves(self, levels: Array) -> Array | None:
        """How far each level (rows) moves in each season, or each period of a forecast (columns).

        A level follows the mean of the demand that it covers, and its safety stock the sd.
        """
        scenario = self.scenario
        means, sds = scenario.demand_calendar
        slots = means.shape[1]
        if slots == 1:
            return None
        ahead = np.arange(slots + self._periods.max())
        ahead = ahead.clip(max=slots - 1) if scenario.has_forecast else ahead % slots
        deviations = means[:, ahead] - self._store_means[:, None]
        deviations[list(self._forecasting)] = 0
        totals, variances = (
            np.pad(np.cumsum(table, axis=1), ((0, 0), (1, 0)))
            for table in (deviations, sds[:, ahead] ** 2)
        )
        moves = np.zeros((len(self.supplies), slots))
        safety = np.where(np.isfinite(levels), levels - self.means, 0.0)
        for index, usage in enumerate(self._usage):
            served = np.flatnonzero(usage)
            ends = np.arange(slots) + self._periods[index, served][:, None]
            rows = served[:, None]
            moves[index] = usage[served] @ (totals[rows, ends] - totals[served, :slots])
            variance = usage[served] ** 2 @ (variances[rows, ends] - variances[served, :slots])
            if variance.mean() > 0:
                moves[index] += safety[index] * (np.sqrt(variance.clip(0) / variance.mean()) - 1)
        return moves

    def forecast_moves(self, state: NetworkState) -> list[Amount] | None:
        """How far each level moves with the forecasts of demand that drifts or has memory."""
        if not self._forecasting:
            return None
        moves: list[Amount] = [0.0] * len(self.supplies)
        for column, name in self._forecasting.items():
            forecast = state.sites[name].forecast
            surprises: dict[int, Amount] = {}
            for index in np.flatnonzero(self._usage[:, column]).tolist():
                periods = int(self._periods[index, column])
                if periods not in surprises:
                    surprises[periods] = (
                        forecast.mean(periods) - periods * self._store_means[column]
                    )
                moves[index] = moves[index] + self._usage[index, column] * surprises[periods]
        return moves

    def _sds_below(self) -> Array:
        """Once stock is shared out, its customers' risks add up and no longer pool."""
        scenario = self.scenario
        graph = scenario.graph
        sds = np.zeros(len(scenario.sites))
        sds[graph.stores] = scenario.demand_sds
        for site in reversed(graph.order):
            for index in graph.outbound[site]:
                link = scenario.links[index]
                customer = graph.receivers[index]
                on_the_way = math.sqrt(link.lead_time) * scenario.spreads[customer]
                sds[site] += link.quantity * math.hypot(on_the_way, sds[customer])
        return sds
