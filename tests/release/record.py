"""Freeze a release: record what it offers, and what it stores, in a folder named by its version.

README.md says how to run this. The lists below follow docs/reference/; extend them first.
"""

import contextlib
import inspect
import json
import re
import shutil
import sys
import tempfile
from pathlib import Path

import sourcesim

from . import observing
from .observing import run_command

MEMBERS = {
    "Scenario": "title notes to_dict() updated",
    "Policy": "commitment order",
    "Evaluation": "total components metrics method grid_error to_frame()",
    "Runs": "totals components quantities metrics mean stderr interval() periods warm_up seed "
    "engine notes to_frame()",
    "Trace": "table events",
    "Comparison": "table headline values worth seed trace to_dict() save",
    "Comparison[name]": "policy commitment expected exact runs agrees",
    "Advice": "order state answer reasons to_dict()",
    "Tuning": "policy parameters method evaluations expected runs notes",
    "ContractValue": "break_even saving risk_averse_capacity table capacities headline to_dict() "
    "save",
    "StressTest": "table quartiles() worst() worst_cases headline notes files to_dict() save",
    "StressTest.worst_cases[name]": "values scenario gap_percent",
    "Reproduction": "table to_dict() save",
    "Fit": "parameters block series observations table warnings headline to_dict() save",
    "Backtest": "table years trace bound headline notes to_dict() save",
}
CONSTRUCTED = ["State", "Order", "Purchase", "Offer"]
ONE_OF_EACH_MODEL = ["mid", "offshore", "processor", "postponement"]
SMALL = "--replications 20 --seed 1"
COMMANDS = [
    f"run mid --policy optimal --policy policies.py:Remembering {SMALL} --periods 4 --jobs 1",
    f"run mid --policy heuristic --inventory 0 --price 15 --engine events {SMALL} --periods 4",
    f"run unreliable --policy optimal {SMALL} --periods 4",
    f"run offshore {SMALL}",
    f"run processor {SMALL}",
    f"run postponement --policy none --policy quantity {SMALL}",
    "solve mid --set costs.holding=2 --seed 1",
    "solve offshore --seed 1",
    "advise near-far --inventory 2 --price 12 --pipeline 4 --pipeline 6",
    "advise unreliable --inventory 2 --price 12 --down 0",
    "advise horizon --inventory 2 --price 10 --period 3 --set contracts.0.capacity=30",
    "advise gas --policy spot-only --inventory 150 --price 38 --season january",
    "advise offshore --demand 12500 --committed 9000",
    "advise processor --demand 210 --demand 200 --price 2300",
    "advise postponement --policy quantity --market-size 3200 --market-size 1500",
    "value mid --contract 0 --contract-price 8 --reservation-price 1 --risk-weight 0.3 "
    f"{SMALL} --periods 4 --out out",
    "stress finished.toml --restart",
    "stress search.toml",
    "fit examples/synthetic-prices.csv --kind price --period month --since 2019 --out out",
    "fit examples/synthetic-usage.csv --seasonal --level recent --fit gamma --missing -999",
    "backtest gas --policy spot-only --train 84 --renew 24 --window 48 --seed 1 --out out",
    "reproduce offshore --out out",
    "examples",
]
SAVED_RUN = "run examples/horizon.toml --policy policies.py:Remembering --replications 5 --seed 1"
# Seeded runs have a horizon, so that no figure rests on the length of a warm-up.
SIMULATED = [
    ("near-far", "Remembering", {"horizon.periods": 12}),
    ("unreliable", "Remembering", {"horizon.periods": 12}),
    ("walk-ins", "Remembering", {"horizon.periods": 12}),
    ("resin", "BuyTheDip", {"horizon.periods": 12}),
    ("mid", "TwoLevels", {"horizon.periods": 12}),
    ("offshore", "OneLorry", {}),
    ("processor", "FollowButter", {}),
    ("postponement", "Markdown", {}),
]
# The optimum is solved unless another policy is named. Walk-ins has no exact value.
SOLVED_BY = {"postponement": "quantity", "walk-ins": None}


def interface():
    public = {name: getattr(sourcesim, name) for name in sourcesim.__all__}
    called = [name for name, thing in public.items() if inspect.isfunction(thing)]
    called += [*CONSTRUCTED, "State.stock_within"]
    called += [f"plots.{name}" for name in sourcesim.plots.__all__]
    errors = {name: thing for name, thing in public.items() if name.endswith("Error")}
    results = observing.sample_results()
    return {
        "names": sorted(public),
        "signatures": {
            name: observing.parameters(observing.member(sourcesim, name)) for name in called
        },
        "errors": {
            name: [base for base in errors if issubclass(error, errors[base])]
            for name, error in errors.items()
        },
        "results": {name: members(results[name], MEMBERS[name].split()) for name in MEMBERS},
    }


