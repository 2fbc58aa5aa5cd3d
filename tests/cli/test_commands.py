"""The command line: its output, its files, and its answer to bad input."""

import csv
import io
import json
import subprocess
import sys
from pathlib import Path

import pytest

from sourcesim.analysis.reporting.export import write_files
from sourcesim.errors import SourcesimError

QUICK = ("--replications", 50, "--seed", 1)
CHATTY_POLICY = """
import sourcesim
from levels import LEVEL

class Mine:
    stationary = True
    def __init__(self, scenario):
        print("building")
        self.commitment = (0,)
    def order(self, state):
        return sourcesim.Order(spot=max(LEVEL - state.position, 0))
"""


def strict(text):
    return json.loads(text, parse_constant=lambda word: pytest.fail(f"{word} is not JSON"))


@pytest.mark.parametrize("scenario", ["mid", "resin", "horizon", "near-far"])
def test_run_leads_with_the_answer_and_fits_80_columns(cli, scenario):
    done = cli("run", scenario, *QUICK)
    assert done.status == 0
    assert "optimal" in done.out.split("Policy")[0]
    assert max(map(len, done.out.splitlines())) <= 80


def test_run_json_has_the_fixed_keys_and_is_repeatable(cli):
    printed = cli("run", "mid", "--json", *QUICK).out
    result = strict(printed)
    assert {"format": 1, "model": "reservation", "objective": "cost", "seed": 1}.items() <= (
        result.items()
    )
    best = result["policies"][0]
    assert (best["name"], best["commitment"]) == ("optimal", [11])
    assert best["simulated"]["mean"] == pytest.approx(
        best["expected"], abs=4 * best["simulated"]["stderr"]
    )
    assert cli("run", "mid", "--json", *QUICK).out == printed


def test_json_is_strict_with_one_replication_and_unlimited_capacity(cli):
    free = ("mid", "--json", "--set", "contract.reservation_price=0", "--policy", "optimal")
    (ran,) = strict(cli("run", *free, "--replications", 1).out)["policies"]
    (solved,) = strict(cli("solve", *free).out)["policies"]
    assert ran["commitment"] == solved["commitment"] == ["unlimited"]
    assert ran["simulated"]["stderr"] is None
    assert "simulated" not in solved


def test_a_policy_file_imports_its_neighbours_and_cannot_spoil_the_json(cli):
    Path("policies.py").write_text(CHATTY_POLICY)
    Path("levels.py").write_text("LEVEL = 12")
    policies = ("--policy", "policies.py:Mine", "--policy", "spot-only")
    done = cli("run", "mid", *policies, "--json", *QUICK)
    mine, spot_only = strict(done.out)["policies"]
    assert mine["expected"] == pytest.approx(spot_only["expected"])
    assert "building" in done.err


def test_a_printed_example_loads(cli):
    assert "mid" in cli("examples").out
    Path("mine.toml").write_text(cli("examples", "mid").out, encoding="utf-8")
    assert strict(cli("solve", "mine.toml", "--json").out)["policies"][0]["commitment"] == [11]


def test_advise_gives_the_order_and_reasons(cli):
    today = ("advise", "mid", "--inventory", -3, "--price", 14)
    assert cli(*today).out.startswith("Order 11 from contract")
    assert strict(cli(*today, "--json").out)["order"]["contracts"] == [11]


