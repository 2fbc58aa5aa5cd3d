"""The result of `compare`."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sourcesim._shared import suggestion
from sourcesim.analysis import summary
from sourcesim.analysis.files import PathLike, csv_text, envelope, json_text, plain, write_files
from sourcesim.analysis.outcome import Outcome, Refused
from sourcesim.analysis.view import view_for
from sourcesim.errors import PolicyError
from sourcesim.policies.catalogue import catalogue_for
from sourcesim.scenarios.base import Scenario
from sourcesim.sim.experiment import Experiment
from sourcesim.sim.results import Trace

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False)
class Comparison:
    """Policies side by side. `comparison["optimal"]` gives one's `policy`, `exact` and `runs`."""

    experiment: Experiment
    planned: Scenario
    entries: Sequence[Outcome | Refused]

    @property
    def scenario(self) -> Scenario:
        return self.experiment.scenario

    @property
    def seed(self) -> int:
        return self.experiment.seed

    @cached_property
    def outcomes(self) -> dict[str, Outcome]:
        """The policies that ran, by name."""
        return {entry.name: entry for entry in self.entries if isinstance(entry, Outcome)}

    def __getitem__(self, name: str) -> Outcome:
        for entry in self.entries:
            if entry.name == name:
                if isinstance(entry, Refused):
                    raise entry.error
                return entry
        raise PolicyError(f"'{name}' is not in this comparison; {suggestion(name, self.outcomes)}")

    @cached_property
    def reference(self) -> Outcome:
        """What gaps are measured from: the optimum if it ran, else the best policy that did."""
        sign = 1 if self.scenario.objective == "cost" else -1
        best = min(self.outcomes.values(), key=lambda outcome: sign * outcome.value)
        return self.outcomes.get(catalogue_for(self.scenario).reference, best)

    @cached_property
    def headline(self) -> list[str]:
        """The answer in words."""
        return view_for(self.scenario).headline(self)

    @property
    def values(self) -> dict[str, float]:
        """Each policy's objective: exact where possible, else simulated."""
        return {name: outcome.value for name, outcome in self.outcomes.items()}

    @property
    def worth(self) -> dict[str, float]:
        """What each of the model's options adds to the profit, where the policies that ran tell."""
        return view_for(self.scenario).worth(self.values)

    @cached_property
    def table(self) -> pd.DataFrame:
        """One row per policy."""
        import pandas as pd

        frame = pd.DataFrame([self._row(entry) for entry in self.entries])
        frame["error"] = [str(e.error) if isinstance(e, Refused) else None for e in self.entries]
        return frame.set_axis(list(frame["policy"]))

    def trace(self, policy: str | None = None) -> Trace:
        """The first replication of a policy, by default the reference, on the event engine."""
        return self.experiment.trace((self[policy] if policy else self.reference).policy)

    def to_dict(self) -> dict[str, Any]:
        """What `run --json` prints."""
        policies = [
            {**entry.to_dict(), "gap": asdict(entry.gap_to(self.reference))}
            if isinstance(entry, Outcome)
            else {**entry.to_dict(), "simulated": None, "agrees": None, "gap": None}
            for entry in self.entries
        ]
        return {
            **envelope(self.scenario),
            "seed": self.seed,
            "replications": self.experiment.replications,
            "periods": self.experiment.periods,
            "reference": self.reference.name,
            "headline": self.headline,
            "worth": self.worth,
            "notes": summary.notes(self),
            "policies": plain(policies),
        }

    def save(self, folder: PathLike) -> list[Path]:
        """Write `report.html`, `summary.json`, `replications.csv` and `trace.csv`."""
        from sourcesim.analysis.report import report_page

        contents = {
            "report.html": report_page(self).html(),
            "summary.json": json_text(self.to_dict()),
        }
        tables = {"replications.csv": self._replication_rows, "trace.csv": self._trace_rows}
        return write_files(folder, {**contents, **tables})

    def __repr__(self) -> str:
        return "\n".join([*self.headline, "", summary.main_table(self).text()])

    def _repr_html_(self) -> str:
        from sourcesim.analysis.page import Page

        return Page(self.scenario.title, self.headline, [summary.main_table(self)]).fragment()

    def _row(self, entry: Outcome | Refused) -> dict[str, Any]:
        if isinstance(entry, Refused):
            return {"policy": entry.name}
        gap, risk, (low, high) = entry.gap_to(self.reference), entry.risk, entry.runs.interval()
        return {
            "policy": entry.name,
            "commitment": entry.commitment,
            "expected": float("nan") if entry.expected is None else entry.expected,
            "mean": entry.runs.mean,
            "stderr": entry.runs.stderr,
            "low": low,
            "high": high,
            "agrees": entry.agrees,
            "gap_percent": gap.percent,
            "gap_low": gap.simulated - gap.margin,
            "gap_high": gap.simulated + gap.margin,
            "total_mean": risk.mean,
            "total_sd": risk.sd,
            "var": risk.var,
            "cvar": risk.cvar,
            **entry.components,
            **entry.metrics,
        }

    def _replication_rows(self) -> Iterator[str]:
        runs = [outcome.runs for outcome in self.outcomes.values()]
        parts = (key for each in runs for key in (*each.components, *each.quantities))
        columns = ["policy", "replication", "total", *dict.fromkeys(parts)]
        for index, (name, outcome) in enumerate(self.outcomes.items()):
            frame = (
                outcome.runs.to_frame().reset_index().assign(policy=name).reindex(columns=columns)
            )
            for first in range(0, len(frame), 100_000):
                yield csv_text(frame.iloc[first : first + 100_000], header=index == first == 0)

    def _trace_rows(self) -> Iterator[str]:
        for index, name in enumerate(self.outcomes):
            table = self.trace(name).table
            table.insert(0, "policy", name)
            yield csv_text(table, header=index == 0)
