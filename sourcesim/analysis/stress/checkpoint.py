"""Running the instances of a study, with a journal from which it can resume.

Each version of a study has a file of its own, named by its fingerprint, so old results are
neither mixed in nor lost. The first line is a header, and each further line is one instance.
The file that an earlier release wrote for the same study is read too, but never added to.
"""

from __future__ import annotations

import contextlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import sourcesim
from sourcesim.analysis.reporting.export import PathLike, prepare_folder
from sourcesim.analysis.stress.design import Instance
from sourcesim.analysis.stress.fingerprints import digest
from sourcesim.analysis.stress.scoring import Row, Scorer
from sourcesim.errors import Note, SourcesimError, option
from sourcesim.scenarios.base import FORMAT
from sourcesim.sim.parallel.workers import Progress, Workers, silent


class Journal:
    """Rows by the digest of their instance. Without a folder they are only held in memory.

    `earlier` maps the fingerprints that earlier releases gave this study to their versions.
    `release_notes` say how many rows came from them.
    """

    def __init__(
        self, out: PathLike | None, fingerprint: str, earlier: Mapping[str, str], restart: bool
    ) -> None:
        self.rows: dict[str, list[Row]] = {}
        self.notes: list[str] = []
        self.release_notes: list[Note] = []
        self._path: Path | None = None
        if out is not None:
            folder = prepare_folder(prepare_folder(out) / "progress")
            self._path = folder / f"{fingerprint}.jsonl"
            inherited = {folder / f"{name}.jsonl": version for name, version in earlier.items()}
            try:
                if restart:
                    for path in (*inherited, self._path):
                        path.unlink(missing_ok=True)
                self._inherit(inherited)
                self._open(self._path, restart)
            except OSError as error:
                raise self._unwritable(error) from None

    def add(self, instance: str, rows: list[Row]) -> None:
        self.rows[instance] = rows
        self._append({"instance": instance, "rows": rows, "check": digest([instance, rows])})

    def _inherit(self, versions: Mapping[Path, str]) -> None:
        for path, version in versions.items():
            if path.exists() and (rows := _saved_rows(path)):
                self.rows |= rows
                problem = (
                    f"Saved results from sourcesim {version} were kept ({len(rows):,} in all), "
                    "so they lack any correction made since"
                )
                fix = f"to solve them again, use {option('restart', True)}."
                self.release_notes.append(Note(problem, fix=fix))

    def _open(self, path: Path, restart: bool) -> None:
        if path.exists():
            self.rows |= _saved_rows(path)
            # A kill can leave half a line, which the next entry must not be joined to.
            if not path.read_bytes().endswith(b"\n"):
                self._write(b"\n")
        else:
            if not restart and not self.rows and any(path.parent.glob("*.jsonl")):
                self.notes.append(
                    f"The study, its data, a policy or sourcesim has changed since the last run "
                    f"in {path.parent.parent}, so every instance was solved afresh."
                )
            self._append({"format": FORMAT, "sourcesim": sourcesim.__version__})
        if self.rows:
            self.notes.append(
                f"Resumed: {len(self.rows):,} already solved in {path.parent.parent}."
            )

    def _append(self, entry: dict[str, Any]) -> None:
        self._write(json.dumps(entry, allow_nan=False).encode() + b"\n")

    def _write(self, line: bytes) -> None:
        if self._path:
            try:
                with self._path.open("ab") as file:
                    file.write(line)
            except OSError as error:
                raise self._unwritable(error) from None

    def _unwritable(self, error: OSError) -> SourcesimError:
        return SourcesimError(
            f"cannot save progress ({error.strerror})",
            fix="mend that, and run again",
            origin=str(self._path),
        )


def _saved_rows(path: Path) -> dict[str, list[Row]]:
    with path.open("rb") as file:
        return dict(filter(None, map(_entry, file)))


def _entry(line: bytes) -> tuple[str, list[Row]] | None:
    """A line that is damaged is passed over, and its instance is solved again."""
    try:
        entry = json.loads(line)
        found = entry["instance"], entry["rows"]
        return found if entry["check"] == digest(found) else None
    except (ValueError, KeyError, TypeError):
        return None


Scored = tuple[Instance, list[Row]]


@dataclass(frozen=True)
class Runner:
    workers: Workers
    journal: Journal

    def score(
        self, scorer: Scorer, instances: Sequence[Instance], progress: Progress = silent
    ) -> list[Scored]:
        names = [digest([scorer.fingerprint, instance.identity]) for instance in instances]
        known = self.journal.rows
        waiting = {n: each for n, each in zip(names, instances, strict=True) if n not in known}
        order = list(waiting)
        done = len(names) - len(waiting)
        progress("Solving", done, len(names))
        tasks = [partial(scorer, instance) for instance in waiting.values()]
        with contextlib.closing(self.workers.run(tasks)) as finished:
            for count, (index, rows) in enumerate(finished, start=done + 1):
                self.journal.add(order[index], rows)
                progress("Solving", count, len(names))
        return [(instance, known[name]) for name, instance in zip(names, instances, strict=True)]
