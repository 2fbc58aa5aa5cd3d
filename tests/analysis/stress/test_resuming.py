"""Saved progress: kills, damage, and studies that have changed."""

import os
import signal
from pathlib import Path

import pytest

import sourcesim
from tests.analysis.stress.common import RULES, start, sweep, wait_for

# Notes each instance that it is built for, and stalls from the fourth while `hold` exists.
WATCHED = """

import pathlib, time


class Watched(Steady):
    def __init__(self, scenario):
        super().__init__(scenario)
        with open("built.txt", "a") as log:
            print(scenario.costs.holding, file=log)
        while scenario.costs.holding >= 4 and pathlib.Path("hold").exists():
            time.sleep(0.05)
"""
STUDY = """
    scenario = "mid"
    policies = ["rules.py:Watched"]
    [vary]
    "costs.holding" = [1, 2, 3, 4, 5]
    """


def built():
    """The instances solved since the last call."""
    path = Path("built.txt")
    holdings = sorted(map(float, path.read_text().split())) if path.exists() else []
    path.unlink(missing_ok=True)
    return holdings


def saved():
    return sum(path.read_text().count('"rows"') for path in Path("out").glob("progress/*"))


@pytest.fixture
def study(write):
    write("rules.py", RULES + WATCHED)
    return write("study.toml", STUDY)


@pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
@pytest.mark.parametrize(("stop", "jobs"), [("SIGKILL", 1), ("SIGINT", 2)])
def test_a_killed_study_resumes_and_ends_with_the_same_results(study, stop, jobs):
    Path("hold").touch()
    process = start(
        *("sourcesim", "stress", study, "--out", "out", "--jobs", jobs),
        # A shell ignores Ctrl-C for what it runs in the background, and that is inherited.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    try:
        wait_for(lambda: saved() == 3 or process.poll() is not None)
        process.send_signal(getattr(signal, stop))
        _, said = process.communicate(timeout=120)
    finally:
        process.kill()
    if stop == "SIGINT":
        assert process.returncode == 130
        assert "Run the same command to resume" in said and "Traceback" not in said
    assert not Path("out/results.csv").exists()
    Path("hold").unlink()
    built()
    sourcesim.stress(study, "out")
    assert built() == [4, 5]
    sourcesim.stress(study, "whole")
    for name in ("results.csv", "summary.json", "report.html"):
        assert Path("out", name).read_bytes() == Path("whole", name).read_bytes()


@pytest.fixture
def no_report(monkeypatch):
    monkeypatch.setattr(sourcesim.StressTest, "save", lambda self, folder: [])


@pytest.mark.usefixtures("no_report")
def test_damaged_lines_are_solved_again(study):
    before = sourcesim.stress(study, "out").table
    (journal,) = Path("out/progress").iterdir()
    lines = journal.read_bytes().splitlines(keepends=True)
    lines[2] = lines[2].replace(b'"expected": ', b'"expected": 1')
    journal.write_bytes(b"".join(lines)[:-40])
    built()
    assert sourcesim.stress(study, "out").table.equals(before)
    assert built() == [2, 5]
    sourcesim.stress(study, "out")
    assert built() == []
    sourcesim.stress(study, "out", restart=True)
    assert len(built()) == 5


@pytest.mark.usefixtures("no_report")
def test_a_changed_policy_study_or_scenario_is_never_mixed_with_old_results(study, write):
    first = sourcesim.stress(study, "out")
    for change in (
        lambda: write("rules.py", RULES.replace("+ 2", "+ 5") + WATCHED),
        lambda: write("study.toml", STUDY.replace("5]", "6]")),
        lambda: write("study.toml", STUDY + '[set]\n"spot.mean" = 13'),
    ):
        change()
        built()
        again = sourcesim.stress(study, "out")
        assert len(built()) == 5
        assert "has changed" in again.progress_notes[0]
        assert not set(again.table["expected"]) & set(first.table["expected"])
    write("rules.py", RULES + WATCHED)
    assert sourcesim.stress(write("study.toml", STUDY), "out").table.equals(first.table)
    assert built() == []


@pytest.mark.usefixtures("no_report")
def test_a_policy_defined_in_python_is_known_by_its_code_and_what_that_refers_to(write):
    def policy_with(level):
        class Fixed:
            stationary, commitment = True, (0,)

            def __init__(self, scenario):
                pass

            def order(self, state):
                return sourcesim.Order((0,), max(level - state.inventory, 0))

        return Fixed

    def note(level):
        study = sweep({"costs.holding": [1]}, [policy_with(level)])
        return " ".join(sourcesim.stress(study, "out").progress_notes)

    assert note(12) == ""
    assert "Resumed" in note(12)
    assert "has changed" in note(13)


@pytest.mark.usefixtures("no_report")
def test_an_interrupted_search_takes_up_where_it_stopped(study):
    ranges = {"costs.holding": {"low": 1, "high": 3}}
    search = {"scenario": "mid", "policies": ["rules.py:Watched"], "search": ranges}
    search["evaluations"] = 20

    def interrupt(label, done, total):
        if done == 12:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        sourcesim.stress(search, "out", progress=interrupt)
    early = built()
    resumed, late = sourcesim.stress(search, "out"), built()
    assert sourcesim.stress(search).table.equals(resumed.table)
    assert len(early) == 12 and sorted(early + late) == built()
