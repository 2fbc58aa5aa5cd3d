"""What a user stored with a release opens whole, and means what it did."""

import json
import tomllib
from pathlib import Path

import pytest

import sourcesim

from .frozen import each_entry, each_release
from .observing import json_keys, member, read_json, read_rows, run_command

pytestmark = pytest.mark.usefixtures("folder")


@each_entry("scenarios", "examples")
def test_a_bundled_scenario_keeps_its_meaning(release, name, frozen):
    stored, bundled = sourcesim.load(f"examples/{name}.toml"), sourcesim.load(name)
    for scenario in (stored, bundled, sourcesim.load(frozen["keys"])):
        today = {key: member(scenario, key) for key in frozen["attributes"]}
        assert today == close_to(frozen["attributes"], 1e-9)
    # A key that the example has gained may only spell out its default.
    for key in dotted_keys(bundled.to_dict()):
        assert member(bundled, key) == member(stored, key), key
    if "total" in frozen:
        # A value from a grid may move within the relative error that the release stated for it.
        exact = sourcesim.evaluate(stored, frozen["policy"])
        assert exact.total == pytest.approx(frozen["total"], rel=max(1e-6, frozen["error"]))


def close_to(values, tolerance):
    """The same dict, in which floats may differ by the tolerance."""
    return {
        key: pytest.approx(value, tolerance, tolerance) if isinstance(value, float) else value
        for key, value in values.items()
    }


def dotted_keys(node, path=""):
    if not isinstance(node, dict | list):
        return [path.lstrip(".")]
    items = node.items() if isinstance(node, dict) else enumerate(node)
    return [key for name, item in items for key in dotted_keys(item, f"{path}.{name}")]


@each_entry("scenarios", "studies")
def test_a_bundled_study_keeps_its_meaning(release, name, frozen):
    stored = tomllib.loads(Path(f"examples/{frozen}.toml").read_text("utf-8"))
    bundled = json.loads(run_command(f"examples {frozen} --json"))
    assert bundled | {"name": ""} == stored | {"name": ""}


@each_release
def test_an_example_is_written_with_its_data(release):
    run_command("examples gas --out copy")
    assert Path("copy/gas.toml").is_file()
    for name in ("synthetic-prices.csv", "synthetic-usage.csv"):
        assert Path("copy", name).read_text() == Path("examples", name).read_text()


def assert_same_cells(today, stored, rel):
    """Every stored column is there, with the same rows."""
    for new, old in zip(today, stored, strict=True):
        old = {column: as_number(cell) for column, cell in old.items()}
        new = {column: as_number(new[column]) for column in old}
        assert new == close_to(old, rel)


def as_number(cell):
    try:
        return float(cell)
    except ValueError:
        return cell


def solved_instances():
    """The holding costs that the stored studies' policy has been built for."""
    log = Path("built.txt")
    return {float(word) for word in log.read_text().split()} if log.exists() else set()


@each_release
@pytest.mark.parametrize("study", ["finished", "search"])
def test_a_finished_study_opens_whole_and_nothing_is_solved_again(release, study):
    old, new = release / "saved" / study, Path("saved", study)
    run_command(f"stress {study}.toml --out {new.as_posix()}")
    assert solved_instances() == set()
    assert_same_cells(read_rows(new / "results.csv"), read_rows(old / "results.csv"), rel=0)
    summary = read_json(new / "summary.json")
    assert json_keys(read_json(old / "summary.json")) - json_keys(summary) == set()
    assert (new / "report.html").is_file()
    for path in old.glob("worst-*.toml"):
        assert sourcesim.load(new / path.name).to_dict() == sourcesim.load(path).to_dict()
    for path in old.glob("progress/*"):
        assert (new / "progress" / path.name).read_bytes() == path.read_bytes()


@pytest.fixture
def no_report(monkeypatch):
    monkeypatch.setattr(sourcesim.StressTest, "save", lambda self, folder: [])


@each_release
@pytest.mark.usefixtures("no_report")
def test_an_interrupted_study_solves_only_the_rest(release):
    table = sourcesim.stress("interrupted.toml", "saved/interrupted").table
    assert solved_instances() == {3, 4}
    table.to_csv("resumed.csv", index=False)
    assert_same_cells(read_rows("resumed.csv"), read_rows("saved/uninterrupted.csv"), rel=1e-6)
    Path("built.txt").unlink()
    assert sourcesim.stress("interrupted.toml", "saved/interrupted").table.equals(table)
    assert solved_instances() == set()


@each_release
@pytest.mark.usefixtures("no_report")
def test_results_of_another_release_are_named_until_a_restart(release):
    def names_the_release(**options):
        notes = sourcesim.stress("finished.toml", "saved/finished", **options).notes
        return any(release.name in note for note in notes)

    named = names_the_release()
    # Only other code than the release's own starts a second file of progress.
    assert named == (len(list(Path("saved/finished/progress").iterdir())) == 2)
    assert not names_the_release(restart=True)
    assert solved_instances() == {1, 2}
    assert not names_the_release()


@each_release
@pytest.mark.usefixtures("no_report")
def test_a_changed_study_takes_nothing_from_the_stored_one(release):
    sourcesim.stress("finished.toml", "saved/finished", changes={"costs.shortage": 5})
    assert solved_instances() == {1, 2}


@each_release
def test_a_saved_worst_case_gives_its_gap_again(release):
    (policy,) = read_json("saved/search/summary.json")["policies"]
    worst = Path("saved/search", policy["worst_case"]["file"])
    ratio = (
        sourcesim.evaluate(worst, "policies.py:Watched").total
        / sourcesim.evaluate(worst, "optimal").total
    )
    assert 100 * (ratio - 1) == pytest.approx(policy["worst_case"]["gap_percent"], rel=1e-6)


@each_release
def test_a_saved_run_is_repeated_from_its_seed(release):
    run_command(f"{Path('saved/run-command.txt').read_text()} --out again")
    assert Path("again/report.html").is_file()
    stored, again = read_json("saved/run/summary.json"), read_json("again/summary.json")
    assert json_keys(stored) - json_keys(again) == set()
    for name in ("replications.csv", "trace.csv"):
        assert_same_cells(read_rows(f"again/{name}"), read_rows(f"saved/run/{name}"), rel=1e-9)


@each_release
def test_a_block_that_fit_printed_still_loads(release):
    block = tomllib.loads(Path("saved/fitted-prices.toml").read_text("utf-8"))
    scenario = sourcesim.load(sourcesim.load("mid").to_dict() | block)
    assert scenario.to_dict()["spot"] == block["spot"]
