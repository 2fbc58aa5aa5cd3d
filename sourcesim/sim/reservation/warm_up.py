"""Choosing a policy's warm-up, so that the recorded periods are a sample of the steady state.

A small pilot, on a seed of its own, measures two things:

- How long the start lasts. The same draws are met by a run that starts in period 1 and by one
  that started long before. The start is forgotten once the two have merged, which is the
  coupling argument of Propp and Wilson (1996).
- The lag at which the stock position keeps a tenth of its autocorrelation. Four such lags leave
  a ten-thousandth. This also covers runs that never merge, such as those of a random policy.

Nothing is in transit at the start, so a lead time opens a backlog. Where supply is tight, that
backlog would drain for thousands of periods. There the warm-up opens with the stock to cover it.
A regular ordering cycle never forgets its phase, so there replications start at staggered times.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sourcesim._shared import Array
from sourcesim.errors import Note
from sourcesim.scenarios.reservation.scenario import Reservation
from sourcesim.sim.engines import PreparedPolicy
from sourcesim.sim.policy import Policy, fresh_copy, is_built_in, is_stationary, name_of
from sourcesim.sim.reservation.state import State

# Either simulator, given a policy, a seed, a span of replications and a number of periods.
Simulator = Callable[[PreparedPolicy, int, range, int], object]

_PILOT_SEED = 2011
_PILOT_PATHS = 24
_PILOT_LENGTHS = (96, 768, 6144)
_SHORTEST = 16
# A negative autocorrelation of this size shows an ordering cycle.
_ECHO = 0.2
# Two runs have merged once their mean distance is below this share of the stock's own spread.
_MERGED = 0.003
# The slowest of many replications takes longer to merge than the slowest path of the pilot.
_MARGIN = 1.5


def with_warm_up(
    scenario: Reservation, policy: Policy, simulate: Simulator, batched: bool
) -> PreparedPolicy:
    """The policy with the warm-up that it needs in the long run. `batched` names the simulator."""
    pilot = _Pilot(scenario, policy, simulate, batched)
    opening_stock = 0.0
    for length in _PILOT_LENGTHS:
        trial = pilot.trial(length, opening_stock)
        if length == _PILOT_LENGTHS[0] and trial.start_length > pilot.shortest:
            opening_stock = min(trial.opening_backlog, scenario.inventory.capacity)
            if opening_stock:
                trial = pilot.trial(length, opening_stock)
        if prepared := pilot.settled(trial, length):
            return replace(prepared, opening_stock=opening_stock)
    note = Note("its stock settles slowly or never, so the mean may depend on periods")
    # A longer warm-up helps a stock that settles slowly. One that runs away only gets further.
    warm_up = 64 if trial.runs_away else _PILOT_LENGTHS[-1] // 2
    return PreparedPolicy(policy, warm_up, notes=(note,), opening_stock=opening_stock)


@dataclass(frozen=True)
class _PilotRun:
    """What one run of the pilot shows. Times are in periods, and infinite if never reached."""

    # When the late and the early run have merged for good, and when they have all at least met.
    merging_time: float
    meeting_time: float
    # Whether the two runs are still drawing closer as the trial ends.
    is_merging: bool
    runs_away: bool
    # The mean backlog when the first orders arrive.
    opening_backlog: float
    # Of the stock position, by lag; None if the position does not vary.
    autocorrelation: Array | None

    @property
    def start_length(self) -> float:
        return self.merging_time if self.merging_time < math.inf else self.meeting_time


class _Pilot:
    def __init__(
        self, scenario: Reservation, policy: Policy, simulate: Simulator, batched: bool
    ) -> None:
        self.policy = policy
        self.simulate = simulate
        self.batched = batched
        self.seasons = scenario.season_count
        self.lead_time = max(int(source.lead_law.quantile(0.999)) for source in scenario.sources)
        cycles = 2 * self.seasons if self.seasons > 1 else 0
        self.shortest = _SHORTEST + 2 * self.lead_time + cycles

    def trial(self, length: int, opening_stock: float) -> _PilotRun:
        """Simulate about `length` periods from period 1, and half as many after a head start."""
        seasons = self.seasons
        years = math.ceil((length + 4 * self.lead_time) / seasons) + 3 * (seasons > 1)
        half = math.ceil(years / 2) * seasons
        late = self._stocks(0, years * seasons, opening_stock)
        early = self._stocks(half, half, opening_stock)

        settled = late.reshape(2, years, seasons, -1)[:, years // 6 :]
        deviations = settled - settled.mean(axis=(1, 3), keepdims=True)
        deviations = deviations.reshape(2, -1, _PILOT_PATHS)
        rounding = 1e-9 * np.abs(late).max()
        varies = np.abs(deviations[0]).max() > rounding

        differences = late[:, :half] - early
        distance = np.abs(differences).mean(axis=(0, 2))
        is_apart = distance > _MERGED * deviations.std() + rounding
        apart_until = int(np.flatnonzero(is_apart).max(initial=-1)) + 1
        quarters = [part.mean() for part in np.array_split(distance, 4)]
        thirds = [part.mean() for part in np.array_split(late[0], 3)]
        return _PilotRun(
            merging_time=apart_until if apart_until < half else math.inf,
            meeting_time=_meeting_time(differences[0], rounding),
            is_merging=quarters[3] < 0.7 * quarters[1],
            runs_away=abs(thirds[2]) > 1.4 * abs(thirds[1]),
            opening_backlog=max(0.0, -float(late[1, : self.lead_time + 1].mean(axis=1).min())),
            autocorrelation=_autocorrelation(deviations[0]) if varies else None,
        )

    def settled(self, trial: _PilotRun, length: int) -> PreparedPolicy | None:
        """The policy with its warm-up, or None if it takes a longer trial to tell."""
        has_merged = trial.merging_time < math.inf
        may_merge_later = trial.is_merging and length < _PILOT_LENGTHS[-1]
        if trial.start_length == math.inf or (may_merge_later and not has_merged):
            return None
        warm_up = max(math.ceil(_MARGIN * trial.start_length), self.shortest)
        correlation = trial.autocorrelation
        if correlation is None:
            return PreparedPolicy(self.policy, warm_up)
        lag = int(np.argmax(correlation < 0.1))
        if not 0 < lag <= length / 8:
            # Slow prices keep the position correlated for long, but they start in their steady
            # state. So an early merger is enough, with room for prices that the pilot missed.
            if trial.merging_time <= length / 4:
                return PreparedPolicy(self.policy, 2 * warm_up)
            return None
        warm_up = max(4 * lag + self.lead_time, warm_up)
        later = correlation[lag : len(correlation) * 2 // 3]
        if later.min() > -_ECHO:
            return PreparedPolicy(self.policy, warm_up)
        return self._staggered(warm_up, cycle=lag + int(later.argmax()))

    def _staggered(self, warm_up: int, cycle: int) -> PreparedPolicy:
        stagger = cycle * math.ceil(64 / cycle)
        warm_up += cycle + stagger
        if is_stationary(self.policy) or not self.batched:
            return PreparedPolicy(self.policy, warm_up, stagger)
        # The batch engine cannot restart the memory of one replication among many.
        note = Note(
            f"it orders in a cycle of about {cycle} periods, and every replication starts at the "
            "same point of it, which can bias a short run",
            fix="remove vectorized = True to have the starts staggered",
        )
        return PreparedPolicy(self.policy, warm_up, notes=(note,))

    def _stocks(self, warm_up: int, periods: int, opening_stock: float) -> Array:
        """The position and the net stock, each with recorded periods in rows, paths in columns."""
        recorder = _StockRecorder(self.policy, first_period=1 - warm_up)
        checked = not is_built_in(self.policy)
        prepared = PreparedPolicy(recorder, warm_up, opening_stock=opening_stock, checked=checked)
        self.simulate(prepared, _PILOT_SEED, range(_PILOT_PATHS), periods)
        stocks = np.array(recorder.stocks)
        if self.batched:
            return stocks.transpose(1, 0, 2)
        return stocks.reshape(_PILOT_PATHS, periods, 2).T


class _StockRecorder:
    """Stands in for a policy, and keeps the position and net stock of each recorded period."""

    # The engines then leave it uncopied, so that one list collects every replication.
    stationary = True

    def __init__(self, policy: Policy, first_period: int) -> None:
        self.original = policy
        self.current = policy
        self.first_period = first_period
        self.name = name_of(policy)
        self.commitment = policy.commitment
        self.stocks: list[tuple[Any, Any]] = []

    def order(self, state: State) -> Any:
        if state.period == self.first_period:
            self.current = fresh_copy(self.original)
        if state.period >= 1:
            self.stocks.append((state.position, state.inventory))
        return self.current.order(state)


def _meeting_time(differences: Array, rounding: float) -> float:
    """The periods until every path's difference has once vanished or changed its sign."""
    has_met = differences * np.sign(differences[0]) <= rounding
    return int(has_met.argmax(axis=0).max()) if has_met.any(axis=0).all() else math.inf


def _autocorrelation(deviations: Array) -> Array:
    power = np.abs(np.fft.rfft(deviations, 2 * len(deviations), axis=0)) ** 2
    covariance = np.fft.irfft(power.sum(axis=1))[: len(deviations)]
    return np.asarray(covariance / covariance[0])
