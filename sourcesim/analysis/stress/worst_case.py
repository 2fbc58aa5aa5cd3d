"""The end of a search, and the scenario file that repeats it."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import tomli_w

from sourcesim.analysis.stress.scoring import Row
from sourcesim.scenarios.base import FORMAT, Scenario


@dataclass(frozen=True)
class WorstCase:
    """The largest gap found for a policy.

    Attributes
    ----------
    values : dict
        The searched keys.
    gap_stderr : float or None
        None where the gap is exact.
    confirmed : bool
        False if solving it again failed, so that the gap is the search's own.
    """

    policy: str
    values: Mapping[str, Any]
    scenario: Scenario
    gap_percent: float
    gap_stderr: float | None
    confirmed: bool

    @classmethod
    def of(
        cls, values: Mapping[str, Any], scenario: Scenario, row: Row, confirmed: bool
    ) -> WorstCase:
        gap, stderr = row["gap_percent"], row.get("gap_stderr")
        return cls(row["policy"], values, scenario, gap, stderr, confirmed)

    def file_text(self) -> str | None:
        """It holds what was fitted to any history, so it works from any folder.

        None if the scenario holds a SciPy distribution, which no file can.
        """
        keys = {"format": FORMAT, **self.scenario.to_dict(), "name": f"Worst for {self.policy}"}
        try:
            body = tomli_w.dumps(keys)
        except TypeError:
            return None
        return f"# Found by `sourcesim stress`: {self.gap_percent:.4f}% from the optimum.\n{body}"


def file_names(policies: Iterable[str]) -> dict[str, str]:
    """Names that are safe and distinct on any file system."""
    names: dict[str, str] = {}
    for number, policy in enumerate(policies, start=1):
        stem = "worst-" + (re.sub(r"[^a-z0-9]+", "-", policy.lower()).strip("-")[:60] or "case")
        taken = f"{stem}.toml" in names.values()
        names[policy] = f"{stem}_{number}.toml" if taken else f"{stem}.toml"
    return names
