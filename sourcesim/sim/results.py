"""What the engines return."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from sourcesim._shared import Array

if TYPE_CHECKING:
    import pandas as pd

    Columns = pd.DataFrame | dict[str, Any]


@dataclass(frozen=True)
class Ledger:
    """Money by component and physical quantities, one entry per replication."""

    components: Mapping[str, Array]
    quantities: Mapping[str, Array]

    @property
    def totals(self) -> Array:
        return np.asarray(sum(self.components.values()), dtype=float)

    @classmethod
    def joined(cls, parts: Sequence[Ledger]) -> Ledger:
        def join(tables: Sequence[Mapping[str, Array]]) -> dict[str, Array]:
            return {key: np.concatenate([table[key] for table in tables]) for key in tables[0]}

        return cls(join([p.components for p in parts]), join([p.quantities for p in parts]))


def standard_error(sample: Array) -> float:
    return float(sample.std(ddof=1)) / math.sqrt(sample.size) if sample.size > 1 else math.nan


def margin(sample: Array, confidence: float = 0.95) -> float:
    """Half the width of Student's interval for the mean."""
    return float(special.stdtrit(sample.size - 1, (1 + confidence) / 2)) * standard_error(sample)


@dataclass(frozen=True)
class Evaluation:
    """A policy's expected objective, free of sampling noise.

    Attributes
    ----------
    components : dict
        The parts of the objective, which add up to `total`.
    metrics : dict
        Ratios such as `fill_rate`, `capacity_use` and `spot_share`; None where undefined.
    method : str
        How it was calculated.
    grid_error : float
        The estimated error from discretising, as a share of the objective.

    Examples
    --------
    >>> import sourcesim
    >>> exact = sourcesim.evaluate("mid", "spot-only")
    >>> round(exact.total, 1), exact.metrics["spot_share"]
    (122.9, 1.0)
    """

    components: Mapping[str, float]
    metrics: Mapping[str, float | None] = field(default_factory=dict)
    method: str = "closed form"
    grid_error: float = 0.0

    @property
    def total(self) -> float:
        """Per period in the long run; under a horizon, the discounted total."""
        return math.fsum(self.components.values())

    def to_frame(self) -> pd.DataFrame:
        """The components, total and metrics, one a row."""
        import pandas as pd

        return pd.Series({**self.components, "total": self.total, **self.metrics}).to_frame("exact")

    def _repr_html_(self) -> str:
        return self.to_frame().to_html()


@dataclass(frozen=True, repr=False)
class Runs:
    """The replications of one policy.

    Attributes
    ----------
    components : dict of arrays
        Each replication's total, by component.
    quantities : dict of arrays
        Each replication's physical totals, such as `demand`.
    metrics : dict
        As in `Evaluation`, over all replications.
    basis : float
        What a total is divided by to compare with `Evaluation.total`.
    warm_up : int
        Periods simulated before recording starts. Each replication begins in one of the first
        `stagger` of them, with `opening_stock` in hand.

    Examples
    --------
    >>> import sourcesim
    >>> runs = sourcesim.simulate("mid", "spot-only", replications=500, seed=1)
    >>> runs.totals.shape, runs.periods
    ((500,), 52)
    >>> low, high = runs.interval(0.999)
    >>> low < sourcesim.evaluate("mid", "spot-only").total < high
    True
    """

    policy: str
    components: Mapping[str, Array]
    quantities: Mapping[str, Array]
    metrics: Mapping[str, float | None]
    periods: int
    basis: float
    warm_up: int
    seed: int
    engine: str
    notes: tuple[str, ...] = ()
    stagger: int = 1
    opening_stock: float = 0.0

    @cached_property
    def totals(self) -> Array:
        """Each replication's total over its periods."""
        return Ledger(self.components, self.quantities).totals

    @property
    def mean(self) -> float:
        """The estimate of `Evaluation.total`."""
        return float(self.totals.mean()) / self.basis

    @property
    def stderr(self) -> float:
        """The standard error of `mean`."""
        return standard_error(self.totals) / self.basis

    def interval(self, confidence: float = 0.95) -> tuple[float, float]:
        """A confidence interval for `Evaluation.total`."""
        half = margin(self.totals, confidence) / self.basis
        return self.mean - half, self.mean + half

    def to_frame(self) -> pd.DataFrame:
        """One row per replication."""
        import pandas as pd

        columns = {"total": self.totals, **self.components, **self.quantities}
        return pd.DataFrame(columns).rename_axis("replication")

    def __repr__(self) -> str:
        return (
            f"<Runs of {self.policy}: mean {self.mean:.6g}, stderr {self.stderr:.2g}, "
            f"{self.totals.size:,} × {self.periods:,} periods on {self.engine}, seed {self.seed}>"
        )

    def _repr_html_(self) -> str:
        import html

        return f"<p>{html.escape(repr(self)[1:-1])}</p>{self.to_frame().describe().T.to_html()}"


class _LazyFrame:
    """A field that takes columns, and makes its DataFrame when first read. Pandas loads slowly."""

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __set__(self, trace: Trace, columns: Columns) -> None:
        vars(trace)[self.name] = columns

    def __get__(self, trace: Trace | None, owner: type) -> pd.DataFrame:
        if trace is None:
            # This tells the dataclass that the field has no default.
            raise AttributeError(self.name)
        import pandas as pd

        frame = vars(trace)[self.name]
        if not isinstance(frame, pd.DataFrame):
            frame = vars(trace)[self.name] = pd.DataFrame(frame)
        return frame


@dataclass(frozen=True)
class Trace:
    """One replication on the event engine.

    Attributes
    ----------
    table : DataFrame
        One row per period.
    events : DataFrame
        The event log, in the order that things happened.

    Examples
    --------
    >>> import sourcesim
    >>> traced = sourcesim.trace("mid", "spot-only", periods=3, seed=1)
    >>> traced.table["period"].tolist()
    [1, 2, 3]
    """

    table: _LazyFrame = _LazyFrame()
    events: _LazyFrame = _LazyFrame()

    @cached_property
    def columns(self) -> dict[str, Any]:
        """The table's columns as arrays, which need no import of pandas."""
        return {str(name): np.asarray(column) for name, column in vars(self)["table"].items()}

    def _repr_html_(self) -> str:
        return self.table.to_html(max_rows=20, index=False)