def members(result, names):
    found = {}
    for name in names:
        found[name] = {"traits": sorted(observing.member_traits(result, name))}
        if inspect.ismethod(method := getattr(result, name.removesuffix("()"))):
            found[name]["parameters"] = observing.parameters(method)
    return found


def commands():
    names = re.findall(r"^  (\w+)  ", run_command("--help").partition("Commands:")[2], re.M)
    outputs = {}
    for line in COMMANDS:
        outputs[line] = sorted(observing.command_output(line))
        shutil.rmtree("out", ignore_errors=True)
    return {
        "flags": {name: flags(name) for name in names},
        "outputs": outputs,
        "schema": sorted(observing.scenario_format()),
    }


def flags(command):
    """Each flag in the help, with "=1" if it takes a value."""
    found = []
    for entry in re.findall(r"^  (--\S+(?: \S+)*)", run_command(f"{command} --help"), re.M):
        names = re.findall(r"--[a-z-]+", entry.partition(" <")[0])
        takes_value = " " in entry and " / " not in entry
        found += [f"{names[0]}=1"] if takes_value else names
    return [flag for flag in found if flag != "--help"]


def attributes(node, path=""):
    """Every key's value as a policy reads it, defaults included."""
    if hasattr(type(node), "model_fields"):
        items = {name: getattr(node, name) for name in type(node).model_fields}
    elif isinstance(node, tuple) and node:
        items = dict(enumerate(node))
    else:
        return {path: node} if isinstance(node, str | int | float) else {}
    found = {}
    for name, item in items.items():
        found |= attributes(item, f"{path}.{name}".lstrip("."))
    return found


def scenarios(listed):
    found = {}
    for name in listed["examples"]:
        scenario = sourcesim.load(name)
        found[name] = {"keys": scenario.to_dict(), "attributes": attributes(scenario)}
        if policy := SOLVED_BY.get(name, "optimal"):
            exact = sourcesim.evaluate(scenario, policy)
            found[name] |= {"policy": policy, "total": exact.total, "error": exact.grid_error}
    simulated = []
    for name, policy, changes in SIMULATED:
        scenario = sourcesim.load(name, changes)
        runs = sourcesim.simulate(scenario, f"policies.py:{policy}", replications=3, seed=1)
        case = {"scenario": name, "policy": policy, "changes": changes}
        simulated.append({**case, "totals": runs.totals.tolist()})
    return {
        "examples": found,
        "studies": list(listed["studies"]),
        "simulated": simulated,
        "policies": {name: policy_names(name) for name in ONE_OF_EACH_MODEL},
    }


def policy_names(scenario):
    """The refusal of an unknown name is the one place that lists them all."""
    try:
        sourcesim.solve(scenario, "?")
    except sourcesim.PolicyError as error:
        return re.search(r"choose from ([\w, -]+\w)", str(error))[1].split(", ")
    raise AssertionError("an unknown policy was accepted")


def store_results():
    def interrupt(label, done, total):
        if done == 2:
            raise KeyboardInterrupt

    run_command("stress finished.toml --out saved/finished")
    run_command("stress search.toml --out saved/search")
    with contextlib.suppress(KeyboardInterrupt):
        sourcesim.stress("interrupted.toml", "saved/interrupted", progress=interrupt)
    sourcesim.stress("interrupted.toml").table.to_csv("saved/uninterrupted.csv", index=False)
    run_command(f"{SAVED_RUN} --out saved/run")
    Path("saved/run-command.txt").write_text(f"{SAVED_RUN}\n")
    block = sourcesim.fit("examples/synthetic-prices.csv").block
    Path("saved/fitted-prices.toml").write_text(block, encoding="utf-8")


def record(folder):
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        shutil.copytree(folder / "inputs", ".", dirs_exist_ok=True)
        listed = json.loads(run_command("examples --json"))
        for name in (*listed["examples"], *listed["studies"]):
            run_command(f"examples {name} --out examples")
        store_results()
        snapshots = {"interface": interface(), "commands": commands()}
        snapshots["scenarios"] = scenarios(listed)
        for name, snapshot in snapshots.items():
            text = json.dumps(snapshot, indent=1, ensure_ascii=False)
            (folder / f"{name}.json").write_text(f"{text}\n", encoding="utf-8")
        # Reports are large, and nothing reads them back.
        for name in ("examples", "saved"):
            shutil.copytree(name, folder / name, ignore=shutil.ignore_patterns("*.html"))


if __name__ == "__main__":
    target = Path(__file__).resolve().parent / sourcesim.__version__
    if (target / "saved").exists():
        sys.exit(f"{target.name} is frozen already, and a frozen release is never recorded again")
    record(target)
