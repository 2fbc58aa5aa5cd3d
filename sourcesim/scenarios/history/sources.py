"""Where a scenario's history comes from. A file is read and fitted once while it is unchanged."""

from __future__ import annotations

import zlib
from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path

import pandas as pd

from sourcesim.scenarios.history.fitted import Fitted
from sourcesim.scenarios.history.observations import Observations, from_series
from sourcesim.scenarios.history.options import History, Kind
from sourcesim.scenarios.history.reading import read_history
from sourcesim.scenarios.history.resampling import own_period


@dataclass(frozen=True)
class HistorySource:
    """Equal to another only if both would read the same rows."""

    identity: Hashable
    kind: Kind | None
    options: History = field(compare=False)
    series: pd.Series[float] | None = field(compare=False)

    @classmethod
    def of(
        cls, options: History, kind: Kind | None, series: pd.Series[float] | None = None
    ) -> HistorySource:
        version = _version(Path(options.history)) if series is None else object()
        return cls((options.model_dump_json(), version), kind, options, series)

    def own_period(self) -> str | None:
        return _own_period(self)

    def fitted(self, period: str | None) -> Fitted:
        return _fitted(self, period)


def _version(path: Path) -> Hashable:
    """File times are coarse, so the first bytes are checked too."""
    try:
        if path.is_file():
            with path.open("rb") as file:
                return path.stat().st_mtime_ns, path.stat().st_size, zlib.crc32(file.read(2**18))
    except (OSError, ValueError):
        pass
    return object()


@lru_cache(maxsize=8)
def _observations(source: HistorySource) -> Observations:
    if source.series is None:
        return read_history(source.options, source.kind)
    return from_series(source.series, source.options)


@lru_cache(maxsize=32)
def _own_period(source: HistorySource) -> str | None:
    return source.kind and own_period(_observations(source), source.kind)


@lru_cache(maxsize=32)
def _fitted(source: HistorySource, period: str | None) -> Fitted:
    return Fitted.of(_observations(source), source.kind, period, source.options)