@pytest.mark.parametrize(
    ("words", "cure"),
    [
        (["run", "missing.toml"], "missing.toml: cannot be read"),
        (["run", "mdi"], "did you mean 'mid'"),
        (["run", "mid", "--set", "costs.holdng=2"], "did you mean 'holding'"),
        (["run", "mid", "--set", "costs.holding"], "KEY=VALUE"),
        (["run", "mid", "--set", "costs.holding=nan"], "finite"),
        (["run", "mid", "--policy", "optimum"], "did you mean 'optimal'"),
        (["run", "mid", "--policy", "none.py:Mine"], "cannot read none.py"),
        (["run", "mid", "--engine", "event"], "did you mean 'events'"),
        (["run", "mid", "--seed", -1], "seed must be"),
        (["run", "mid", "--jobs", 0], "jobs must be"),
        (["run", "mid", "--replications", 10**12], "over the limit"),
        (["run", "mid", "--policy", "contract-only", "--set", "contract.capacity=9"], "capacity"),
        (["advise", "mid", "--price", 9], "--inventory"),
        (["advise", "mid", "--inventory", "nan", "--price", 9], "finite"),
        (["value", "mid", "--risk-weight", 2], "from 0 to 1"),
        (["examples", "resn"], "did you mean 'resin'"),
    ],
)
def test_bad_input_gets_one_message_and_status_2(cli, words, cure):
    done = cli(*words)
    assert (done.status, done.out) == (2, "")
    assert cure in done.err
    assert len(done.err.splitlines()) == 1


def test_out_writes_files_that_agree_and_keep_names_as_text(cli):
    formula = '=HYPERLINK("x")<script>alert(1)</script>$\\frac$'
    Path("levels.py").write_text("LEVEL = 12")
    Path("mine.py").write_text(f"{CHATTY_POLICY}    name = {formula!r}\n")
    named = ("--set", f"name={formula}", "--policy", "mine.py:Mine", "--policy", "optimal")
    assert cli("run", "mid", *named, "--out", "a/b", *QUICK).status == 0
    files = {path.name: path.read_text(encoding="utf-8") for path in Path("a/b").iterdir()}
    assert set(files) == {"report.html", "summary.json", "replications.csv", "trace.csv"}
    assert "<script>" not in files["report.html"]
    assert "&lt;script&gt;" in files["report.html"]
    summary = strict(files["summary.json"])
    assert summary["scenario"] == formula
    rows, trace = (
        [row for row in csv.DictReader(io.StringIO(files[name])) if row["policy"] == f"'{formula}"]
        for name in ("replications.csv", "trace.csv")
    )
    totals = [float(row["total"]) for row in rows]
    assert sum(totals) / 50 / 52 == pytest.approx(summary["policies"][0]["simulated"]["mean"])
    assert sum(float(row["cost"]) for row in trace) == pytest.approx(totals[0])


@pytest.mark.parametrize("fault", [OSError(28, "No space left on device"), KeyboardInterrupt()])
def test_a_failed_write_leaves_the_old_files_as_they_were(tmp_path, fault):
    def failing():
        yield "half"
        raise fault

    write_files(tmp_path, {"a": "old", "b": "old"})
    with pytest.raises((SourcesimError, KeyboardInterrupt)):
        write_files(tmp_path, {"a": "new", "b": failing})
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a": "old", "b": "old"}


def test_files_are_written_though_the_reader_has_gone(tmp_path):
    words = ["run", "mid", "--policy", "spot-only", "--out", tmp_path, *map(str, QUICK)]
    process = subprocess.Popen([sys.executable, "-m", "sourcesim", *words], stdout=subprocess.PIPE)
    process.stdout.close()
    assert process.wait() == 0
    assert (tmp_path / "report.html").exists()


def test_a_history_set_on_an_example_is_found_in_the_current_folder(cli):
    Path("prices.csv").write_text("price\n9\n11\n")
    history = ("--set", "spot.history=prices.csv", "--set", "spot.fit=empirical")
    done = cli("solve", "resin", *history, "--policy", "spot-only", "--json")
    assert strict(done.out)["policies"][0]["exact"]["components"]["spot"] == pytest.approx(400)


def test_a_profit_that_no_replication_meets_is_no_disagreement(cli):
    keys = ["process=brownian", "initial=100", "volatility=30", "drift=-500"]
    done = cli("run", "offshore", *(f"--set=demand.{key}" for key in keys), *QUICK)
    assert "too few replications" in done.out
