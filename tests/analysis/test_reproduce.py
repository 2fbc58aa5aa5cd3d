"""The published tables of the reservation model, and the command that shows any model's."""

import json
import math
from pathlib import Path

import pandas as pd
import pytest

import sourcesim
from sourcesim.analysis.published_table import Entry, PublishedTable
from sourcesim.analysis.reservation import published
from sourcesim.analysis.reservation.published.heuristic import heuristic_tables, solve_instances
from sourcesim.analysis.stress.design import Design
from sourcesim.analysis.stress.study import read_study
from sourcesim.scenarios.distributions.families import Gamma
from sourcesim.sim.parallel.workers import Workers, silent
from tests.analysis.stress.common import cost


@pytest.fixture(scope="module")
def sample():
    """A few of the 729 instances, with every level among them. Another test solves them all."""
    instances = Design(*read_study("factorial", {}), {}).instances()[::52]
    return solve_instances(instances, Workers(), silent)


def test_the_heuristics_tables_are_computed_from_its_gaps(sample):
    row = sample.iloc[sample["capacity_error"].idxmax()]
    changes = {key: value for key, value in row.items() if "." in key}
    given = cost("heuristic", {**changes, "contracts.0.capacity": row["capacity"]})
    assert row["gap_given_capacity"] == pytest.approx(100 * (given / cost("optimal", changes) - 1))
    mid, gaps, by_level, *_ = heuristic_tables(sample, figures=False)
    assert [round(entry.difference, 1) for entry in mid.entries] == [0, 0, 0]
    ours = {tuple(entry.case): entry.ours for entry in (*gaps.entries, *by_level.entries)}
    assert ours["own R", "Median"] == sample["gap"].median()
    assert ours["spot.sd", "High"] == pytest.approx(sample["gap"][sample["spot.sd"] == 4].mean())


def test_the_command_sets_fresh_values_beside_the_published_ones(cli, monkeypatch, sample):
    monkeypatch.setattr(published, "solve_factorial", lambda workers, progress: sample)
    ran = cli("reproduce", "reservation", "--out", "out")
    assert ran.status == 0
    assert max(map(len, ran.out.splitlines())) <= 80
    assert len(list(Path("out").glob("reservation-*.png"))) == 5
    summary = json.loads(Path("out/summary.json").read_text("utf-8"))
    assert summary["format"] == 1
    assert all(table["title"] in ran.out and table["causes"] for table in summary["tables"])
    found = pd.read_csv("out/published.csv")

    def table(words):
        rows = found[found["table"].str.contains(words, regex=False)]
        assert len(rows)
        return rows

    for words in ("over spot-only", "Two lead times: the optimal", "Lost sales", "(s, S)"):
        assert table(words)["difference"].abs().max() <= 0.01
    assert (table("capped dual index")["difference"] <= 0).all()
    # The paper's capacities follow from its rounded ratios, as the stated cause has it.
    capacities = table("reserved capacity")
    rounded = Gamma(100, 20).quantile([0.53, 0.63, 0.70, 0.74, 0.78])
    assert list(capacities["published"][:5]) == pytest.approx(rounded, abs=0.01)
    exact = [100.22, 105.19, 109.27, 112.31, 114.61]
    assert list(capacities["ours"][:5]) == pytest.approx(exact, abs=0.01)
    savings = list(table("over contract-only")["ours"])
    exact = [0.56, 4.58, 11.21, 19.19, 28.05, 12.03, 13.38, 15.68, 18.47, 21.51]
    # Contract-only has a grid error of up to 0.03% of a cost that is up to 128% of base-stock's.
    assert savings[:5] + savings[-5:] == pytest.approx(exact, abs=0.04)
    exact = [0, 25.2, 35.4, 43.7, 51.0, 57.4, 63.3, 68.8]
    assert list(table("reserving pays")["ours"]) == pytest.approx(exact, abs=0.05)


def test_an_unknown_model_is_refused(cli):
    ran = cli("reproduce", "reservaton")
    assert ran.status == 2 and "did you mean 'reservation'?" in ran.err


def test_the_output_opens_with_the_count_of_matches(cli):
    pairs = [(4.40, 4.395), (11, 11), (0, 0.004), (100.17, 100.22), (0.41, 0.448), (math.nan, 3)]
    entries = [Entry([str(index)], *pair) for index, pair in enumerate(pairs)]
    found = sourcesim.Reproduction({"mine": [PublishedTable("T", "S", ["Case"], entries, "")]})
    assert found.to_dict()["counts"] == {"match": 3, "close": 1, "differs": 1}
    assert repr(found).startswith(
        "Of 5 published results, 3 match to the digits printed, 1 more are within 1%, and 1 differ"
    )
    assert cli("reproduce", "offshore").out.startswith("Of 2 published results, 0 match")
